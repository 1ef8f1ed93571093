// Which entries vary, and so must be measured. The others are subtracted from each product. NPSOL
// (Gill, Murray, Saunders and Wright, 1986) detects constant entries too; the guard is ours.

import { newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import { expandRows } from "../../base/sparse/compress.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import type { Call } from "./call.ts";
import { type Draft, rowMarks, wholeReader } from "./draft.ts";
import type { Entries, Guess } from "./guess.ts";
import type { Reader } from "./reader.ts";
import { isWorthwhile, widestMarked } from "./readers.ts";
import { type Reading, WIDE_ROWS } from "./reading.ts";

/** An entry varies if two readings differ by so many times the bounds on their rounding. */
const VARIES = 4;
/** An entry that has changed is measured in so many further calls, and then taken as constant again. */
const HEAT = 2;
/**
 * A constant is stale from this share of the tolerance on, since a measured entry of its colour can
 * hide most of its change from the check. A wide row has more curvature in its check, and takes the second share.
 */
const [STALE_IN_TOLERANCE, STALE_IF_WIDE] = [1 / 30, 1 / 10];
/** After a plan has saved too little, the next is made only for so many times the constants. */
const MORE_CONSTANTS = 1.25;
/** With exact doubles, a constant is stale from this share of its row on. */
const STALE_IF_EXACT = 1e-9;

/** The rows that a reading finds so far off that their constants cannot be trusted. */
export function staleRows(call: Call, guess: Guess, reading: Reading): number[] {
  const [tolerance, { rowStarts }] = [call.tolerance(guess), reading.pattern];
  const most = call.isExact && call.precision(guess) === Number.EPSILON ? STALE_IF_EXACT : Infinity;
  return reading.unexplainedRows.filter((i) => {
    const share = rowStarts[i + 1] - rowStarts[i] > WIDE_ROWS ? STALE_IF_WIDE : STALE_IN_TOLERANCE;
    return !(reading.staleness(i) <= Math.min(most, share * tolerance));
  });
}

/** The bound on the rounding of each entry of a reading. */
function entryErrors(
  { rowStarts, columnIndices }: Pattern,
  rounding: Float64Array,
  increments: Float64Array,
  symmetric: boolean,
): Float64Array {
  const errors = newDoubles(columnIndices.length);
  for (let i = 0; i < rounding.length; i++) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const j = columnIndices[e], own = rounding[i] / Math.abs(increments[j]);
      errors[e] = symmetric ? Math.max(own, rounding[j] / Math.abs(increments[i])) : own;
    }
  }
  return errors;
}

/** Whether all the variables of the entries from `start` to `end` have moved. */
function haveMoved(
  columns: Int32Array,
  start: number,
  end: number,
  x: Float64Array,
  last?: Float64Array,
): boolean {
  for (let e = start; e < end; e++) if (x[columns[e]] === last?.[columns[e]]) return false;
  return true;
}

/** Compares the values of a call with the last ones, and fills in the rest of what is known of them. */
function compare({ rowStarts, columnIndices }: Pattern, old: Entries, next: Entries): void {
  const { values, errors, heat, varied } = next;
  for (let i = 0; i + 1 < rowStarts.length; i++) {
    const start = rowStarts[i], end = rowStarts[i + 1];
    let cooling = -1;
    for (let e = start; e < end; e++) {
      const gap = Math.abs(values[e] - old.values[e]);
      if (gap > VARIES * (errors[e] + old.errors[e])) {
        heat[e] = HEAT;
        varied[e] = 1;
        continue;
      }
      // A constant keeps the error of the reading that it came from.
      errors[e] = gap === 0 && old.errors[e] < Infinity ? old.errors[e] : errors[e] || 0;
      if (heat[e] > 0 || old.heat[e] === 0) continue;
      // An entry that has changed before proves nothing by staying, unless all the row's variables have moved.
      if (cooling < 0) cooling = +haveMoved(columnIndices, start, end, next.x!, old.x);
      heat[e] = old.heat[e] - (varied[e] ? cooling : 1);
    }
  }
}

/** What is known of the entries, after a call that has given these values. */
export function entriesAfter(call: Call, { guess, reading }: Draft, values: Float64Array): Entries {
  const { pattern, rounding, at: { increments, point: { x } } } = reading;
  const errors = entryErrors(pattern, rounding, increments, call.settings.symmetric);
  // The check cannot guard the constants of a row that it finds off when that is freshly read.
  const heat = rowMarks(pattern, staleRows(call, guess, reading));
  const next = { x, values, errors, heat, varied: guess.entries.varied.slice() };
  compare(pattern, guess.entries, next);
  return next;
}

/** The marked entries, and all the others on their diagonals. Those may only wait for their variables to move. */
function withDiagonals(pattern: Pattern, marks: Uint8Array): Uint8Array {
  const { shape: [m, n], rowStarts, columnIndices } = pattern;
  const diagonals = expandRows(rowStarts).map((i, e) => columnIndices[e] - i + m);
  const isMarked = newIntegers(m + n);
  diagonals.forEach((d, e) => isMarked[d] |= marks[e]);
  return marks.map((_, e) => isMarked[diagonals[e]]);
}

function isWithin(marks: Uint8Array, others: Uint8Array): boolean {
  for (let e = 0; e < marks.length; e++) if (marks[e] > others[e]) return false;
  return true;
}

/** Whether a reader measures many more entries than are marked. */
function hasCooled({ measures }: Reader, marks: Uint8Array): boolean {
  const count = (some: Uint8Array): number => some.length - countZeros(some);
  return count(measures) > MORE_CONSTANTS * count(marks);
}

/** The reader of the entries that vary, or nothing if it would save too little. */
async function readerOf(
  guess: Guess,
  marks: Uint8Array,
  whole: Reader,
): Promise<Reader | undefined> {
  const { readers, readers: { pattern }, reader: last } = guess;
  const isDirect = whole !== await readers.whole(false);
  // Planning takes time, so it is left out where the widest row shows that it cannot gain.
  const widest = widestMarked(pattern, marks);
  const serves = last && !(isDirect && last.mixesRows) &&
    isWithin(marks, last.measures);
  if (serves && (last.count <= widest || !hasCooled(last, marks))) return last;
  if (!readers.mayMix(isDirect) && !isWorthwhile(widest, whole)) return undefined;
  const least = await readers.of(marks, isDirect);
  if (!isWorthwhile(least.count, whole)) return undefined;

  const likely = withDiagonals(pattern, marks);
  if (!readers.mayMix(isDirect) && widestMarked(pattern, likely) > least.count) return least;
  const wider = await readers.of(likely, isDirect);
  return wider.count <= least.count ? wider : least;
}

function countZeros(heat: Uint8Array): number {
  let count = 0;
  for (let e = 0; e < heat.length; e++) if (heat[e] === 0) count++;
  return count;
}

/** A mark for each entry that is still measured. */
function marksOf(heat: Uint8Array): Uint8Array {
  const marks = new Uint8Array(heat.length);
  for (let e = 0; e < heat.length; e++) if (heat[e] > 0) marks[e] = 1;
  return marks;
}

/** The guess with the reader for its next call. */
export async function withReader(call: Call, guess: Guess): Promise<Guess> {
  const [{ heat }, whole] = [guess.entries, await wholeReader(guess)];
  const constants = countZeros(heat);
  // Without a check, nothing would guard the constants. Nor can it where noisy products are mixed, whose errors would pass for changes.
  const isGuarded = call.settings.hasCheck && !(guess.readers.options.noise && whole.mixesRows);
  if (!isGuarded || constants <= MORE_CONSTANTS * guess.tooFewConstants) {
    return { ...guess, reader: undefined };
  }
  const reader = await readerOf(guess, marksOf(heat), whole);
  return { ...guess, reader, tooFewConstants: reader ? 0 : constants };
}
