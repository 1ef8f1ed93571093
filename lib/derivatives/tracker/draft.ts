// The matrix of a call while it is being worked on: for each row, the best values that any reading
// has given, with their error. Each step of the ladder takes a draft and returns a better one.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { firstNonFinite, maxAbs } from "../../base/numeric/vectors.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { indicesAbove } from "../../engine/verify/row_norms.ts";
import type { Call } from "./call.ts";
import type { Guess } from "./guess.ts";
import { alternating, linearize } from "./increments.ts";
import type { Linearization } from "./linearization.ts";
import type { Reader } from "./reader.ts";
import { checkMove, Reading } from "./reading.ts";
import type { Cause } from "./warnings.ts";

export type Finding = Cause | "stationary";

export interface Draft {
  /** The guess as far as this call has revised it. */
  readonly guess: Guess;
  readonly values: Float64Array;
  /** The error of each row, against its norm. */
  readonly errors: Float64Array;
  /** The latest reading of the rows that fail. */
  readonly reading: Reading;
  /** The causes that have been measured. A stationary row has no slope, and passes. */
  readonly causes: ReadonlyMap<number, Finding>;
}

/** A draft, with a matrix of about the right size for the rows that it has lost. */
export type Sized = Draft & { readonly likely?: Float64Array };

/** The reader of all the entries, under a guess. */
export function wholeReader({ readers, directCalls, outside }: Guess): Promise<Reader> {
  return readers.whole(directCalls > 1 || outside.size > 0 && readers.options.mayPeel);
}

/** A mark for each entry of some rows. */
export function rowMarks({ nnz, rowStarts }: Pattern, rows: Iterable<number>): Uint8Array {
  const marks = new Uint8Array(nnz);
  for (const i of rows) marks.fill(1, rowStarts[i], rowStarts[i + 1]);
  return marks;
}

/** The products of a call under a guess. */
export async function productsUnder(
  call: Call,
  guess: Guess,
  values: Float64Array,
): Promise<Linearization> {
  const at = linearize(call, guess, values);
  const colors = guess.outside.size > 0 && (await wholeReader(guess)).colors;
  return colors ? alternating(call, at, colors) : at;
}

/** Measures the entries of a reader, takes the others from `known`, and checks all the rows in the same round. */
export async function read(
  call: Call,
  guess: Guess,
  reader: Reader,
  known: Float64Array,
  products?: Linearization,
): Promise<Reading> {
  const [at, values] = [products ?? await productsUnder(call, guess, known), known.slice()];
  const { shape: [m, n] } = guess.readers.pattern;
  const early = call.earlyCheck;
  call.earlyCheck = undefined;
  const isDue = call.settings.hasCheck && !early;
  const moves = isDue
    ? checkMove(call, at, await wholeReader(guess))
    : early?.moves ?? newDoubles(n);
  const [product = early?.product ?? newDoubles(m)] = await reader.read(
    at,
    values,
    isDue ? [moves.slice()] : [],
  );
  return new Reading(call, guess, values, at, {
    moves,
    product,
    moved: at.lastValue,
  });
}

/** The draft that is just one reading. */
export function draftOf(guess: Guess, reading: Reading): Draft {
  const errors = reading.blurs.slice();
  const rows = firstNonFinite(errors) < 0 ? reading.unexplainedRows : errors.keys();
  for (const i of rows) errors[i] = reading.error(i);
  return { guess, values: reading.values, errors, reading, causes: new Map() };
}

/** Whether a row has a slope, or may have one, that the increments do not show. */
export function isHidden(cause?: Finding): cause is "flat" | "lost" {
  return cause === "flat" || cause === "lost";
}

/** Whether a row is zero, and was not in the last call, or had a hidden slope then. */
export function isNewlyZero(
  { guess, reading: { sizes, pattern: { rowStarts } } }: Draft,
  i: number,
): boolean {
  return sizes[i] === 0 && rowStarts[i + 1] > rowStarts[i] &&
    (isHidden(guess.suspects.get(i)) ||
      maxAbs(guess.entries.values, rowStarts[i], rowStarts[i + 1]) > 0);
}

/** An increment that is lost in rounding gives a row of zeros, with which the check agrees. So zeros do not refute a slope. */
export function isLost({ values, causes }: Draft, reading: Reading, i: number): boolean {
  const { rowStarts } = reading.pattern;
  return reading.sizes[i] === 0 && reading.at.stencil !== undefined &&
    (isHidden(causes.get(i)) ||
      maxAbs(values, rowStarts[i], rowStarts[i + 1]) > 0);
}

/** The draft with some rows of another reading, wherever their errors are less than `limit`. By default that is the draft's own. */
export function withRows(
  draft: Draft,
  reading: Reading,
  rows: Iterable<number>,
  errorOf = (i: number): number => reading.error(i),
  limit = (i: number): number => draft.errors[i],
): Draft {
  const { rowStarts } = reading.pattern;
  const [values, errors] = [draft.values.slice(), draft.errors.slice()];
  for (const i of rows) {
    const error = errorOf(i);
    if (!(error <= limit(i) && error < Infinity) || isLost(draft, reading, i)) continue;
    values.set(reading.values.subarray(rowStarts[i], rowStarts[i + 1]), rowStarts[i]);
    errors[i] = error;
  }
  return { ...draft, values, errors, reading };
}

/** The draft with a cause for some rows. */
export function withCause(draft: Draft, rows: Iterable<number>, cause: Finding): Draft {
  const causes = new Map(draft.causes);
  for (const i of rows) causes.set(i, cause);
  return { ...draft, causes };
}

/** The rows that miss their goals, and for which something may yet be done. */
export function failing(call: Call, { guess, errors, causes }: Draft): number[] {
  const goal = call.goals(guess);
  return indicesAbove(errors, call.tolerance(guess)).filter((i) =>
    errors[i] > goal(i) && !guess.outside.has(i) && causes.get(i) !== "undefined"
  );
}
