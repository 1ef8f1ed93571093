import { maxAbs } from "../../base/numeric/vectors.ts";
import { degreesOf, sidesOf } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { LineSchedule, NEVER, unsolved } from "../../paper/schedule.ts";
import { Buckets } from "./buckets.ts";

/** The classes of variance that lines are sorted into, each twice the one before. */
const CLASSES = 512;

/** By how much a Gaussian solve with so many equations to spare multiplies the variance, for the worst of many lines. */
function amplification(spare: number): number {
  return spare > 2 ? 1 / (spare - 1) : [1000, 30, 3][spare];
}

/**
 * A schedule for the same thresholds that always solves the lines whose entries would come out
 * best. Loud lines, and lines with no equation to spare, wait until they have little left to learn.
 *
 * @param noises The error in the products of each line.
 */
export function quietestFirst(
  pattern: Pattern,
  thresholds: number[],
  noises: Float64Array,
): LineSchedule {
  const symmetric = thresholds.length === 1;
  const sides = sidesOf(pattern, symmetric);
  const degrees = degreesOf(sides);
  const lineSteps = unsolved(pattern, symmetric);
  const loudest = maxAbs(noises) || 1;
  // Errors that travel by several ways are taken to be independent. That is enough for an order.
  const variances = noises.map((noise) => (noise / loudest) ** 2);
  const sideOf = (line: number): number => +(line >= sides[0].count);
  const spare = (line: number): number => thresholds[sideOf(line)] - degrees[line];
  const buckets = new Buckets(degrees.length, 2 * CLASSES);
  const isWaiting = new Uint8Array(degrees.length);
  let first = 0;
  const place = (line: number): void => {
    if (isWaiting[line]) buckets.remove(line);
    isWaiting[line] = +(degrees[line] > 0 && spare(line) >= 0 && lineSteps[line] === NEVER);
    if (!isWaiting[line]) return;
    const rank = Math.floor(Math.log2(variances[line] * amplification(spare(line)))) +
      0.75 * CLASSES;
    const key = 2 * Math.max(0, Math.min(CLASSES - 1, rank)) + sideOf(line);
    buckets.add(line, key);
    first = Math.min(first, key);
  };
  for (let line = 0; line < degrees.length; line++) place(line);
  for (let length = 0;; length++) {
    while (first < 2 * CLASSES && buckets.peek(first) < 0) first++;
    if (first === 2 * CLASSES) return new LineSchedule(pattern, symmetric, lineSteps, length);
    const step: [line: number, variance: number][] = [];
    for (let line; (line = buckets.peek(first)) >= 0; isWaiting[line] = 0) {
      buckets.remove(line);
      lineSteps[line] = length;
      // A typical solve is far better than the worst.
      step.push([line, variances[line] * Math.min(3, amplification(spare(line)))]);
    }
    for (const [line, variance] of step) {
      const { starts, crossing, base, crossBase } = sides[sideOf(line)];
      for (let e = starts[line - base]; e < starts[line - base + 1]; e++) {
        const other = crossBase + crossing[e];
        degrees[other]--;
        variances[other] += variance;
        place(other);
      }
    }
  }
}
