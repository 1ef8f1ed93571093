// Finds increments that suit the failing rows, and keeps them suited from call to call. Truncation
// grows with an increment and rounding shrinks. Where no length meets both, the second order may.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { median } from "../../base/numeric/vectors.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import type { Call } from "./call.ts";
import { diagnose, SINGULAR } from "./causes.ts";
import {
  type Draft,
  draftOf,
  failing,
  type Finding,
  isLost,
  productsUnder,
  read,
  type Sized,
  wholeReader,
  withCause,
  withRows,
} from "./draft.ts";
import type { Guess, Tuning } from "./guess.ts";
import { bendAt, linearize, shareOfBend, shortestUseful, usualShare } from "./increments.ts";
import type { Reading } from "./reading.ts";

/** Without a repair, a call changes a bend by at most this factor. So one odd point cannot undo a tuning. */
const DRIFT = 2;
/** The trials of one repair. At the first order, one finds the scale and one suits it. Near a singular point the second order takes several. */
const [FIRST_ORDER_TRIALS, MOST_TRIALS] = [2, 6];
/** A trial at the second order is followed by another if it has cut the usual error by this factor. */
const PROGRESS = 1.3;
/** A row that passes with more than this share of its goal joins a repair that others need. */
const CLOSE = 1 / 4;

/** The misfit that the first order has, or would have, at the increments of a reading. */
function firstOrderMisfit(reading: Reading, i: number): number {
  const residual = Math.max(0, reading.firstOrderResidual(i) - reading.noise[i]);
  return Math.min(1, reading.errorFor(i, residual));
}

/**
 * The bend of each variable, as some rows of a reading show it, or 0 for a variable in none of them.
 * A row does not show which of its variables bends it. `bySize` takes it for those whose increments
 * are longest for their size, and otherwise all are taken to bend alike.
 */
function bendsIn(reading: Reading, rows: number[], order: number, bySize = false): Float64Array {
  const { pattern, at: { increments, point: { x } } } = reading;
  const bends = newDoubles(x.length);
  const ratioOf = (j: number): number => x[j] === 0 ? 0 : Math.abs(increments[j] / x[j]);
  for (const i of rows) {
    const misfit = order === 2 ? Math.min(1, reading.misfit(i)) : firstOrderMisfit(reading, i);
    const bent = misfit ** (1 / order) || 0;
    const most = pattern.row(i).reduce((most, j) => Math.max(most, ratioOf(j)), 0);
    // Across a singular point the misfit understates the bend, which may be as tight as a variable is small.
    const share = misfit >= SINGULAR ? Math.min(1, most) : most;
    for (const j of pattern.row(i)) {
      const isOwn = bySize && x[j] !== 0;
      const bend = Math.abs(isOwn ? x[j] * share : increments[j]) / bent;
      bends[j] = Math.min(bends[j] || Infinity, bend);
    }
  }
  return bends;
}

/** Whether the first order would bring all of some rows within a share of their goals, with the increments of a guess. */
function firstOrderSuffices(
  call: Call,
  guess: Guess,
  [reading, likely]: [Reading, Float64Array],
  rows: number[],
  share: number,
): boolean {
  const [goal, { increments }] = [call.goals(guess), linearize(call, guess, likely)];
  return rows.every((i) => {
    const factors = Array.from(
      reading.pattern.row(i),
      (j) => Math.abs(increments[j] / reading.at.increments[j]),
    );
    // Which variable bends the row is not known. If none has grown, hope that it has shrunk most.
    const most = factors.reduce((a, b) => Math.max(a, b), 0);
    const factor = most > 1 ? most : factors.reduce((a, b) => Math.min(a, b), 1);
    return !(firstOrderMisfit(reading, i) * factor > share * goal(i));
  });
}

/** The rows that have a tuned variable. */
function rowsUnder({ pattern }: Reading, isTuned: (j: number) => boolean): number[] {
  return indicesWhere(pattern.shape[0], (i) => pattern.row(i).some(isTuned));
}

/**
 * The guess with its tuning brought up to date by a reading that was made under it. A variable that
 * is back at its usual increment is let go, and so is a second order that is no longer needed.
 */
export function followed(call: Call, { guess, reading, causes }: Draft): Guess {
  const { tuning } = guess;
  if (!tuning) return guess;
  const { scales, point: { x } } = call;
  const rows = rowsUnder(reading, (j) => tuning.isSecondOrder || tuning.bends[j] > 0)
    .filter((i) => causes.get(i) !== "stationary");
  const floors = shortestUseful(call, guess, reading.values);
  const suited = (order: number, isSecondOrder: boolean): Guess => {
    const next = { ...guess, tuning: { ...tuning, isSecondOrder } };
    const [share, ofBend] = [usualShare(call, next), shareOfBend(call, next)];
    const bends = bendsIn(reading, rows, order).map((seen, j) => {
      const last = bendAt(tuning, j, x[j]);
      const bend = seen === 0
        ? Infinity
        : order === reading.at.cost
        ? Math.min(Math.max(seen, last), last * DRIFT)
        : seen;
      const usual = share * scales[j];
      if (last === 0 && floors[j] <= usual) return 0;
      return (ofBend * bend >= usual && floors[j] <= usual) ? 0 : bend;
    });
    const isLeft = isSecondOrder || bends.some((bend) => bend > 0);
    return { ...guess, tuning: isLeft ? { bends, x, isSecondOrder } : undefined };
  };
  if (!tuning.isSecondOrder) return suited(reading.at.cost, false);
  if (guess.noise && !guess.noise.precisions) return suited(2, true);
  const cheaper = suited(1, false);
  const suffices = firstOrderSuffices(call, cheaper, [reading, reading.values], rows, 1 / 2);
  return suffices ? cheaper : suited(2, true);
}

/** The bends of a tuning at x, and tighter ones where such have been seen. */
function narrowed(tuning: Tuning | undefined, seen: Float64Array, x: Float64Array): Float64Array {
  return seen.map((bend, j) => {
    const known = tuning ? bendAt(tuning, j, x[j]) : 0;
    return bend && known ? Math.min(bend, known) : bend || known;
  });
}

/** Whether shorter increments are of no use against a cause. */
function isFutile(cause?: Finding): boolean {
  return cause === "kink" || cause === "noise";
}

/** Reads the variables of the failing rows again with other increments. They are kept if fewer rows fail under them. */
export async function retune(call: Call, first: Sized): Promise<Draft> {
  let draft: Draft = first;
  if (call.isExact) return draft;
  const { x } = call.point;
  const { guess: { readers }, reading: { pattern } } = first;
  const goal = call.goals(draft.guess);
  let rows = failing(call, draft).filter((i) => !isFutile(draft.causes.get(i)));
  let [{ tuning }, fewest] = [draft.guess, failing(call, draft).length];
  if (rows.length === 0) return draft;
  // Rows that have only just passed would be the next to fail, or have passed by chance.
  const isClose = (i: number): boolean =>
    !draft.causes.has(i) && draft.errors[i] <= goal(i) && draft.reading.misfit(i) > CLOSE * goal(i);
  rows = [...rows, ...indicesWhere(pattern.shape[0], isClose)];
  const isMoved = new Uint8Array(x.length);
  for (let trials = 0; trials < MOST_TRIALS && rows.length > 0; trials++) {
    const { guess, reading } = draft;
    const likely = trials === 0 && first.likely || draft.values;
    const bends = narrowed(tuning, bendsIn(reading, rows, reading.at.cost, trials === 0), x);
    const atFirst = { ...guess, tuning: { bends, x, isSecondOrder: false } };
    const isSecondOrder = !call.settings.isCentral && (tuning?.isSecondOrder ||
      trials >= FIRST_ORDER_TRIALS ||
      !firstOrderSuffices(call, atFirst, [reading, likely], rows, 1));
    const trial = { ...guess, tuning: tuning = { bends, x, isSecondOrder } };
    for (const i of rows) for (const j of pattern.row(i)) isMoved[j] = 1;
    const marks = Uint8Array.from(pattern.columnIndices, (j) => isMoved[j]);
    const reader = await readers.part(marks, await wholeReader(guess));
    const at = await productsUnder(call, trial, likely);
    const again = await call.further(read(call, trial, reader, draft.values, at));
    if (!again) break;

    const kinks = [...draft.causes].filter(([, cause]) => cause === "kink");
    const { errors, causes } = await diagnose(call, {
      ...draftOf(trial, again),
      causes: new Map(kinks),
    });
    const errorOf = (i: number): number => isLost(first, again, i) ? Infinity : errors[i];
    const [touched, before] = [rowsUnder(reading, (j) => isMoved[j] === 1), draft.errors];
    // A row that has passed may have done so by chance, so it takes any new reading that passes.
    draft = withRows(draft, again, touched, errorOf, (i) => Math.max(goal(i), before[i]));
    draft = withCause(
      draft,
      touched.filter((i) => causes.get(i) === "stationary" && errorOf(i) <= goal(i)),
      "stationary",
    );
    const left = touched.filter((i) => errorOf(i) > goal(i));
    // What bent at a longer increment has proved to be a kink. The next point will have others.
    if (
      rows.some((i) => causes.get(i) === "kink" && errorOf(i) > goal(i) && before[i] >= SINGULAR)
    ) {
      return withCause(draft, rows.filter((i) => errorOf(i) > goal(i)), "kink");
    }
    if (left.length < fewest) [draft, fewest] = [{ ...draft, guess: trial }, left.length];

    rows = left.filter((i) => errorOf(i) < Infinity && !isFutile(causes.get(i)));
    if (again.at.cost === 2 && !(median(rows.map((i) => before[i] / errorOf(i))) > PROGRESS)) break;
  }
  return draft;
}
