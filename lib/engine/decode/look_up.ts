// Steps that need no solve, because each unknown stands alone in a product.

import { norm } from "../../base/numeric/vectors.ts";
import type { ColorBlock } from "../../base/operator/query_block.ts";
import type { StepWork } from "./step_work.ts";

/** Reads each unknown off the product of its colour, less the known entries of that colour. */
export function lookUpColors(work: StepWork, { colors, count }: ColorBlock): void {
  const { starts, crossing, base, crossBase, lineSteps, step, positions, y, values, order } = work;
  const known = new Array<number>(step > 0 ? count : 0).fill(0);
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
    for (let e = start; e < end; e++) known[Math.max(0, colors[crossing[e]])] = 0;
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

/** Estimates each entry by the mean of its probes, and its error by their spread. */
export function averageProbes(work: StepWork, { colors, count, repeats, signs }: ColorBlock): void {
  const { starts, crossing, y, values, errors } = work;
  const samples = new Float64Array(repeats);
  for (let k = work.from; k < work.to; k++) {
    const i = work.order[k];
    for (let e = starts[i]; e < starts[i + 1]; e++) {
      const j = crossing[e];
      let mean = 0;
      for (let r = 0; r < repeats; r++) {
        samples[r] = signs![j * repeats + r] * y[i * count + colors[j] * repeats + r];
        mean += (samples[r] - mean) / (r + 1);
      }
      for (let r = 0; r < repeats; r++) samples[r] -= mean;
      values[e] = mean;
      if (errors) errors[e] = norm(samples) / Math.sqrt(repeats * (repeats - 1));
    }
  }
}

/** Copies whole lines out of the products with unit vectors: the k-th line from the k-th product. */
export function readLines(work: StepWork): void {
  const { starts, crossing, base, crossBase, lineSteps, step, positions, y, values, outside } =
    work;
  const { count } = work.block;
  const seen = new Float64Array(y.length / count);
  // With symmetry, an entry that a later line will not see stands for its mirror too.
  const later = base === crossBase ? Math.SQRT2 : 1;
  for (let k = 0; k < count; k++) {
    const i = work.order[work.from + k] - base;
    for (let j = 0; j < seen.length; j++) {
      const turn = lineSteps[crossBase + j];
      seen[j] = y[j * count + k] * (turn < step ? 0 : turn > step ? later : 1);
    }
    for (let e = starts[i]; e < starts[i + 1]; e++) {
      values[positions ? positions[e] : e] = y[crossing[e] * count + k];
      seen[crossing[e]] = 0;
    }
    if (outside) outside[base + i] = norm(seen);
  }
}
