// The short check. A step that reaches far past its variable can miss all that the function does
// there, and look straight over every longer move. So such variables move by a share of themselves.

import { isTiny } from "../../base/operator/differenced.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import { FORWARD } from "../differences/stencils.ts";
import type { Call } from "./call.ts";
import { type Draft, withCause } from "./draft.ts";
import { readAll } from "./first_reading.ts";
import { bendAt, usualShare } from "./increments.ts";
import { Linearization } from "./linearization.ts";
import type { CheckProduct } from "./reading.ts";

/** A tiny variable moves by up to this share of itself: far above rounding, and within its own scale. */
const OF_ITSELF = 1 / 256;
/** Over such a move, curvature leaves at most this share of a row's terms unexplained, unless the row is all but stationary. */
const BENT = 1 / 8;
/** A change may be off by so many roundings of its output. */
const ROUNDINGS = 2;

/** The short check, if it is due. That takes one evaluation, and is no repair. */
export async function shortCheck(
  call: Call,
  { guess, reading: { at } }: Draft,
): Promise<CheckProduct | undefined> {
  // In doubles a variable is tiny only below 1e-7, and one that has come down so far has been followed.
  if (!at.stencil || (guess.calls > 0 && call.precision(guess) === Number.EPSILON)) return;
  const [{ point, scales, random }, share] = [
    call,
    usualShare(call, { ...guess, tuning: undefined }),
  ];
  const moves = point.x.map((xj, j) => {
    const length = isTiny(xj, share * scales[j]) ? OF_ITSELF * (1 + random.uniform()) / 2 : 0;
    const step = at.increments[j];
    return xj +
      Math.sign(step) *
        Math.min(length * Math.abs(xj), call.near.isBounded ? Math.abs(step) : Infinity) -
      xj;
  });
  if (moves.every((move) => move === 0)) return;
  const [product] = await call.unpaid(() =>
    new Linearization(point, moves, FORWARD).along([moves.slice()])
  );
  return { moves, product };
}

/** The rows in which the tiny variables have other slopes than the draft says. */
function misread(call: Call, { values, guess }: Draft, { moves, product }: CheckProduct): number[] {
  const [{ rowStarts, columnIndices }, precision] = [guess.readers.pattern, call.precision(guess)];
  return indicesWhere(product.length, (i) => {
    let [left, terms, longest] = [product[i], 0, 0];
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const move = moves[columnIndices[e]];
      left -= values[e] * move;
      terms = Math.hypot(terms, values[e] * move);
      longest = Math.max(longest, Math.abs(move));
    }
    const rounding = precision * Math.abs(call.point.value![i]);
    return longest > 0 && Math.abs(left) > ROUNDINGS * rounding + BENT * terms;
  });
}

/** If some rows fail the short check, all is read again, and the tiny variables take their own size as their bend. */
export async function shorten(call: Call, draft: Draft, check?: CheckProduct): Promise<Draft> {
  const [{ guess, guess: { tuning }, reading: { at } }, { x }] = [draft, call.point];
  const rows = check ? misread(call, draft, check) : [];
  if (rows.length === 0 || !call.mayRepair(guess)) return draft;
  const known = x.map((xj, j) => tuning ? bendAt(tuning, j, xj) : 0);
  const bends = known.map((bend, j) =>
    isTiny(x[j], at.increments[j]) ? Math.min(bend || Infinity, Math.abs(x[j])) : bend
  );
  if (bends.every((bend, j) => 2 * bend >= known[j] && (known[j] > 0 || bend === 0))) return draft;
  return await readAll(
    call,
    { ...guess, tuning: { isSecondOrder: false, ...tuning, bends, x } },
    draft.values,
  );
}

/** The draft with the verdict of the short check. */
export function judgedShort(call: Call, draft: Draft, check?: CheckProduct): Draft {
  if (!check) return draft;
  const [errors, tolerance] = [draft.errors.slice(), call.tolerance(draft.guess)];
  const rows = misread(call, draft, check).filter((i) => errors[i] <= tolerance);
  for (const i of rows) errors[i] = 1;
  return withCause({ ...draft, errors }, rows, "curvature");
}
