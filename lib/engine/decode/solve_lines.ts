import { leastSquares } from "../../base/numeric/least_squares.ts";
import { addRow } from "../../base/numeric/vectors.ts";
import type { StepWork } from "./step_work.ts";

/** Solves each line of a step from dense queries, in plain TypeScript: the reference solver. */
export function solveLines(work: StepWork): void {
  const { starts, crossing, base, crossBase, lineSteps, step, positions } = work;
  const { z, y, values, errors, outside } = work;
  const q = work.block.count;
  const rhs = new Float64Array(q);
  const spread = errors && new Float64Array(q);
  const targets: number[] = [];
  let g = new Float64Array();
  for (let k = work.from; k < work.to; k++) {
    const i = work.order[k] - base;
    const most = Math.min(q, starts[i + 1] - starts[i]);
    if (g.length < most * q) g = new Float64Array(most * q);
    rhs.set(y.subarray(i * q, (i + 1) * q));
    let s = 0;
    for (let e = starts[i]; e < starts[i + 1]; e++) {
      const j = crossing[e];
      const position = positions ? positions[e] : e;
      if (lineSteps[crossBase + j] < step) addRow(rhs, 0, -values[position], z, j * q, q);
      else {
        g.set(z.subarray(j * q, (j + 1) * q), s * q);
        targets[s++] = position;
      }
    }
    const deviation = leastSquares(g, rhs, s, q, spread) / Math.sqrt(q - s);
    for (let u = 0; u < s; u++) {
      values[targets[u]] = rhs[u];
      if (errors) errors[targets[u]] = deviation * spread![u];
    }
    if (outside) outside[base + i] = deviation;
  }
}
