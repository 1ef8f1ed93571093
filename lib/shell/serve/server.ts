// `sparsepeel serve`: the library for a client in another language, which makes the products.

import { approximate } from "../../approximate/approximate.ts";
import type { Approximation } from "../../approximate/approximation_types.ts";
import { planApproximation } from "../../approximate/plan_approximation.ts";
import { isComplex } from "../../base/operator/complex_operator.ts";
import type { Operator, VectorMap } from "../../base/operator/operator.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { shown } from "../../base/validate.ts";
import { VERSION } from "../../base/version.ts";
import { sparsity } from "../../derivatives/sparsity/sparsity.ts";
import { TrackerCore } from "../../derivatives/tracker/tracker_core.ts";
import { discover } from "../../discover/discover.ts";
import type { Plan } from "../../engine/plan/plan.ts";
import { fit, type FitOptions } from "../../fit/fit.ts";
import { freeze } from "../../recover/frozen/freeze.ts";
import { planRecovery } from "../../recover/plan_recovery.ts";
import { runComplex } from "../../recover/planning/hermitian_plan.ts";
import { recover } from "../../recover/recover.ts";
import type { Recovery } from "../../recover/recovery_types.ts";
import { loadPlan } from "../io/saved_plan/load.ts";
import { savePlan } from "../io/saved_plan/save.ts";
import { type Message, ProtocolError, readFrame, writeFrame } from "./frames.ts";
import { callReconstruct } from "./reconstruct_call.ts";
import { callTracker } from "./tracker_calls.ts";
import {
  basisFrom,
  type Callback,
  compressed,
  matrixFrom,
  operatorFrom,
  optionsFrom,
  patternFrom,
  planFields,
  resultFields,
} from "./values.ts";

/** A function of the client has failed. The client has the exception under this number. */
class ClientError extends Error {
  constructor(message: string, readonly callback: number) {
    super(message);
  }
}

class Server {
  /** Plans and results, until the client releases them. */
  readonly #held = new Map<number, unknown>();
  readonly #waiting = new Map<number, (reply: Message) => void>();
  /** The requests that are under way, by their ids. */
  readonly #running = new Map<number, AbortController>();
  #numbers = 0;

  #hold(object: unknown): number {
    this.#held.set(++this.#numbers, object);
    return this.#numbers;
  }

  #get<T>(handle: unknown): T {
    if (this.#held.has(handle as number)) return this.#held.get(handle as number) as T;
    throw new RangeError(`There is no object with the handle ${shown(handle)}`);
  }

  #plan(plan: Plan): Message {
    return { ...planFields(plan), pattern: compressed(plan.pattern), handle: this.#hold(plan) };
  }

  #result(result: object, known?: Pattern): Message {
    return { ...resultFields(result, known), handle: this.#hold(result) };
  }

  async #work(request: Message, callback: Callback, signal: AbortSignal): Promise<unknown> {
    const options = optionsFrom(request.options, callback);
    // With a signal, long work lets the input be read now and then, so that its end or a cancel is noticed.
    // A run of a plan and a tracker wait for the client all the time, and need none.
    if (request.call !== "track" && request.call !== "run") options.signal = signal;
    const operator = async (): Promise<Operator> =>
      await operatorFrom(request.operator, callback) as Operator;
    const result = (): Recovery & Approximation => this.#get(request.handle);
    const plan = (): Plan<Recovery> => this.#get(request.handle);
    switch (request.call) {
      case "version":
        return VERSION;
      case "recover":
      case "approximate": {
        const pattern = patternFrom(request.pattern);
        return this.#result(
          await (request.call === "recover"
            ? recover(await operator(), pattern, options)
            : approximate(await operator(), pattern, options)),
          pattern,
        );
      }
      case "discover":
        return this.#result(await discover(await operator(), options));
      case "fit":
        return resultFields(
          await fit(await operator(), basisFrom(request.basis), options as unknown as FitOptions),
        );
      case "reconstruct":
        return await callReconstruct(await operator(), request, options);
      case "sparsity":
        return resultFields(
          await sparsity(
            ((x) => callback("f", x)) as VectorMap,
            request.x as Float64Array,
            options,
          ),
        );
      case "track": {
        const pattern = request.pattern ? patternFrom(request.pattern) : undefined;
        return this.#hold(
          new TrackerCore({ ...options, pattern }, request.rows as number | undefined),
        );
      }
      case "trackAt":
      case "trackPattern":
        return await callTracker(this.#get(request.handle), request, callback);
      case "freeze":
        return await freeze(matrixFrom(request.matrix), options);
      case "varying": {
        const { varying } = this.#get<TrackerCore>(request.handle);
        return varying && compressed(varying);
      }
      case "planRecovery":
        return this.#plan(await planRecovery(patternFrom(request.pattern), options));
      case "planApproximation":
        return this.#plan(await planApproximation(patternFrom(request.pattern), options));
      case "loadPlan":
        return this.#plan(await loadPlan(request.folder as string));
      case "savePlan":
        return await savePlan(request.folder as string, plan());
      case "run": {
        const A = await operatorFrom(request.operator, callback);
        return this.#result(
          await (isComplex(A) ? runComplex(plan(), A, options) : plan().run(A, options)),
          plan().pattern,
        );
      }
      case "lowerBound":
        return plan().lowerBound;
      case "plan":
        return this.#plan(result().plan);
      case "standardErrors":
        return result().standardErrors.values;
      case "lowRank":
        return await result().lowRank![request.transpose ? "rmatvec" : "matvec"]!(
          request.x as Float64Array,
        );
      default:
        throw new TypeError(`Unknown call ${shown(request.call)}`);
    }
  }

  #described(error: unknown): Message {
    const { name, message, result, suspectRows, side, query } = error as Error & Message;
    let cause = error;
    while (cause instanceof Error && !(cause instanceof ClientError)) cause = cause.cause;
    const callback = cause instanceof ClientError ? cause.callback : undefined;
    return {
      name,
      message,
      callback,
      suspectRows,
      side,
      query,
      result: result && this.#result(result),
    };
  }

  /** Stops all work, since nobody is left to answer. */
  end(): void {
    for (const request of this.#running.values()) request.abort();
  }

  /** Requests do not wait for each other, so a client's function may make one of its own. */
  take(message: Message): void {
    if (message.reply !== undefined) {
      this.#waiting.get(message.reply as number)?.(message);
      return void this.#waiting.delete(message.reply as number);
    }
    if (message.cancel !== undefined) return this.#running.get(message.cancel as number)?.abort();
    const { id, release = [] } = message;
    if (typeof id !== "number" || !Array.isArray(release)) {
      throw new ProtocolError("A frame must be a request with a numeric id, or a reply");
    }
    for (const handle of release) this.#held.delete(handle);
    const request = new AbortController();
    const { signal } = request;
    this.#running.set(id, request);
    // A tracker would take a failure for the edge of the domain. Left without an answer, its call never ends, and changes nothing.
    const isTracker = message.call === "trackAt" || message.call === "trackPattern";
    const cancels = new Set<() => void>();
    signal.addEventListener("abort", () => cancels.forEach((cancel) => cancel()));
    const callback: Callback = (name, ...args) =>
      new Promise((resolve, reject) => {
        const number = ++this.#numbers;
        const cancel = (): void => {
          this.#waiting.delete(number);
          if (isTracker) this.#running.delete(id);
          else reject(signal.reason);
        };
        if (signal.aborted) return cancel();
        cancels.add(cancel);
        this.#waiting.set(number, ({ value, error }) => {
          cancels.delete(cancel);
          if (error === undefined) resolve(value);
          else reject(new ClientError(String(error), number));
        });
        writeFrame({ callback: number, id, name, args });
      });
    this.#work(message, callback, signal).then(
      (value) =>
        signal.aborted
          ? this.#held.delete((value as Message)?.handle as number)
          : writeFrame({ id, value }),
      (error) => signal.aborted || writeFrame({ id, error: this.#described(error) }),
    ).finally(() => this.#running.delete(id));
  }
}

/** Serves until the input ends. A frame that cannot be understood gets a refusal, and ends it too. */
export async function serveStandardStreams(): Promise<void> {
  const server = new Server();
  try {
    for (let message; (message = await readFrame());) server.take(message);
  } catch (error) {
    if (error instanceof ProtocolError) {
      writeFrame({ error: { name: error.name, message: error.message } });
    }
    throw error;
  } finally {
    server.end();
  }
}
