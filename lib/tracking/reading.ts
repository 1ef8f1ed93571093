// One reading of a derivative: the entries that vary, the check, and the constants that the check finds stale.

import { TINIEST } from "../derivatives/bounds.ts";
import { newDoubles } from "../numeric/allocate.ts";
import { distance } from "../numeric/norm.ts";
import { FLOAT32_NOISE } from "../operator/operator.ts";
import { worstFirst } from "../verify/row_norms.ts";
import type { DifferenceModel } from "./difference_model.ts";
import type { EntryMemory } from "./entry_memory.ts";
import { Linearization, type TrackedPoint } from "./linearization.ts";
import type { Reader } from "./readers.ts";
import {
  type CheckDirections,
  movesOf,
  neededIncrements,
  RowCheck,
  WIDE_ROWS,
} from "./row_check.ts";

/** Curvature may take up so many times the threshold for staleness. A row with more is measured whole. */
const MOST_SLACK = 3;

/** What a tracker knows. */
export interface Knowledge {
  memory: EntryMemory;
  model: DifferenceModel;
  /** Nothing if the tracker makes no checks. */
  checks?: CheckDirections;
}

/** The values at a point, with their check. */
export interface Reading {
  values: Float64Array;
  check: RowCheck;
  /** The products that the entries have taken. */
  spent: number;
  /** The rows in which the check is too coarse to guard constants. */
  unguarded: number[];
}

/** Reads the entries of a reader into `values`, and checks the rows in the same round. */
export async function readAndCheck(
  { memory, model, checks }: Knowledge,
  reader: Reader,
  at: Linearization,
  values: Float64Array,
): Promise<RowCheck> {
  const { pattern, pattern: { shape: [m, n] } } = memory;
  const canReverse = (j: number): boolean =>
    model.isExact || model.increments.canReverse(at.point.x, j, at.increments[j]);
  const moves = checks
    ? movesOf(at, checks.next(await memory.wholeReader(), canReverse))
    : newDoubles(n);
  const [product = newDoubles(m)] = await reader.read(at, values, checks ? [moves.slice()] : []);
  if (at.point.jvp?.float32 || at.point.vjp?.float32) {
    model.setPrecision(Math.max(model.precision, FLOAT32_NOISE));
  }
  return new RowCheck(pattern, values, at, { moves, product }, model.precisions);
}

/** The products at a point. Tuned increments follow the rounding that the last matrix predicts there. */
function linearizeAt(
  point: TrackedPoint,
  { memory: { pattern, values }, model }: Knowledge,
): Linearization {
  const usual = model.linearize(point);
  if (!model.increments.isTuning) return usual;
  const none = { moves: newDoubles(pattern.shape[1]), product: newDoubles(pattern.shape[0]) };
  // A tuned increment is far shorter than the usual one, so its own change adds no rounding.
  const still = new Linearization(point, usual.scheme, usual.increments.map(() => TINIEST));
  const forecast = new RowCheck(pattern, values, still, none, model.precisions);
  return model.linearize(
    point,
    neededIncrements(pattern, forecast, none.product.keys(), model.roundingAim),
  );
}

/** Reads the derivative at a point. With `isWhole`, no entry is taken as constant. */
export async function readAt(
  point: TrackedPoint,
  knowledge: Knowledge,
  isWhole = false,
): Promise<Reading> {
  const { memory, memory: { pattern, slack }, model, checks } = knowledge;
  const reader = await (isWhole || !checks ? memory.wholeReader() : memory.reader());
  const [at, values] = [linearizeAt(point, knowledge), memory.values.slice()];
  const whole = await memory.wholeReader();
  if (reader !== whole && whole.count > WIDE_ROWS) {
    // The constants of a row share the rounding of one f(x), which would add up over like signs.
    model.reverseSome(at, () => checks!.random.sign() < 0);
  }
  let check = await readAndCheck(knowledge, reader, at, values);

  // The function may have a state of its own, which has changed since its value was remembered.
  const isNewMisfit = (_: number, i: number): boolean =>
    check.misfit(i) > model.tolerance && !memory.rough.has(i);
  if (point.isRemembered && check.residuals.some(isNewMisfit)) {
    const remembered = point.value!;
    if (distance(await point.evaluate(), remembered) > 0) {
      return await readAt(point, knowledge, isWhole);
    }
  }

  const { staleFrom } = model;
  const hasConstants = (i: number): boolean =>
    reader.measures.subarray(pattern.rowStarts[i], pattern.rowStarts[i + 1]).includes(0);
  const stale = reader === whole ? [] : worstFirst(
    slack.length,
    (i) => !(check.staleness(i) <= staleFrom + slack[i]) && hasConstants(i),
    () => 0,
  );
  if (stale.length === 0) return { values, check, spent: reader.count, unguarded: [] };
  const again = await memory.rowReader(stale);
  await again.read(at, values, []);
  check = new RowCheck(pattern, values, at, check.check, model.precisions);
  const unguarded = stale.filter((i) => !(check.staleness(i) <= MOST_SLACK * staleFrom));
  for (const i of stale) slack[i] = Math.min(2 * check.staleness(i), MOST_SLACK * staleFrom) || 0;
  return { values, check, spent: reader.count + again.count, unguarded };
}
