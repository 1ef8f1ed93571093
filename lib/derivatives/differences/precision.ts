// Measures how precise a function is, from the differences of its values along a short line, as in
// Moré and Wild, "Estimating computational noise" (2011).

import { type Diagnostic, diagnostic, figure } from "../../base/diagnostics.ts";
import { Random } from "../../base/numeric/random.ts";
import { maxAbs, median } from "../../base/numeric/vectors.ts";
import type { Neighborhood } from "../../base/operator/differenced.ts";
import { FLOAT32_NOISE } from "../../base/operator/operator.ts";
import { AMPLY, MOST_NOISE } from "../../engine/verify/margins.ts";
import { differenceInPlace } from "../sparsity/kinks.ts";

/** The points on the line. They give seven third differences, so that a kink does not reach the median. */
const NOISE_POINTS = 10;
/** Their spacing, as a share of the scale: far above single precision, and so short that the third differences of a smooth function are 1e-13. */
export const SPACING = 2 ** -14;
/** A second look takes this share of the spacing, which is still a few units of single precision. */
const CLOSER = 2 ** -8;
/** The median third difference of noise with deviation 1: √20 times that of a normal variable's size. */
const MEDIAN_DIFFERENCE = 3;
/** Noise below this share of an output's size does no harm to the usual increments. */
export const HARMLESS_NOISE = 4e-12;
/** The rounding of single precision has a deviation of about a quarter of its unit, and several roundings add up. */
const UNIT_PER_DEVIATION = 4;
/** A measured precision within this factor of single precision is taken for it. */
const LIKE_SINGLE = 16;

/** The values are used up. */
function thirdDifferences(line: Float64Array): Float64Array {
  for (let order = 0; order < 3; order++) differenceInPlace(line, line.length - order);
  return line.subarray(0, line.length - 3);
}

/** The deviation of the noise in some values. Curvature does not count, whose differences keep their sign. */
function noiseIn(line: Float64Array): number {
  const differences = thirdDifferences(line);
  const turns = differences.filter((d, k) => k > 0 && d * differences[k - 1] < 0).length;
  return turns < 2 ? 0 : median(differences.map(Math.abs)) / MEDIAN_DIFFERENCE;
}

type Near = Omit<Neighborhood, "precision" | "isBounded">;
type Evaluate = (points: Float64Array[]) => Promise<Float64Array[]>;

/** For each output, the relative error that its values show. It is NaN where an output does not move. */
export async function measurePrecisions(
  near: Near,
  evaluate: Evaluate,
  seed: number,
): Promise<Float64Array> {
  const lineOf = await linesFrom(near, SPACING, evaluate, seed);
  const precisions = near.value.map((value, i) => {
    const line = lineOf(i);
    const change = Math.abs(line.at(-1)! - line[0]);
    // The terms of an output are about as large as its slope times the scales.
    const size = Math.abs(value) + change / (NOISE_POINTS * SPACING);
    return change > 0 && change < Infinity ? UNIT_PER_DEVIATION * noiseIn(line) / size : NaN;
  });
  if (!precisions.some((precision) => precision > HARMLESS_NOISE)) return precisions;
  // A function that turns fast looks noisy too, but it is smooth on a closer look.
  const closerLineOf = await linesFrom(near, CLOSER * SPACING, evaluate, seed);
  return precisions.map((precision, i) => {
    const line = closerLineOf(i);
    const isStepped = line.some((value, k) => value === line[k - 1]);
    // Rounding along a line can be so regular that most differences vanish, so the largest counts.
    const noise = maxAbs(thirdDifferences(line)) / MEDIAN_DIFFERENCE;
    // Near zero, rounding shrinks with the spacing too, but no faster.
    return !isStepped && AMPLY * noise < CLOSER * noiseIn(lineOf(i)) ? 0 : precision;
  });
}

/** Evaluates along a line from x, and gives the values of any one output. */
async function linesFrom(
  { x, value, scales, lower, upper }: Near,
  spacing: number,
  evaluate: Evaluate,
  seed: number,
): Promise<(output: number) => Float64Array> {
  const random = new Random(seed);
  const move = x.map((xj, j) => {
    const [up, down] = [upper[j] - xj, xj - lower[j]];
    const length = Math.min(spacing * scales[j], Math.max(up, down) / 2 / NOISE_POINTS);
    return (up >= down ? length : -length) * (1 + random.uniform()) / 2;
  });
  const points = Array.from(
    { length: NOISE_POINTS - 1 },
    (_, k) => x.map((xj, j) => xj + (k + 1) * move[j]),
  );
  const values = [value, ...await evaluate(points)];
  return (i) => Float64Array.from(values, (each) => each[i]);
}

/** The precision of most of some outputs, if it is much worse than that of doubles. */
export function commonPrecision(precisions: Float64Array): number | undefined {
  const measured = precisions.filter((precision) => precision >= 0);
  const precision = measured.length > 0 ? Math.min(MOST_NOISE, median(measured)) : 0;
  if (precision <= HARMLESS_NOISE) return undefined;
  return isLikeSingle(precision) ? Math.max(precision, FLOAT32_NOISE) : precision;
}

function isLikeSingle(precision: number): boolean {
  return precision > FLOAT32_NOISE / LIKE_SINGLE && precision < FLOAT32_NOISE * LIKE_SINGLE;
}

/** Tells the user of a precision that had to be measured. */
export function precisionWarning(precision: number): Diagnostic {
  const cause = isLikeSingle(precision)
    ? "as if it were computed in single precision"
    : "as behind an inner iteration, or where large terms cancel";
  const level = figure(precision);
  const message = `The function's values are precise only to about ${level}, ${cause}. ` +
    `Longer steps were taken to suit. Give \`precision: ${level}\` to save measuring it`;
  return diagnostic("precision", message);
}
