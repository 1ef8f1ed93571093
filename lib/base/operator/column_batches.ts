// Operators take single vectors, but blocks are row-major. Moving one column touches a cache line
// for each number, so columns are moved eight at a time.

import { free, newDoubles } from "../numeric/allocate.ts";
import { placeColumns } from "../numeric/dense.ts";
import { type Answer, queryColumns } from "./query_block.ts";

const BATCH = 8;

/** Takes queries out of a block, and puts products into it. */
export class Columns {
  readonly #ahead = new Map<number, Float64Array>();
  readonly #finished = new Map<number, Float64Array>();

  constructor(readonly answer: Answer) {}

  #batches(width: number): boolean {
    return width === 1 && this.answer.block.count >= 2 * BATCH;
  }

  /** A fresh row-major copy of some queries. */
  take(first: number, width: number): Float64Array {
    const { z, block: { kind, count, length } } = this.answer;
    if (kind !== "dense" || !this.#batches(width)) return queryColumns(this.answer, first, width);
    if (!this.#ahead.has(first)) {
      const vectors = Array.from(
        { length: Math.min(BATCH, count - first) },
        () => newDoubles(length),
      );
      for (let j = 0; j < length; j++) {
        for (let k = 0; k < vectors.length; k++) vectors[k][j] = z[j * count + first + k];
      }
      this.#ahead.clear();
      vectors.forEach((vector, k) => this.#ahead.set(first + k, vector));
    }
    const vector = this.#ahead.get(first)!;
    this.#ahead.delete(first);
    return vector;
  }

  /** Takes over some row-major products. They are all in the block after {@link Columns.flush}. */
  put(first: number, width: number, values: Float64Array): void {
    if (this.#batches(width)) {
      if (this.#finished.set(first, values).size === BATCH) this.flush();
    } else {
      placeColumns(this.answer.y, this.answer.block.count, first, values, width);
      free(values);
    }
  }

  flush(): void {
    const { y, block: { count } } = this.answer;
    const [columns, vectors] = [Int32Array.from(this.#finished.keys()), [
      ...this.#finished.values(),
    ]];
    for (let i = 0, length = vectors[0]?.length ?? 0; i < length; i++) {
      for (let k = 0; k < vectors.length; k++) y[i * count + columns[k]] = vectors[k][i];
    }
    this.#finished.clear();
    free(...vectors);
  }
}
