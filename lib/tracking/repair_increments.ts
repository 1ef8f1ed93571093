// Reads failing rows again with increments that suit them, and keeps those increments if they do.

import { newDoubles } from "../numeric/allocate.ts";
import type { Pattern } from "../sparse/pattern.ts";
import { type Knowledge, readAndCheck, type Reading } from "./reading.ts";
import { neededIncrements, type RowCheck } from "./row_check.ts";

/** New increments are worth a try if one of them differs by this factor. */
const WORTH_RETUNING = 3;
/** Beyond so many usual increments, the error of a forward difference passes a tenth of the tolerance. */
const LONGEST_FORWARD = 64;
/** A row is smooth, and may gain from the second order, if its misfit has fallen by this factor with its increments. */
const IMPROVED = 2;
/** From this misfit on, an increment reaches across a kink or a singular point, and says nothing of the right length. */
const SINGULAR = 0.1;
/** Mirrors are given up if reading each row by itself takes at most so many times the products. */
const OWN_ROWS_COST = 3;

/** For each variable of some rows, the increment at which curvature would leave the error `aim`. The others get 0. */
function shortestUseful(
  pattern: Pattern,
  check: RowCheck,
  rows: number[],
  aim: number,
): Float64Array {
  const lengths = newDoubles(pattern.shape[1]);
  for (const i of rows) {
    const share = check.misfit(i) < SINGULAR ? Math.min(1, aim / check.misfit(i)) : aim ** 2;
    for (const j of pattern.row(i)) {
      lengths[j] = Math.min(lengths[j] || Infinity, share * Math.abs(check.at.increments[j]));
    }
  }
  return lengths;
}

/**
 * Repairs what it can of some rows, in `reading.values`, for at most `credit` evaluations. Returns
 * the rows that still fail.
 */
export async function repairIncrements(
  knowledge: Knowledge,
  { values, check }: Reading,
  failing: number[],
  credit: number,
): Promise<number[]> {
  const { memory, memory: { pattern }, model } = knowledge;
  const { point, increments } = check.at;
  const [whole, limit] = [await memory.wholeReader(), point.evaluations + credit];
  const usual = model.linearize(point).increments;
  let [rows, last] = [failing, check];
  const left = new Set(failing);
  for (const wantsSecondOrder of [false, true]) {
    const tuned = shortestUseful(pattern, last, rows, model.roundingAim);
    const gain = wantsSecondOrder && !model.isSecondOrder ? 2 : 1;
    const needed = neededIncrements(pattern, last, rows, model.roundingAim / gain);
    const at = model.linearize(point, needed, tuned, wantsSecondOrder || model.isSecondOrder);
    const grows = (factor: number, from: Float64Array): boolean =>
      at.increments.some((step, j) => tuned[j] > 0 && Math.abs(step / from[j]) > factor);
    const changes = grows(WORTH_RETUNING, increments) ||
      at.increments.some((step, j) =>
        tuned[j] > 0 && Math.abs(increments[j] / step) > WORTH_RETUNING
      );
    if (!wantsSecondOrder && !changes && !whole.mixesRows) return failing;
    const isLong = grows(LONGEST_FORWARD, usual);

    let reader = await memory.rowReader(rows, { ...memory.options, symmetric: false });
    if (reader.count > OWN_ROWS_COST * whole.count) reader = whole;
    if (point.evaluations + at.cost * (reader.count + 1) > limit) break;
    const trial = values.slice();
    const verdict = await readAndCheck(knowledge, reader, at, trial);
    // An increment that is lost in rounding gives a row of zeros, with which the check agrees.
    const isLost = (i: number): boolean => verdict.entries[i] === 0 && check.entries[i] > 0;
    const repaired = rows.filter((i) => !verdict.fails(i, model.tolerance) && !isLost(i));
    for (const i of repaired) {
      const [start, end] = pattern.rowStarts.subarray(i, i + 2);
      values.set(trial.subarray(start, end), start);
      check.rounding[i] = verdict.rounding[i] / verdict.shortest[i] * check.shortest[i];
      left.delete(i);
      for (const j of changes ? pattern.row(i) : []) {
        model.increments.kept[j] = Math.abs(at.increments[j]);
      }
    }
    if (repaired.length > 0) {
      model.increments.isTuning ||= changes;
      // The second order doubles the cost of every call, which pays only if it settles all the rows.
      model.isSecondOrder ||= wantsSecondOrder && isLong && left.size === 0;
      if (!changes && reader !== whole) memory.restrict({ symmetric: false });
    }
    const mayGain = (i: number): boolean =>
      last.blur(i) > model.tolerance || IMPROVED * verdict.misfit(i) < last.misfit(i);
    rows = rows.filter((i) => left.has(i) && mayGain(i));
    if (2 * rows.length <= left.size) break;
    last = verdict;
  }
  return [...left];
}
