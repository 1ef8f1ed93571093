// Threads that run the default export of a user's module.

import { Worker } from "node:worker_threads";

// A promise cannot be sent, so its place gets a word from which the refusal is made.
const SCRIPT = `
import { parentPort, workerData } from "node:worker_threads";
const sent = (value) => value instanceof Promise ? "$promise" : typeof value === "function" ? String(value) : value;
const loading = import(workerData).then((module) => {
  if (typeof module.default === "function") return module.default;
  throw new TypeError("it has no function as its default export");
});
loading.catch(() => {});
parentPort.on("message", async (args) => {
  let trial;
  try {
    trial = await loading;
    const outcome = await trial(...args);
    const entries = typeof outcome === "object" && outcome && Object.entries(outcome);
    parentPort.postMessage({ outcome: entries ? Object.fromEntries(entries.map(([name, value]) => [name, sent(value)])) : outcome });
  } catch (error) {
    const { name, message, stack } = error instanceof Error ? error : { message: String(error) };
    parentPort.postMessage({ error: { name, message, stack }, isLoaded: Boolean(trial) });
  }
});`;

/** A thread has died or cannot load its module. That is no failure of one trial, and ends the run. */
export class WorkerError extends Error {}

interface Reply {
  outcome?: unknown;
  error?: { name?: string; message: string; stack?: string };
  isLoaded?: boolean;
}

/** One thread. It makes one trial at a time. */
export class TrialWorker {
  readonly #worker: Worker;
  #waiting?: (reply: Reply) => void;
  #end?: Reply;

  /** A new `version` keeps a notebook from running the module as it was before an edit. */
  constructor(readonly url: URL, version: string) {
    const fresh = new URL(url);
    if (fresh.protocol === "file:") fresh.searchParams.set("version", version);
    this.#worker = new Worker(new URL(`data:text/javascript,${encodeURIComponent(SCRIPT)}`), {
      workerData: fresh.href,
    });
    const end = (message: string): void => {
      this.#end ??= { error: { message } };
      this.#waiting?.(this.#end);
    };
    this.#worker.on("message", (reply) => this.#waiting?.(reply));
    this.#worker.on("error", (error: Error) => end(error.message));
    this.#worker.on("exit", () => end("its thread has ended"));
  }

  readonly run = async (...args: unknown[]): Promise<unknown> => {
    const { outcome, error, isLoaded } = this.#end ?? await new Promise<Reply>((resolve) => {
      this.#waiting = resolve;
      this.#worker.postMessage(args);
    });
    if (error && isLoaded) throw Object.assign(new Error(), error);
    if (error) throw new WorkerError(`Cannot run the trial in ${this.url}: ${error.message}`);
    if (typeof outcome !== "object" || !outcome) return outcome;
    return Object.fromEntries(
      Object.entries(outcome).map((
        [name, value],
      ) => [name, value === "$promise" ? Promise.resolve() : value]),
    );
  };

  stop(): void {
    this.#worker.terminate();
  }
}
