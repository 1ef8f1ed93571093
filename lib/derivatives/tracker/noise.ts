// Functions that are less precise than their number type: how that is measured, and how each call
// makes sure that it still holds.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { maxAbs, median } from "../../base/numeric/vectors.ts";
import { MOST_NOISE } from "../../engine/verify/margins.ts";
import { indicesAbove, indicesWhere } from "../../engine/verify/row_norms.ts";
import {
  commonPrecision,
  HARMLESS_NOISE,
  measurePrecisions,
  precisionWarning,
  SPACING,
} from "../differences/precision.ts";
import { FORWARD } from "../differences/stencils.ts";
import { Allowance } from "../sparsity/allowance.ts";
import { NEAR_LENGTH } from "../sparsity/moves.ts";
import type { Call } from "./call.ts";
import { MANY } from "./causes.ts";
import { type Draft, failing, isLost, type Sized, wholeReader, withCause } from "./draft.ts";
import { readAll } from "./first_reading.ts";
import type { Guess } from "./guess.ts";
import { bendAt, linearize } from "./increments.ts";
import { Linearization } from "./linearization.ts";
import { checkMove, Reading } from "./reading.ts";

/** Noise still holds if rows to this share of the noisy ones show it. */
const STILL_NOISY = 1 / 8;
/** Noise is faint while the usual row misses its goal by less than this factor. It would drown in the curvature along a line. */
const FAINT = 16;
/** A residual stands out if it is so many times what a precise and smooth function would leave. */
export const STANDS_OUT = 8;
/** The precision that is assumed of a flat output whose steps are too coarse to be measured. Its increments are then as long as the long check. */
const COARSE = (2 * NEAR_LENGTH) ** 2;

/** Drops the noise of the guess, and reads again, unless the function still shows it. That takes one evaluation. */
export async function confirmNoise(call: Call, draft: Draft): Promise<Draft> {
  const { guess, guess: { noise }, values } = draft;
  if (!noise) return draft;
  const plain = {
    ...guess,
    noise: undefined,
    tuning: guess.tuning && { ...guess.tuning, isSecondOrder: false },
  };
  const at = new Linearization(call.point, linearize(call, plain, values).increments, FORWARD);
  const moves = checkMove(call, at, await wholeReader(guess));
  const [product] = await call.unpaid(() => at.along([moves.slice()]));
  const short = new Reading(call, plain, values, at, { moves, product });
  const tolerance = call.tolerance(plain);
  const showing = draft.errors.filter((error, i) =>
    short.misfit(i) > Math.max(tolerance, STANDS_OUT * error)
  );
  if (showing.length >= STILL_NOISY * noise.rows) return draft;
  // A faint noise has not loosened any goal, so the reading stands.
  if (!noise.precisions) return { ...draft, guess: { ...guess, noise: undefined } };
  return await call.unpaid(() =>
    readAll(call, { ...guess, noise: undefined, owesLongCheck: true }, values)
  );
}

/** The relative error of each output, or NaN where it does not move. That takes 10 evaluations, or 19 if there is noise. */
async function precisionsOf(call: Call, { causes, reading, likely }: Sized): Promise<Float64Array> {
  const { near, scales, point: { f, x, value } } = call;
  const evaluate = (points: Float64Array[]): Promise<Float64Array[]> =>
    new Allowance(f!, points.length).spend(points);
  const precisions = await measurePrecisions(
    { ...near, scales, value: value! },
    evaluate,
    call.nextSeed(),
  );
  const flat = [...causes.keys()].filter((i) => causes.get(i) === "flat");
  const [again] = flat.length > 0 ? await evaluate([x.slice()]) : [];
  const { pattern, rounding, sizes, at: { increments } } = reading;
  for (const i of flat) {
    // Steps that are longer than the line do not show on it. They leave the output as it is, mostly.
    const change = Math.abs(likely![pattern.rowStarts[i]] * increments[pattern.row(i)[0]]);
    if (sizes[i] === 0 && !(precisions[i] > 0) && STANDS_OUT * rounding[i] < change) {
      precisions[i] = COARSE;
    }
    // An inner solve that starts from its last answer is smooth along the line, but does not come back to its value.
    if (Math.abs(again[i] - value![i]) > STANDS_OUT * rounding[i]) {
      precisions[i] = Math.max(precisions[i] || 0, SPACING ** 2);
    }
  }
  return precisions;
}

/** Reads all again, under a guess with longer increments. A flat row that is still zero has not been reached by them either, and still fails. */
async function readLonger(call: Call, draft: Sized, guess: Guess): Promise<Sized | undefined> {
  const { values, likely = values } = draft;
  const again = await call.further(readAll(call, guess, likely));
  if (!again) return undefined;
  const errors = again.errors.slice();
  const flat = indicesWhere(errors.length, (i) => isLost(draft, again.reading, i));
  for (const i of flat) errors[i] = 1;
  return {
    ...withCause({ ...again, errors }, flat, "flat"),
    likely: flat.length > 0 ? likely : undefined,
  };
}

/** Reads all again at the second order, whose increments are long enough to outgrow a faint noise. That is kept if it cures many of the noisy rows. */
async function outgrow(call: Call, draft: Sized, rows: number): Promise<Sized> {
  const [{ guess }, { x }] = [draft, call.point];
  const tuning = { bends: newDoubles(x.length), x, ...guess.tuning, isSecondOrder: true };
  const next = { ...guess, noise: { ...guess.noise, rows }, tuning };
  const again = await readLonger(call, draft, next);
  const missed = ({ errors }: Draft): number => indicesAbove(errors, call.tolerance(guess)).length;
  return again && missed(draft) - missed(again) >= MANY * rows ? again : draft;
}

/** Measures the precision of the outputs, if many failing rows look noisy or flat. If it is poor, all is read again with increments to suit. */
export async function measureNoise(call: Call, draft: Sized): Promise<Sized> {
  const { guess, causes, reading, reading: { pattern }, likely = draft.values } = draft;
  const rows = failing(call, draft);
  const odd = rows.filter((i) => causes.get(i) === "noise" || causes.get(i) === "flat");
  const isStated = call.settings.options.precision !== undefined;
  if (isStated || odd.length === 0 || odd.length < MANY * rows.length) return draft;
  const goal = call.goals(guess);
  if (reading.at.cost === 1 && median(odd.map((i) => draft.errors[i] / goal(i))) < FAINT) {
    return await outgrow(call, draft, odd.length);
  }
  const measured = await call.further(precisionsOf(call, draft));
  if (!measured) return draft;
  const known = call.precision({ ...guess, noise: undefined });
  const least = Math.max(HARMLESS_NOISE, STANDS_OUT * known);
  const precisions = measured.map((own) => own > least ? Math.min(own, MOST_NOISE) : 0);
  if (odd.filter((i) => precisions[i] > 0).length < MANY * odd.length) {
    // A row that has passed the short check and has a slope was right.
    const errors = draft.errors.map((error, i) =>
      causes.get(i) === "flat" && reading.sizes[i] > 0 ? reading.error(i) : error
    );
    // What the line does not show is a noise too faint for it, or else no noise.
    const rough = odd.filter((i) => causes.get(i) === "noise");
    const bent = { ...withCause({ ...draft, errors }, rough, "curvature"), likely };
    return reading.at.cost === 1 && rough.length > 0 && call.balance >= 0
      ? await outgrow(call, bent, rough.length)
      : bent;
  }
  const common = commonPrecision(measured.map((own, i) => precisions[i] || 0 * own));
  if (common) call.point.note(precisionWarning(common));
  // The variables of an output that is noisier than most need increments of their own.
  const { x } = call.point;
  const bends = x.map((xj, j) => guess.tuning ? bendAt(guess.tuning, j, xj) : 0);
  precisions.forEach((own, i) => {
    if (own <= STANDS_OUT * (common ?? 0)) precisions[i] = own && common!;
    else for (const j of pattern.row(i)) bends[j] ||= Infinity;
  });
  const tuning = maxAbs(bends) > 0
    ? { bends, x, isSecondOrder: guess.tuning?.isSecondOrder ?? false }
    : undefined;
  const noise = { rows: precisions.filter((own) => own > 0).length, precisions, common };
  return await readLonger(call, draft, { ...guess, noise, tuning }) ?? draft;
}
