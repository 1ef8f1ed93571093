// Values of single precision show it in their bits, whatever their type. That costs no evaluation,
// and is found anew in each call.

import type { Call } from "./call.ts";
import type { Draft } from "./draft.ts";
import { readAll } from "./first_reading.ts";
import type { Guess } from "./guess.ts";
import { linearize } from "./increments.ts";
import { checkMove } from "./reading.ts";

/** A number with at most so many bits is round, and may be exact in any precision. */
const ROUND_BITS = 16;
/** A plan for noisy products aims at this share of a row's goal, since its rows differ. */
const PLAN_AIM = 1 / 32;

/** Whether some values are those of single precision. Round numbers do not tell. */
export function showsSingle(values: Float64Array): boolean | undefined {
  let isTelling = false;
  for (const value of values) {
    if (value !== Math.fround(value) && Number.isFinite(value)) return false;
    // Adding this multiple and taking it away rounds a double to the bits of a round number.
    const large = value * 2 ** (53 - ROUND_BITS);
    isTelling ||= !Number.isInteger(value) && Math.abs(large + value - large - value) > 0;
  }
  return isTelling || undefined;
}

/** The guess for values of single precision, or for doubles. Exact products need readers to suit. */
function suited(call: Call, last: Guess, isSingle: boolean): Guess {
  const guess = { ...last, isSingle };
  const precision = call.precision(guess);
  if (!call.isExact || precision === (guess.readers.options.noise?.noise ?? Number.EPSILON)) {
    return guess;
  }
  const noise = { noise: precision, tolerance: PLAN_AIM * call.goals(guess)(0) };
  const readers = guess.readers.withNoise(precision > Number.EPSILON ? noise : undefined);
  return { ...guess, readers, reader: undefined };
}

/** The guess with the precision that a call begins with. */
export async function expectPrecision(call: Call, last: Guess): Promise<Guess> {
  const { isExact, settings: { hasCheck }, point } = call;
  if (isExact && hasCheck && last.calls === 0) {
    // A plan depends on the precision, so the first check comes before the first reading.
    const at = linearize(call, last, last.entries.values);
    const moves = checkMove(call, at);
    const [product] = await at.along([moves.slice()]);
    call.earlyCheck = { moves, product };
    return suited(call, last, point.isSingle || Boolean(showsSingle(product)));
  }
  if (isExact) return last.calls === 0 ? suited(call, last, point.isSingle) : last;
  // A small residual has few bits in any precision, so a run of doubles is left only by a check.
  const mayBeSingle = hasCheck && (last.calls === 0 || last.isSingle);
  return suited(call, last, Boolean(mayBeSingle && (showsSingle(point.value!) ?? last.isSingle)));
}

/** Reads again if the values show another precision than the reading was made for. */
export async function confirmSingle(call: Call, draft: Draft): Promise<Draft> {
  const { guess, values, reading: { check: { moved, product } } } = draft;
  const { isExact, point, settings: { hasCheck } } = call;
  const isSingle = isExact
    ? point.isSingle || (hasCheck && showsSingle(product))
    : hasCheck
    ? showsSingle(moved!)
    : undefined;
  if (isSingle === undefined || isSingle === Boolean(guess.isSingle)) return draft;
  const next = suited(call, guess, isSingle);
  const isSame = next.readers === guess.readers && call.precision(next) === call.precision(guess);
  if (isSame) return { ...draft, guess: next };
  const again = await call.unpaid(() => readAll(call, next, values));
  // Small differences of doubles have few bits too, but longer steps give them more.
  return !isExact && isSingle && showsSingle(again.reading.check.moved!) === false ? draft : again;
}
