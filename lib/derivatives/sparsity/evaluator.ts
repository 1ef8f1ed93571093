// Calls a user's function on rounds of points, and counts the calls.

import { abortable, pauseFor } from "../../base/operator/pause.ts";
import { runPool } from "../../base/operator/pool.ts";
import { copyVector, promptly } from "../../base/operator/product.ts";
import { BLOCK_NUMBERS, type QueryOptions } from "../../base/operator/query_runner.ts";
import type { Vector } from "../../base/validate.ts";

/** The function has thrown, or has returned a wrong shape. The cause is what it threw. */
export class EvaluationFailure extends Error {
  constructor(cause: unknown) {
    super(cause instanceof Error ? cause.message : String(cause), { cause });
  }
}

/** A function of a vector. With `many`, a whole round is one call, whose values are ours to keep. */
export interface Evaluable {
  one(x: Float64Array): Vector | Promise<Vector>;
  many?(points: Float64Array[]): Promise<(Float64Array | Float32Array)[]>;
}

export class Evaluator {
  /** All the points that the function has been given. */
  count = 0;
  /** Whether a value has come in single precision. */
  float32 = false;
  readonly pause: () => Promise<void>;

  constructor(
    public f: Evaluable,
    readonly options: QueryOptions,
    /** The length of a value. Where it is not given, the first value sets it. */
    public rows?: number,
    readonly name = "The function's value",
  ) {
    this.pause = pauseFor(options.signal);
  }

  /** The function at one point, which stays as it is. The value need not be finite. */
  async at(x: Float64Array): Promise<Float64Array> {
    return (await this.round([x.slice()]))[0];
  }

  /** The function at points that it may overwrite. */
  async round(points: Float64Array[]): Promise<Float64Array[]> {
    if (points.length === 0) return [];
    const values = await abortable(
      this.f.many ? this.#together(points) : this.#oneByOne(points),
      this.options.signal,
    );
    this.options.signal?.throwIfAborted();
    return values;
  }

  #checked(value: Vector): Float64Array {
    const { values, float32 } = copyVector(this.name, value, this.rows);
    this.rows = values.length;
    this.float32 ||= float32;
    return values;
  }

  async #together(points: Float64Array[]): Promise<Float64Array[]> {
    this.count += points.length;
    let values: Float64Array[];
    try {
      values = (await this.f.many!(points)).map((value) =>
        value instanceof Float64Array && value.length === this.rows ? value : this.#checked(value)
      );
    } catch (cause) {
      throw new EvaluationFailure(cause);
    }
    await this.options.onProgress?.({ done: this.count, total: this.count });
    return values;
  }

  async #oneByOne(points: Float64Array[]): Promise<Float64Array[]> {
    const { onProgress } = this.options;
    const progress = { done: this.count, total: this.count + points.length };
    const values: Float64Array[] = [];
    const call = async (k: number): Promise<void> => {
      this.count++;
      try {
        values[k] = await promptly(this.f.one(points[k]), (value) => this.#checked(value));
      } catch (cause) {
        throw new EvaluationFailure(cause);
      }
      await onProgress?.({ ...progress, done: ++progress.done });
    };
    await runPool([...points.keys()].reverse(), call, { ...this.options, pause: this.pause });
    return values;
  }
}

/** How many points of this size make a round that fits in memory. */
export function roundSize(variables: number, outputs: number): number {
  return Math.ceil(BLOCK_NUMBERS / Math.max(1, variables, outputs));
}

/** Throws what the user's function has thrown, as it was. */
export function rethrowCause(error: unknown): never {
  throw error instanceof EvaluationFailure ? error.cause : error;
}
