// With A = Aᵀ, an entry and its mirror are one unknown.

import { columnPositions } from "../sparse/lines.ts";
import type { Pattern } from "../sparse/pattern.ts";
import type { Estimate, StepWork } from "./step_work.ts";

/** Two estimates of one unknown give way to their mean, which is no further from the truth. */
function average({ values, errors }: Estimate, e: number, mirror: number): void {
  values[e] = values[mirror] = values[e] + (values[mirror] - values[e]) / 2;
  if (errors) errors[e] = errors[mirror] = Math.hypot(errors[e], errors[mirror]) / 2;
}

/** Hands what a step has learned to the mirror entries. */
export function mirrorStep(work: StepWork, mirrors: Int32Array): void {
  const { starts, crossing, lineSteps, step, values, errors } = work;
  for (let k = work.from; k < work.to; k++) {
    const i = work.order[k];
    for (let e = starts[i]; e < starts[i + 1]; e++) {
      const j = crossing[e];
      if (lineSteps[j] === step && j > i) average(work, e, mirrors[e]);
      if (lineSteps[j] > step) {
        values[mirrors[e]] = values[e];
        if (errors) errors[mirrors[e]] = errors[e];
      }
    }
  }
}

/** Makes an estimate symmetric that was decoded without the use of symmetry. */
export function symmetrize(pattern: Pattern, estimate: Estimate): void {
  columnPositions(pattern).forEach((mirror, e) => {
    if (mirror > e) average(estimate, e, mirror);
  });
}
