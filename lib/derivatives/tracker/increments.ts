// The increments that a guess gives at a point. The usual one is in proportion to its variable's
// scale. A tuned one is as short as curvature has asked for, but as long as rounding needs.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { roundingOf } from "../../base/operator/differenced.ts";
import { rowNorms } from "../../engine/verify/row_norms.ts";
import { TINIEST } from "../differences/bounds.ts";
import {
  CENTRAL,
  fitted,
  FORWARD,
  ONE_SIDED,
  relativeIncrement,
  roomOf,
} from "../differences/stencils.ts";
import type { Call } from "./call.ts";
import type { Guess, Tuning } from "./guess.ts";
import { Linearization } from "./linearization.ts";

/** A check moves a variable by less than 4 increments, and a one-sided difference twice as far. */
const ROOM_IN_INCREMENTS = 8;
/** A tuned increment is at least this share of its variable, which leaves it twelve bits, and at most this share of its scale. */
const [SHORTEST, LONGEST] = [2 ** -40, 2 ** -4];
/** In doubles it may be so many scales, since the check shows then that the function is straight so far. */
const LONGEST_IN_DOUBLES = 16;
/** A tuned increment leaves this share of a row's goal to rounding. */
const ROUNDING_AIM = 1 / 4;
/** It leaves this share of the tolerance to curvature, so that a row still passes when x has moved on. */
const CURVATURE_AIM = 1 / 16;
/** A bend within so many times its variable shrinks and grows with it, so that an increment which was short for its variable stays so. */
const FOLLOWS = 1e5;

/** The usual increment, as a share of the scale. */
export function usualShare(call: Call, guess: Guess): number {
  const precision = call.precision(guess);
  const share = relativeIncrement(precision, call.settings.isCentral);
  if (!guess.tuning?.isSecondOrder) return share;
  // A variable that is not tuned has met the tolerance at the first order, which bounds its bend.
  const bend = guess.noise && !guess.noise.precisions ? Infinity : share / call.tolerance(guess);
  return Math.min(relativeIncrement(precision, true), bend * shareOfBend(call, guess));
}

/** Whether a variable has room to go against an increment too. */
export function canReverse({ near }: Call, j: number, increment: number): boolean {
  return roomOf(near, j, -increment) >= ROOM_IN_INCREMENTS * Math.abs(increment);
}

/** The rounding of each output, whose terms are about the entries in `values` times `sizes`. */
export function roundingAt(
  call: Call,
  guess: Guess,
  values: Float64Array,
  sizes: Float64Array,
  { x, value = newDoubles(0) }: { x: Float64Array; value?: Float64Array } = call.point,
): Float64Array {
  const precision = call.precision(guess);
  const rounding = roundingOf({ x, value, precision }, guess.readers.pattern, values, sizes);
  guess.noise?.precisions?.forEach((own, i) => rounding[i] *= Math.max(1, own / precision));
  return rounding;
}

/** For each variable, the shortest increment at which rounding leaves its rows their goals, if they are like `values`. */
export function shortestUseful(call: Call, guess: Guess, values: Float64Array): Float64Array {
  const { pattern, pattern: { rowStarts, columnIndices } } = guess.readers;
  // A variable at zero has no terms, until it moves.
  const share = ROOM_IN_INCREMENTS * usualShare(call, guess);
  const sizes = call.point.x.map((xj, j) =>
    xj || (guess.tuning?.bends[j] ? 0 : share * call.scales[j])
  );
  const [rounding, goal] = [roundingAt(call, guess, values, sizes), call.goals(guess)];
  const lengths = newDoubles(pattern.shape[1]);
  rowNorms(pattern, values).forEach((size, i) => {
    const blur = rounding[i] * Math.sqrt(rowStarts[i + 1] - rowStarts[i]) / size;
    const least = size > 0 ? blur / (ROUNDING_AIM * goal(i)) : 0;
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      if (least > lengths[columnIndices[e]]) lengths[columnIndices[e]] = least;
    }
  });
  return lengths;
}

/** The bend of variable j, now that it stands at xj. */
export function bendAt({ bends, x }: Tuning, j: number, xj: number): number {
  const follows = xj !== 0 && bends[j] <= FOLLOWS * Math.abs(x[j]);
  return follows ? bends[j] * Math.abs(xj / x[j]) : bends[j];
}

/** The longest increment that curvature allows, as a share of the bend. */
export function shareOfBend(call: Call, guess: Guess): number {
  return (CURVATURE_AIM * call.tolerance(guess)) ** (1 / orderOf(call, guess));
}

/** The evaluations that a product takes. */
export function orderOf({ isExact, settings }: Call, { tuning }: Guess): 1 | 2 {
  return !isExact && (settings.isCentral || tuning?.isSecondOrder) ? 2 : 1;
}

/** The products of a call under a guess. `values` is a matrix like the one that is wanted. */
export function linearize(call: Call, guess: Guess, values: Float64Array): Linearization {
  const { point, point: { x }, near, scales } = call;
  const increments = newDoubles(x.length);
  if (call.isExact) return new Linearization(point, increments.fill(1));
  const { tuning, turned } = guess;
  const [share, ofBend] = [usualShare(call, guess), shareOfBend(call, guess)];
  const longest = call.precision(guess) === Number.EPSILON ? LONGEST_IN_DOUBLES : LONGEST;
  const shortest = tuning && shortestUseful(call, guess, values);
  for (let j = 0; j < x.length; j++) {
    let length = share * scales[j];
    if (tuning && tuning.bends[j] > 0) {
      const wanted = Math.min(length, ofBend * bendAt(tuning, j, x[j]));
      length = Math.max(wanted, shortest![j], SHORTEST * Math.abs(x[j]));
      length = Math.min(length, longest * Math.max(scales[j], 1));
    }
    const isTurned = turned?.[j] === 1;
    let step = (x[j] < 0) === isTurned ? length : -length;
    // Zero is no bound for a variable on whose own side the function ends.
    if (near.isBounded || !isTurned) step = fitted(near, j, step, ROOM_IN_INCREMENTS);
    const least = Math.max(Number.EPSILON * Math.abs(x[j]), TINIEST);
    if (Math.abs(step) < least) step = step < 0 ? -least : least;
    increments[j] = x[j] + step - x[j];
  }
  if (orderOf(call, guess) === 1) {
    return new Linearization(point, increments, FORWARD);
  }
  const isFree = !turned && increments.every((step, j) => canReverse(call, j, step));
  return new Linearization(point, increments, isFree ? CENTRAL : ONE_SIDED);
}

/** The same products, with the increments of each colour taking turns in sign. An even coupling outside the pattern then cancels. */
export function alternating(call: Call, at: Linearization, colors: Int32Array): Linearization {
  const { x } = call.point;
  const turns = new Uint8Array(x.length + 1);
  const increments = at.increments.map((step, j) => {
    if ((turns[colors[j] + 1] ^= 1) === 0) return step;
    return !at.stencil ? -step : canReverse(call, j, step) ? x[j] - step - x[j] : step;
  });
  return new Linearization(at.point, increments, at.stencil);
}
