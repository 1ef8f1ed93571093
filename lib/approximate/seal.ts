// An approximation takes any products for those of some matrix, so its residuals cannot show that
// they answer other queries. The seal can: it is a check query Zu, whose product must be (AZ)u.

import { free } from "../base/numeric/allocate.ts";
import { placeColumns, takeColumns } from "../base/numeric/dense.ts";
import { deriveSeed } from "../base/numeric/random.ts";
import { distance, norm, relative, runDot } from "../base/numeric/vectors.ts";
import {
  type Answer,
  checkBlock,
  type DenseBlock,
  forEachValue,
  open,
  type QueryBlock,
} from "../base/operator/query_block.ts";
import { countQueries } from "../engine/decode/recipe.ts";

/** Adds row-major vectors, times their weights, to `out`. */
function addWeighted(out: Float64Array, vectors: Float64Array, weights: number[]): void {
  const [u, count] = [Float64Array.from(weights), weights.length];
  for (let i = 0; i < out.length; i++) out[i] += runDot(u, 0, vectors, i * count, count);
}

/** The weights u, one for each right query. */
export function sealWeights(count: number, seed: number): number[] {
  return Array.from(checkBlock(count, 1, deriveSeed(seed, "seal")).draw());
}

/** The random check queries, followed by the seal. */
export function withSeal(random: DenseBlock, blocks: QueryBlock[], weights: number[]): DenseBlock {
  const { length, count } = random;
  let values: Float64Array | undefined;
  const draw = (): Float64Array => {
    if (values) return values;
    const seal = new Float64Array(length);
    blocks.forEach((block, index) => {
      if (block.side === "left") return;
      const first = countQueries(blocks.slice(0, index), "right");
      const queries = open(block);
      if (block.kind !== "dense") {
        return forEachValue(queries, (j, k, value) => seal[j] += weights[first + k] * value);
      }
      addWeighted(seal, queries.z, weights.slice(first, first + block.count));
      if (block.isFresh) free(queries.z);
    });
    values = new Float64Array(length * (count + 1));
    if (count > 0) placeColumns(values, count + 1, 0, random.draw(), count);
    placeColumns(values, count + 1, count, seal, 1);
    return values;
  };
  return { ...random, count: count + 1, draw };
}

/** Sums the right products as they pass, to compare them with the product of the seal. */
export class SealCheck {
  readonly #expected: Float64Array;
  readonly #sum: Float64Array;
  #size = 0;
  #seen = 0;
  /** The check queries before the seal, if there are any. */
  readonly random?: Answer;

  constructor({ block, z, y }: Answer, readonly weights: number[]) {
    const count = block.count - (weights.length > 0 ? 1 : 0);
    if (count > 0) {
      this.random = {
        block: { ...block, count },
        z: takeColumns(z, block.count, 0, count),
        y: takeColumns(y, block.count, 0, count),
      };
    }
    this.#expected = takeColumns(y, block.count, count, block.count - count);
    this.#sum = new Float64Array(this.#expected.length);
  }

  add({ block: { side, count }, y }: Answer): void {
    if (side === "left") return;
    addWeighted(this.#sum, y, this.weights.slice(this.#seen, this.#seen += count));
    this.#size = Math.hypot(this.#size, norm(y));
  }

  /** The relative difference between A(Zu) and (AZ)u. */
  get gap(): number {
    return relative(distance(this.#expected, this.#sum), this.#size);
  }
}
