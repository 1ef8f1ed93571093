// The check of a reading: one further product, which every row of the matrix must explain.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { relative } from "../../base/numeric/vectors.ts";
import { widestRow } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { rowNorms } from "../../engine/verify/row_norms.ts";
import type { Call } from "./call.ts";
import type { Guess } from "./guess.ts";
import { canReverse, roundingAt } from "./increments.ts";
import type { Linearization } from "./linearization.ts";
import type { Reader } from "./reader.ts";

/** A check moves each variable by between so many increments. Near 1, curvature would not show. */
const [LEAST_LENGTH, MOST_LENGTH] = [1.8, 3.8];
/** In rows wider than this, curvature and the rounding of f(x) add up over the entries, unless the moves have both signs. */
export const WIDE_ROWS = 16;
/** Rounding may explain a residual of so many times its usual size. */
const NOISE_MARGIN = 2;

/** One sample of the rounding falls so far short of its usual size once in ten times. */
const SAMPLE_MARGIN = 8;

/** The move of a check. Variables of different colours never move alike, so that no entry can stand in for another of its row. */
export function checkMove(call: Call, at: Linearization, whole?: Reader): Float64Array {
  const { colors, count = 0 } = whole ?? {};
  const { random, point: { x } } = call;
  const levels = random.permutation(colors ? count : 0);
  const moves = newDoubles(x.length);
  const hasSigns = !colors || widestRow(whole!.pattern) > WIDE_ROWS;
  for (let j = 0; j < x.length; j++) {
    const [draw, step] = [random.uniform(), at.increments[j]];
    const share = colors && colors[j] >= 0 ? (levels[colors[j]] + draw / 2) / count : draw;
    let move = (LEAST_LENGTH + (MOST_LENGTH - LEAST_LENGTH) * share) * step;
    if (hasSigns && random.sign() < 0 && (!at.stencil || canReverse(call, j, step))) move = -move;
    moves[j] = at.stencil ? x[j] + move - x[j] : move;
  }
  return moves;
}

/** A check's move and its product. Without a check, both are zero. */
export interface CheckProduct {
  moves: Float64Array;
  product: Float64Array;
  /** The function at the end of the move. */
  moved?: Float64Array;
}

/** Values of the entries, and what a check says of each row of them. */
export class Reading {
  readonly pattern: Pattern;
  /** The norm of each row. */
  readonly sizes: Float64Array;
  /** The rounding of one product. */
  readonly rounding: Float64Array;
  /** What the values leave unexplained of the check's product. */
  readonly residuals: Float64Array;
  /** What of that rounding can explain. */
  readonly noise: Float64Array;
  /** The rows whose residuals are more than that. */
  readonly unexplainedRows: number[] = [];
  /** The residual that an error of 1 leaves, in the entry where it shows least. */
  readonly levers: Float64Array;
  /** By how much tuning has made that too harsh. Curvature shows in the longest increments of a row, and is not the fault of one that was cut short. */
  readonly #slack?: Float64Array;
  /** The error that rounding leaves in a row, against its norm. A row of zeros has none, and is left to the long check. */
  readonly blurs: Float64Array;

  constructor(
    call: Call,
    guess: Guess,
    readonly values: Float64Array,
    readonly at: Linearization,
    readonly check: CheckProduct,
  ) {
    const { shape: [m] } = this.pattern = guess.readers.pattern;
    const [{ stencil, point: { x } }, { moves, product }] = [at, check];
    this.sizes = rowNorms(this.pattern, values);
    this.rounding = stencil
      ? roundingAt(call, guess, values, reachOf(x, moves))
      : roundingAt(call, guess, values, moves, { x: moves, value: product });
    [this.residuals, this.noise, this.levers, this.blurs] = [0, 0, 0, 0].map(() => newDoubles(m));
    if (guess.tuning) this.#slack = slackOf(this, call.scales);
    explainRows(this, stencil?.roundingGain ?? 1);
  }

  /** The error of row i, against its norm, that would leave a residual of this size. */
  errorFor(i: number, residual: number): number {
    return relative(residual, this.levers[i] * (this.#slack?.[i] ?? 1) * this.sizes[i]);
  }

  /** The error that the residual of a row shows beyond its noise. Curvature makes it overstate the error, up to some times the width of the row. */
  misfit(i: number): number {
    return this.errorFor(i, Math.max(0, Math.abs(this.residuals[i]) - this.noise[i]));
  }

  /** The most by which a constant of row i may be off, against the row's norm. */
  staleness(i: number): number {
    return this.misfit(i) * (this.#slack?.[i] ?? 1);
  }

  /** The residual that row i has, or would have, at the first order. */
  firstOrderResidual(i: number): number {
    const { check: { moved, product }, at: { point: { value } } } = this;
    return Math.abs(moved![i] - value![i] - product[i] + this.residuals[i]);
  }

  /** The error of a row against its norm, as far as this reading can tell. It is infinite where anything is not finite. */
  error(i: number): number {
    const error = Math.max(this.misfit(i), this.blurs[i]);
    return Number.isNaN(error) ? Infinity : error;
  }
}

/** Fills in what the check of a new reading says of each row. Its stencil multiplies the rounding by `gain`. */
function explainRows(reading: Reading, gain: number): void {
  const { values, sizes, residuals, noise, levers, blurs, unexplainedRows } = reading;
  const { pattern: { rowStarts, columnIndices }, check: { moves, product } } = reading;
  const increments = reading.at.increments, isExact = !reading.at.stencil;
  for (let i = 0; i < sizes.length; i++) {
    let explained = 0, shortest = Infinity, sum = 0, squares = 0, spread = 0;
    const start = rowStarts[i], end = rowStarts[i + 1];
    for (let e = start; e < end; e++) {
      const j = columnIndices[e], step = Math.abs(increments[j]), inverse = 1 / increments[j];
      const times = moves[j] * inverse;
      explained += values[e] * moves[j];
      sum += times;
      squares += times * times;
      spread += inverse * inverse;
      if (step < shortest) shortest = step;
    }
    const rounding = reading.rounding[i] *= gain;
    residuals[i] = product[i] - explained;
    // Each entry has its own rounding, which adds up by chance. All share that of f(x).
    noise[i] = NOISE_MARGIN * rounding * Math.sqrt(1 + squares + (isExact ? 0 : sum * sum));
    if (!(Math.abs(residuals[i]) - noise[i] <= 0)) unexplainedRows.push(i);
    levers[i] = end > start ? shortest * Math.sqrt(squares / (end - start)) : 0;
    const inverse = spread < Infinity ? Math.sqrt(spread) : 1 / shortest;
    blurs[i] = isExact || sizes[i] === 0 ? 0 : rounding * inverse / sizes[i];
    // The bound on a long sum is far too harsh as a rule, and there the check is a fair sample of the rounding.
    if (end - start > WIDE_ROWS) {
      const seen = relative(Math.abs(residuals[i]), levers[i] * sizes[i]);
      blurs[i] = Math.min(blurs[i], SAMPLE_MARGIN * seen);
    }
  }
}

/** For each row, its mean increment against its shortest, as far as they differ by tuning and not by their scales. */
function slackOf(
  { pattern, values, sizes, at }: Reading,
  scales: Float64Array,
): Float64Array {
  const { rowStarts, columnIndices } = pattern;
  return sizes.map((size, i) => {
    let [shortest, leastScale, longestShare, squares] = [Infinity, Infinity, 0, 0];
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const [scale, step] = [scales[columnIndices[e]], Math.abs(at.increments[columnIndices[e]])];
      shortest = Math.min(shortest, step);
      leastScale = Math.min(leastScale, scale);
      longestShare = Math.max(longestShare, step / scale);
      squares += (values[e] / size * step) ** 2;
    }
    const mean = Math.min(Math.sqrt(squares), leastScale * longestShare);
    return Math.max(1, mean / shortest) || 1;
  });
}

/** How far from zero each variable gets in a check. */
function reachOf(x: Float64Array, moves: Float64Array): Float64Array {
  const sizes = newDoubles(x.length);
  for (let j = 0; j < x.length; j++) sizes[j] = Math.abs(x[j]) + Math.abs(moves[j]);
  return sizes;
}
