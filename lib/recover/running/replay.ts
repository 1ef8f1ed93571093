import { free, newDoubles } from "../../base/numeric/allocate.ts";
import { deriveSeed } from "../../base/numeric/random.ts";
import { checkBlock, open } from "../../base/operator/query_block.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { decodeHere } from "../../engine/decode/decoder.ts";
import { symmetrize } from "../../engine/decode/mirror.ts";
import type { Recipe } from "../../engine/decode/recipe.ts";
import { type Noise, productErrors } from "../../engine/verify/product_noise.ts";

/** A standard deviation is 1.04 to 1.25 times the mean magnitude, for the draws here and for Gaussian ones. */
const DEVIATION_PER_MEAN = 1.15;

/** The values that a recipe gives before any patch, and all that it takes to decode it again. */
export interface Peeled {
  recipe: Recipe;
  matrix: SparseMatrix;
  symmetric: boolean;
  loudness?: Float64Array;
  /** The rows that are known to be zero. */
  zeroRows: number[];
}

/** Completes values as they come from the decoder: symmetric if they are to be, and zero where they are known to be. */
export function tidy(
  values: Float64Array,
  { recipe: { schedule }, symmetric, loudness, zeroRows }: Omit<Peeled, "matrix">,
): Float64Array {
  const { pattern } = schedule;
  if (symmetric && !schedule.symmetric) symmetrize(pattern, { values, loudness });
  for (const i of zeroRows) {
    for (let e = pattern.rowStarts[i]; e < pattern.rowStarts[i + 1]; e++) {
      values[e] = 0;
      if (symmetric) values[columnPositions(pattern)[e]] = 0;
    }
  }
  return values;
}

/**
 * Standard errors by decoding noise alone, of the size that these very values put into the
 * products. Decoding is linear, so what comes out is distributed as the error is. Adding variances
 * along the schedule would not do: errors that travel by two ways often cancel.
 */
export class Replay {
  #sums?: Float64Array;
  #draws = 0;

  constructor(readonly peeled: Peeled, readonly noise: Noise) {}

  /** The errors from at least so many draws. */
  errors(draws: number): Float64Array {
    const { recipe, matrix, loudness } = this.peeled;
    const sums = this.#sums ??= newDoubles(matrix.nnz);
    const queries = draws > this.#draws ? recipe.blocks.map(open) : [];
    const sizes = queries.map((each) => productErrors(matrix, each, this.noise));
    for (; this.#draws < draws; this.#draws++) {
      const answers = queries.map((each, k) => {
        // No draw is near zero, so an entry that is read alone gets its error from any one.
        const y = checkBlock(sizes[k].length, 1, deriveSeed(k, "replay", this.#draws)).draw();
        for (let at = 0; at < y.length; at++) y[at] *= sizes[k][at];
        return { ...each, y };
      });
      const drawn = tidy(decodeHere(recipe, answers, loudness), this.peeled);
      for (let e = 0; e < sums.length; e++) sums[e] += Math.abs(drawn[e]);
      free(drawn, ...answers.map(({ y }) => y));
    }
    free(...sizes);
    // Mean magnitudes cannot overflow, as squares could.
    const factor = DEVIATION_PER_MEAN / this.#draws;
    return sums.map((sum) => sum * factor);
  }
}
