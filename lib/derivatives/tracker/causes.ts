// Why a row fails its check. One more product, the check at another length, tells the causes apart.
// Against the length, curvature leaves a residual that shrinks, a kink or a lacking entry one that
// stays the same, and noise one that grows. The two lengths also give the true slope along the check,
// and so the error of the entries themselves, which the first check may overstate by far.

import { median, relative } from "../../base/numeric/vectors.ts";
import { isTiny } from "../../base/operator/differenced.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import type { Call } from "./call.ts";
import { type Draft, failing, withCause, withRows } from "./draft.ts";
import type { Cause } from "./warnings.ts";

/** The second check is this share of the first. A shorter one would drown in rounding, and a longer one could not show noise. */
const SHORTER = 1 / 8;
/** A row is straight along the check if its two residuals differ by less than this share. */
const STRAIGHT = 1 / 50;
/** Curvature leaves the shorter check a residual between these multiples of the first. */
const [LEAST_BENT, MOST_BENT] = [-1.2, 0.5];
/** From this misfit on, an increment reaches across the whole bend of a function, or across a singular point. */
export const SINGULAR = 0.1;
/** Noise is believed if this share of the failing rows looks noisy. */
export const MANY = 1 / 4;
/** The powers with which a row that has no slope may begin. The higher ones look alike. */
const POWERS = [2, 3, 4, 5, 6, 7];
/** The terms of third order leave at most this share of a square's change. */
const NEARLY_SQUARE = 1e-4;

/** The median size of the rows that pass. */
function usualSizeOf({ reading: { sizes }, errors }: Draft, goal: (i: number) => number): number {
  return median(sizes.filter((size, i) => size > 0 && errors[i] <= goal(i))) || Infinity;
}

/** A row that had no slope in the last call needs no new diagnosis, if its variables have stayed and it is still as good as zero. */
export function recallStationary(call: Call, draft: Draft): Draft {
  const { guess: { stationary, entries }, guess, reading, reading: { pattern, sizes, at } } = draft;
  if (stationary.length === 0) return draft;
  const [goal, { x }] = [call.goals(guess), call.point];
  const usualSize = usualSizeOf(draft, goal);
  const rows = stationary.filter((i) =>
    sizes[i] / usualSize <= goal(i) &&
    pattern.row(i).every((j) =>
      Math.abs(x[j] - entries.x![j]) <= goal(i) * Math.abs(at.increments[j])
    )
  );
  return withCause(withRows(draft, reading, rows, (i) => sizes[i] / usualSize), rows, "stationary");
}

/** The draft with a cause for each failing row, and with better estimates of their errors. */
export async function diagnose(call: Call, draft: Draft): Promise<Draft> {
  const { guess, reading, reading: { at, check, residuals, rounding, sizes } } = draft;
  const [goal, causes] = [call.goals(guess), new Map(draft.causes)];
  const open = failing(call, draft).filter((i) => !causes.has(i));
  const rows = open.filter((i) => reading.misfit(i) > goal(i));
  for (const i of open) causes.set(i, "rounding");
  if (rows.length === 0) return { ...draft, causes };
  if (!at.stencil) {
    for (const i of rows) causes.set(i, "kink");
    return { ...draft, causes };
  }
  const { x } = call.point;
  const moves = check.moves.map((d, j) => x[j] + SHORTER * d - x[j]);
  const [product] = await at.along([moves.slice()]);
  const explained = new SparseMatrix(reading.pattern, reading.values).matvec(moves);

  const shrinks = SHORTER ** at.stencil.order;
  const usualSize = usualSizeOf(draft, goal);
  const errors = new Map<number, number>();
  let kinks = [...guess.suspects.values()].filter((cause) => cause === "kink").length;
  for (const i of rows) {
    const [first, second] = [residuals[i], (product[i] - explained[i]) / SHORTER];
    const noise = 2 * rounding[i] / SHORTER;
    const truth = Math.abs(second - shrinks * first) / (1 - shrinks);
    let error = reading.errorFor(i, truth + noise);
    // A row whose change shrinks as a whole power has no slope. It is held to the size of a usual row.
    const [change, short] = [check.product[i], product[i] / SHORTER];
    // But one that has not moved at all, though it was read with a slope, is rounded.
    const isRounded = short === 0 && Math.abs(explained[i] / SHORTER) > Math.abs(change);
    const isStationary = !isRounded &&
      POWERS.some((power) =>
        Math.abs(short - SHORTER ** (power - 1) * change) <=
          NEARLY_SQUARE * shrinks * Math.abs(change) + noise
      );
    if (isStationary) error = relative(sizes[i], usualSize);
    errors.set(i, isStationary ? error : Math.max(error, reading.blurs[i]));

    const ratio = second / first;
    let cause: Cause = ratio > LEAST_BENT && ratio < MOST_BENT ? "curvature" : "noise";
    if (Math.abs(second - first) <= STRAIGHT * Math.abs(first) + noise) cause = "kink";
    if (cause === "kink") kinks++;
    // An increment that reaches past a variable makes a slight bend look rough. A shorter one may resolve it.
    const isSlight = cause === "noise" && reading.misfit(i) < SINGULAR;
    if (isSlight && reading.pattern.row(i).some((j) => isTiny(x[j], at.increments[j]))) {
      cause = "curvature";
    }

    causes.set(i, isStationary && error <= goal(i) ? "stationary" : cause);
  }
  // A kink between the two lengths looks like noise, so a few such rows go with the others, or with the kinks of the last call.
  const noisy = rows.filter((i) => causes.get(i) === "noise");
  if (noisy.length < Math.max(MANY * rows.length, kinks)) {
    for (const i of noisy) causes.set(i, kinks > 0 ? "kink" : "curvature");
  }
  // One product can clear a row by chance, so it clears none of a cause that it confirms in others.
  const confirmed = new Set(rows.filter((i) => errors.get(i)! > goal(i)).map((i) => causes.get(i)));
  const cleared = rows.filter((i) =>
    causes.get(i) === "stationary" || !confirmed.has(causes.get(i))
  );
  return { ...withRows(draft, reading, cleared, (i) => errors.get(i)!), causes };
}
