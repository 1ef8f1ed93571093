// Finds the outputs that are not smooth at x, or between x and the base of a search. Along a line,
// the differences of a smooth function shrink with their order, and those at a kink do not.

import { maxAbs } from "../../base/numeric/vectors.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import type { Allowance } from "./allowance.ts";
import { type Moves, partWay, type Segment } from "./moves.ts";
import { ABOVE_ROUNDING, type RoundingFloors } from "./rounding_floors.ts";

/** The points on the line from x to the base. With fewer, a weak kink would hide under curvature. */
const LINE_POINTS = 8;
/** The most evaluations that the tests for kinks take at one point: on the line, or twice around x. */
export const KINK_TESTS = 14;
/** A difference of a smooth function is below this share of the largest that is two orders lower. */
const SHRINKING = 0.2;
/** A value is rounded by at most so many units in the last place of its terms. */
const ROUNDED_PLACES = 4;

/** Replaces the first `length` numbers by their differences, of which there is one less. */
export function differenceInPlace(numbers: Float64Array, length: number): void {
  for (let k = 0; k + 1 < length; k++) numbers[k] = numbers[k + 1] - numbers[k];
}

/** What is known of a function's outputs. */
interface Outputs {
  rounding: RoundingFloors;
  pattern: Pattern;
}

/** The outputs whose values, at evenly spaced points, lie on no smooth curve. */
function roughAlong(
  values: Float64Array[],
  { rounding, pattern: { rowStarts } }: Outputs,
): number[] {
  const line = new Float64Array(values.length);
  return indicesWhere(values[0].length, (i) => {
    for (let k = 0; k < line.length; k++) line[k] = values[k][i];
    for (let length = line.length; length > 3; length--) differenceInPlace(line, length);
    // The roundings of a long sum add up by chance.
    const places = Math.max(ROUNDED_PLACES, Math.sqrt(rowStarts[i + 1] - rowStarts[i]));
    const noise = places * Number.EPSILON * rounding.sizeOf(i) +
      rounding.floors[i] / ABOVE_ROUNDING;
    // Each order of differences can double the noise.
    const highest = Math.abs(line[0] - 2 * line[1] + line[2]);
    return highest > 2 ** (line.length - 1) * noise && highest > SHRINKING * maxAbs(line, 0, 3);
  });
}

/** The outputs with a kink on a move, at whose ends the function is known. */
export async function kinksAlong(
  allowance: Allowance,
  move: Segment,
  [first, last]: Float64Array[],
  outputs: Outputs,
): Promise<number[]> {
  const points = Array.from(
    { length: LINE_POINTS - 2 },
    (_, k) => partWay(move, (k + 1) / (LINE_POINTS - 1)),
  );
  return roughAlong([first, ...await allowance.spendDefined(points), last], outputs);
}

/** The outputs with a kink at x itself, where the function has `value`. */
export async function kinksAt(
  allowance: Allowance,
  moves: Moves,
  value: Float64Array,
  mayCross: boolean,
  outputs: Outputs,
): Promise<number[]> {
  const at = (lengths: number[]): Promise<Float64Array[]> =>
    allowance.spendDefined(lengths.map((times) => moves.near(times, true, mayCross)));
  return roughAlong([...await at([-2, -1]), value, ...await at([1, 2])], outputs);
}
