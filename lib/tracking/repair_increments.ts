// Reads failing rows again with increments that suit them, and keeps those increments if they do.

import { type Knowledge, readAndCheck, type Reading } from "./reading.ts";
import { neededIncrements } from "./row_check.ts";

/** New increments are worth a try if one of them differs by this factor. */
const WORTH_RETUNING = 3;
/** Beyond so many usual increments, the error of a forward difference passes a tenth of the tolerance. */
const LONGEST_FORWARD = 64;
/** A row is smooth, and may gain from the second order, if its misfit has fallen by this factor with its increments. */
const IMPROVED = 2;
/** Mirrors are given up if reading each row by itself takes at most so many times the products. */
const OWN_ROWS_COST = 3;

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
    const tuned = new Uint8Array(pattern.shape[1]);
    for (const i of rows) for (const j of pattern.row(i)) tuned[j] = 1;
    const gain = wantsSecondOrder && !model.isSecondOrder ? 2 : 1;
    const needed = neededIncrements(pattern, last, rows, model.roundingAim / gain);
    const at = model.linearize(point, needed, tuned, wantsSecondOrder || model.isSecondOrder);
    const grows = (factor: number, from: Float64Array): boolean =>
      at.increments.some((step, j) => tuned[j] && Math.abs(step / from[j]) > factor);
    const changes = grows(WORTH_RETUNING, increments) ||
      at.increments.some((step, j) => tuned[j] && Math.abs(increments[j] / step) > WORTH_RETUNING);
    if (!wantsSecondOrder && !changes && !whole.mixesRows) return failing;
    const isLong = grows(LONGEST_FORWARD, usual);

    let reader = await memory.rowReader(rows, { ...memory.options, symmetric: false });
    if (reader.count > OWN_ROWS_COST * whole.count) reader = whole;
    if (point.evaluations + at.cost * (reader.count + 1) > limit) break;
    const trial = values.slice();
    const verdict = await readAndCheck(knowledge, reader, at, trial);
    const repaired = rows.filter((i) => !verdict.fails(i, model.tolerance));
    for (const i of repaired) {
      const [start, end] = pattern.rowStarts.subarray(i, i + 2);
      values.set(trial.subarray(start, end), start);
      check.rounding[i] = verdict.rounding[i] / verdict.shortest[i] * check.shortest[i];
      left.delete(i);
      for (const j of changes ? pattern.row(i) : []) model.increments.tuned[j] = 1;
    }
    if (repaired.length > 0) {
      model.increments.isTuning ||= changes;
      model.isSecondOrder ||= wantsSecondOrder && isLong;
      if (!changes && reader !== whole) memory.restrict({ symmetric: false });
    }
    rows = rows.filter((i) =>
      left.has(i) &&
      (last.blur(i) > model.tolerance || IMPROVED * verdict.misfit(i) < last.misfit(i))
    );
    if (rows.length === 0) break;
    last = verdict;
  }
  return [...left];
}
