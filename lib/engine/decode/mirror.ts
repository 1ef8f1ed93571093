// With A = Aᵀ, an entry and its mirror are one unknown.

import { columnPositions } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import type { Estimate, StepWork } from "./step_work.ts";

/** The mean of two estimates, each weighted by the inverse square of its error. */
export function weightedMean(a: number, errorA: number, b: number, errorB: number): number {
  if (errorB < errorA) return weightedMean(b, errorB, a, errorA);
  const ratio = errorA === errorB ? 1 : (errorA / errorB) ** 2;
  return a + (b - a) * (ratio / (1 + ratio));
}

/**
 * The estimates of an entry from its rows i and j give way to their mean. Without weights, that is
 * no further from the truth than they are.
 */
function average(
  { values, errors, loudness }: Estimate,
  e: number,
  mirror: number,
  i: number,
  j: number,
): void {
  values[e] = values[mirror] = weightedMean(
    values[e],
    loudness?.[i] ?? 1,
    values[mirror],
    loudness?.[j] ?? 1,
  );
  if (errors) errors[e] = errors[mirror] = Math.hypot(errors[e], errors[mirror]) / 2;
}

/** Hands what a step has learned to the mirror entries. */
export function mirrorStep(work: StepWork, mirrors: Int32Array): void {
  const { starts, crossing, lineSteps, step, values, errors } = work;
  for (let k = work.from; k < work.to; k++) {
    const i = work.order[k];
    for (let e = starts[i]; e < starts[i + 1]; e++) {
      const j = crossing[e];
      if (lineSteps[j] === step && j > i) average(work, e, mirrors[e], i, j);
      if (lineSteps[j] > step) {
        values[mirrors[e]] = values[e];
        if (errors) errors[mirrors[e]] = errors[e];
      }
    }
  }
}

/** Makes an estimate symmetric that was decoded without the use of symmetry. */
export function symmetrize(pattern: Pattern, estimate: Estimate): void {
  const { columnIndices } = pattern;
  columnPositions(pattern).forEach((mirror, e) => {
    if (mirror > e) average(estimate, e, mirror, columnIndices[mirror], columnIndices[e]);
  });
}
