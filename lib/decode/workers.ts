// Threads that run the kernel on packed jobs. They share no memory, and their script is a data URL,
// so they need no permission and no file of the package.

import { kernels } from "../numeric/kernels.ts";
import type { Job } from "./job.ts";

const SCRIPT = `
let kernels;
onmessage = ({ data: { module, buffer, end, args, ranges } }) => {
  if (module) return kernels = new WebAssembly.Instance(module).exports, postMessage(null);
  const lacking = end - kernels.memory.buffer.byteLength;
  if (lacking > 0) kernels.memory.grow(Math.ceil(lacking / 65536));
  const [inside, outside] = [new Uint8Array(kernels.memory.buffer), new Uint8Array(buffer)];
  for (const [from, to] of ranges[0]) inside.set(outside.subarray(from, to), from);
  kernels.solveJob(...args);
  for (const [from, to] of ranges[1]) outside.set(inside.subarray(from, to), from);
  postMessage(buffer, [buffer]);
};`;

/** One thread. It answers in the order in which it is asked. */
export class KernelWorker {
  readonly #worker: Worker;
  readonly #waiting: { resolve(buffer: ArrayBuffer): void; reject(error: Error): void }[] = [];
  #failure?: Error;
  /** Whether it has started, and can take jobs without making them wait. */
  isReady = false;

  /** Throws where the runtime has no workers, or does not allow them. */
  constructor() {
    this.#worker = new Worker(`data:text/javascript,${encodeURIComponent(SCRIPT)}`, {
      type: "module",
    });
    this.#worker.onmessage = ({ data }) => {
      if (data) this.#waiting.shift()!.resolve(data);
      else this.isReady = true;
    };
    this.#worker.onerror = (event) => {
      event.preventDefault();
      this.isReady = false;
      this.#failure = new Error(`A worker failed: ${event.message}. Try workers: 1`);
      for (const { reject } of this.#waiting.splice(0)) reject(this.#failure);
    };
    this.#worker.postMessage({ module: kernels().module });
  }

  /** The buffer goes to the thread, and comes back with the solutions. */
  solve(job: Job, buffer: ArrayBuffer): Promise<ArrayBuffer> {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      this.#waiting.push({ resolve, reject });
      const message = { buffer, end: job.layout.end, args: job.arguments, ranges: job.ranges };
      this.#worker.postMessage(message, [buffer]);
    });
  }

  stop(): void {
    this.#worker.terminate();
  }
}

/** Starts up to `count` threads: as many as the runtime allows. */
export function startWorkers(count: number): KernelWorker[] {
  const workers: KernelWorker[] = [];
  try {
    while (workers.length < count) workers.push(new KernelWorker());
  } catch {
    // The calling thread does the work that is left.
  }
  return workers;
}
