// The check product against the result's own, line by line.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { maxAbs, median, norm, relative } from "../../base/numeric/vectors.ts";
import type { Side } from "../../base/operator/operator.ts";
import type { Answer } from "../../base/operator/query_block.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { AMPLY, CERTAIN, SUSPICIOUS } from "../../engine/verify/margins.ts";
import { type Noise, productErrors } from "../../engine/verify/product_noise.ts";
import { checkResidual } from "../../engine/verify/residuals.ts";
import { rowNorms, worstFirst } from "../../engine/verify/row_norms.ts";
import { rowTolerance, type Terms } from "../../engine/verify/tolerance.ts";

/** Where the whole matrix is off, the lines with this share of the largest residual are to blame. */
export const NOTABLE = 1 / 4;

/** The norms of the lines that a product of this side has one number for. */
function lineNorms(pattern: Pattern, values: Float64Array, side: Side): Float64Array {
  if (side === "right") return rowNorms(pattern, values);
  const { pattern: columns, values: moved } = new SparseMatrix(pattern, values).transpose();
  return rowNorms(columns, moved);
}

/**
 * For each line of the check, the size below which a residual leaves its rows right. That is the
 * norm of the row, but a weighted row answers for its most heavily weighted entry, and a column for
 * the smallest row that it crosses.
 */
function ownSizes(
  { pattern, values }: SparseMatrix,
  side: Side,
  norms: Float64Array,
  weights?: Float64Array,
): Float64Array {
  if (side === "right" && !weights) return norms;
  const { rowStarts, columnIndices } = pattern;
  const sizes = newDoubles(norms.length).fill(Infinity);
  rowNorms(pattern, values, weights).forEach((size, i) => {
    for (let e = rowStarts[i]; e < rowStarts[i + 1] && size > 0; e++) {
      const line = side === "right" ? i : columnIndices[e];
      sizes[line] = Math.min(sizes[line], size / (weights?.[columnIndices[e]] ?? 1));
    }
  });
  return sizes.map((size) => size < Infinity ? size : 0);
}

/** The lines whose residual is more than their errors explain, the worst first. */
export interface Outliers {
  /** Those worth a second look. */
  odd: number[];
  /** Those that break the promise beyond doubt. */
  strays: number[];
  /** The standard error of the check product itself. */
  own: Float64Array;
  /** The median residual, in standard errors. */
  usualScore: number;
}

/** The check of one matrix. */
export class Comparison {
  readonly residual: Float64Array;
  /** The norm of each line, and the largest. */
  readonly norms: Float64Array;
  readonly largest: number;
  /** An estimate of the relative error of the whole matrix. */
  readonly measured: number;
  readonly #sizes: Float64Array;
  readonly #perRow: number;

  constructor(readonly B: SparseMatrix, readonly check: Answer, readonly terms: Terms) {
    const { side } = check.block;
    this.residual = checkResidual(B, check);
    this.norms = lineNorms(B.pattern, B.values, side);
    this.largest = maxAbs(this.norms);
    this.measured = relative(norm(this.residual), norm(this.norms));
    this.#sizes = ownSizes(B, side, this.norms, terms.weights);
    this.#perRow = rowTolerance(terms);
  }

  /** The residual that the promise allows a line. */
  limit(line: number): number {
    const whole = this.terms.tolerance * this.largest;
    return this.#perRow < Infinity ? Math.min(whole, this.#perRow * this.#sizes[line]) : whole;
  }

  /** Whether the check is so far within the promise that the errors need no look. */
  get isQuiet(): boolean {
    const { residual } = this;
    for (let i = 0; i < residual.length; i++) {
      if (Math.abs(residual[i]) > this.limit(i) / AMPLY) return false;
    }
    return this.measured <= this.terms.tolerance / AMPLY;
  }

  /** The lines that these standard errors of the matrix, and that noise of the check, do not explain. */
  outliers(errors: Float64Array, noise: Noise): Outliers {
    const { B, check, residual } = this;
    const own = productErrors(B, check, noise);
    const expected = lineNorms(B.pattern, errors, check.block.side).map((error, i) =>
      error + own[i]
    );
    const size = (i: number): number => Math.abs(residual[i]);
    // Many small residuals can take the whole matrix over its tolerance.
    const beyond = residual.map((r, i) => Math.abs(r) > SUSPICIOUS * expected[i] ? r : 0);
    const isBroad = norm(beyond) > this.terms.tolerance * norm(this.norms) &&
      norm(residual) > SUSPICIOUS * norm(expected);
    const notable = isBroad ? NOTABLE * maxAbs(beyond) : Infinity;
    const above = (share: number, deviations: number): number[] =>
      worstFirst(
        residual.length,
        (i) =>
          Math.abs(beyond[i]) > notable ||
          size(i) > Math.max(share * this.limit(i), deviations * expected[i]),
        size,
      );
    return {
      odd: above(1 / AMPLY, SUSPICIOUS),
      strays: above(1, CERTAIN),
      own,
      usualScore: median(residual.map((r, i) => relative(Math.abs(r), expected[i]))),
    };
  }
}
