// Steps that need no solve, because each unknown stands alone in a product.

import type { ColorBlock } from "../operator/query_block.ts";
import type { StepWork } from "./step_work.ts";

/** Reads each unknown off the product of its colour, less the known entries of that colour. */
export function lookUpColors(work: StepWork, { colors, count }: ColorBlock): void {
  const { starts, crossing, base, crossBase, lineSteps, step, positions, y, values, order } = work;
  const known = new Float64Array(step > 0 ? count : 0);
  for (let k = work.from; k < work.to; k++) {
    const i = order[k] - base;
    const start = starts[i];
    const end = starts[i + 1];
    if (step === 0) {
      for (let e = start; e < end; e++) {
        values[positions ? positions[e] : e] = y[i * count + colors[crossing[e]]];
      }
      continue;
    }
    known.fill(0);
    for (let e = start; e < end; e++) {
      const color = colors[crossing[e]];
      if (color >= 0 && lineSteps[crossBase + crossing[e]] < step) {
        known[color] += values[positions ? positions[e] : e];
      }
    }
    for (let e = start; e < end; e++) {
      const color = colors[crossing[e]];
      if (lineSteps[crossBase + crossing[e]] >= step) {
        values[positions ? positions[e] : e] = y[i * count + color] - known[color];
      }
    }
  }
}
