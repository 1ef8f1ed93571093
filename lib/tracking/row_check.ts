// The check of a call: one further product, which every row of the matrix must explain.

import { newDoubles } from "../numeric/allocate.ts";
import { median } from "../numeric/median.ts";
import { relative } from "../numeric/norm.ts";
import type { Random } from "../numeric/random.ts";
import type { Pattern } from "../sparse/pattern.ts";
import { SAFE } from "../verify/margins.ts";
import type { Linearization } from "./linearization.ts";
import type { Reader } from "./readers.ts";

/** A check moves each variable by between so many increments. Near 1, curvature would not show. */
const [LEAST_LENGTH, MOST_LENGTH] = [1.8, 3.8];
/** In rows wider than this, the rounding of f(x) adds up over the entries, unless the moves have both signs. */
export const WIDE_ROWS = 16;

/** The directions of the checks. Variables of different colours never move alike, so that no entry can stand in for another of its row. */
export class CheckDirections {
  readonly #jitter: Float64Array;

  constructor(length: number, readonly random: Random) {
    this.#jitter = newDoubles(length).map(() => random.uniform());
  }

  /** A fresh direction, in increments. `canReverse` says which variables may go against theirs. */
  next({ colors, count }: Reader, canReverse: (j: number) => boolean): Float64Array {
    const { length } = this.#jitter;
    const [levels, offset] = [
      this.random.permutation(colors ? count : 0),
      this.random.below(length || 1),
    ];
    const lengths = newDoubles(length);
    for (let j = 0; j < length; j++) {
      const jitter = this.#jitter[j + offset < length ? j + offset : j + offset - length];
      const share = colors && colors[j] >= 0 ? (levels[colors[j]] + jitter / 2) / count : jitter;
      lengths[j] = LEAST_LENGTH + (MOST_LENGTH - LEAST_LENGTH) * share;
    }
    for (let j = 0; (count > WIDE_ROWS || !colors) && j < length; j++) {
      if (this.random.sign() < 0 && canReverse(j)) lengths[j] *= -1;
    }
    return lengths;
  }
}

/** The move of each variable for some lengths in increments, as it comes out after rounding. */
export function movesOf(
  { increments, scheme, point: { x } }: Linearization,
  lengths: Float64Array,
): Float64Array {
  const moves = newDoubles(lengths.length);
  for (let j = 0; j < moves.length; j++) {
    moves[j] = lengths[j] * increments[j];
    if (scheme !== "exact") moves[j] = x[j] + moves[j] - x[j];
  }
  return moves;
}

/** A check's move and its product. Without a check, both are zero. */
export interface CheckProduct {
  moves: Float64Array;
  product: Float64Array;
}

/** What a check says of each row. All sizes are those of changes in the output. */
export class RowCheck {
  /** What the matrix leaves unexplained. */
  readonly residuals: Float64Array;
  /** What of that rounding can explain. */
  readonly noise: Float64Array;
  /** The rounding of one product. */
  readonly rounding: Float64Array;
  /** The largest change that one increment makes. */
  readonly responses: Float64Array;
  /** The largest entry, and the shortest increment. */
  readonly entries: Float64Array;
  readonly shortest: Float64Array;

  constructor(
    { shape: [m], rowStarts, columnIndices }: Pattern,
    values: Float64Array,
    readonly at: Linearization,
    readonly check: CheckProduct,
    /** The relative error of each output. */
    precisions: Float64Array,
  ) {
    [this.residuals, this.noise, this.rounding, this.responses, this.entries, this.shortest] = Array
      .from({ length: 6 }, () => newDoubles(m));
    const { increments, roundingGain, point: { x, value } } = at;
    const { moves, product } = check;
    // The terms of an output may cancel, so the entries times the variables stand in for them.
    const [sizes, outputs] = at.scheme === "exact" ? [moves, product] : [x, value!];
    for (let i = 0; i < m; i++) {
      let sum = 0, terms = 0, response = 0, entry = 0, shortest = Infinity, lengths = 0;
      const start = rowStarts[i], end = rowStarts[i + 1];
      for (let e = start; e < end; e++) {
        const j = columnIndices[e], size = Math.abs(values[e]), step = Math.abs(increments[j]);
        sum += values[e] * moves[j];
        terms += size * Math.abs(sizes[j]);
        lengths += moves[j] / increments[j];
        if (size > entry) entry = size;
        if (size * step > response) response = size * step;
        if (step < shortest) shortest = step;
      }
      const rounding = roundingGain * precisions[i] / 2 * (Math.abs(outputs[i]) + terms + response);
      this.residuals[i] = Math.abs(product[i] - sum);
      // Each entry has its own rounding, and all share that of f(x). In a wide row these add up by chance.
      const scatter = MOST_LENGTH * Math.sqrt(end - start) * (end - start > WIDE_ROWS ? SAFE : 1);
      this.noise[i] = rounding * (2 + Math.abs(lengths) + scatter);
      this.rounding[i] = rounding;
      this.responses[i] = response;
      this.entries[i] = entry;
      this.shortest[i] = shortest;
    }
  }

  /** The residual of a row beyond its noise, against its response. */
  misfit(i: number): number {
    return relative(Math.max(0, this.residuals[i] - this.noise[i]), this.responses[i]);
  }

  /** The least change of an entry, against the largest in its row, that would explain the residual. */
  staleness(i: number): number {
    return relative(
      Math.max(0, this.residuals[i] - this.noise[i]),
      this.entries[i] * this.shortest[i] || 0,
    );
  }

  #usualEntry?: number;

  /** The size that a row's entries are held to. A row of zeros has none of its own, and takes that of a usual row. */
  sizeOf(i: number): number {
    return this.entries[i] ||
      (this.#usualEntry ??= median(this.entries.filter((entry) => entry > 0)) || 0);
  }

  /** The error that rounding leaves in a row's entries, against their size. */
  blur(i: number): number {
    return relative(this.rounding[i] / this.shortest[i], this.sizeOf(i));
  }

  /** The rows that may miss a tolerance. */
  failing(tolerance: number): number[] {
    const rows: number[] = [];
    for (let i = 0; i < this.residuals.length; i++) if (this.fails(i, tolerance)) rows.push(i);
    return rows;
  }

  fails(i: number, tolerance: number): boolean {
    return !(this.misfit(i) <= tolerance && this.blur(i) <= tolerance);
  }
}

/** For each variable, the increment at which the rounding of each of some rows is `aim` of its entries. */
export function neededIncrements(
  pattern: Pattern,
  check: RowCheck,
  rows: Iterable<number>,
  aim: number,
): Float64Array {
  const { rowStarts, columnIndices } = pattern;
  const needed = newDoubles(pattern.shape[1]);
  for (const i of rows) {
    const least = relative(check.rounding[i], aim * check.sizeOf(i));
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      if (least > needed[columnIndices[e]]) needed[columnIndices[e]] = least;
    }
  }
  return needed;
}
