// The error of Gaussian peeling, foretold from the schedule alone. A line with s unknowns and q
// queries turns noise of variance v into errors of variance v/χ²(q − s + 1). That is exact if no two
// lines share rows of the queries, and it takes one pass and no solve.

import { free, newDoubles } from "../../base/numeric/allocate.ts";
import { gaussians } from "../../base/numeric/gaussian.ts";
import type { LineSchedule } from "../../paper/schedule.ts";

/** A power of two. The draws are used over and over, but for the rare ones that decide. */
const POOL = 2 ** 12;

/** The typical relative error of decoding products with that noise from `counts` right and left queries. */
export function forecast(schedule: LineSchedule, counts: number[], noise: number): number {
  const { lineSteps, order, pattern: { nnz } } = schedule;
  const squares = gaussians(POOL, 0).map((x) => x * x);
  // For each line, the squared errors of the entries that it will know.
  const loads = newDoubles(lineSteps.length);
  let total = 0, drawn = 0, turn = 0;
  for (let step = 0; step < schedule.length; step++) {
    const { starts, crossing, base, crossBase } = schedule.sideOf(step);
    const q = counts[schedule.solvesRows(step) ? 0 : 1];
    for (let k = schedule.starts[step]; k < schedule.starts[step + 1]; k++) {
      const start = starts[order[k] - base], end = starts[order[k] - base + 1];
      let spare = q - (end - start);
      for (let e = start; step > 0 && e < end; e++) {
        spare += +(lineSteps[crossBase + crossing[e]] < step);
      }
      // The golden ratio's multiples visit the tail as often as they should, and no more.
      const u = spare < 2 ? (++turn * 0.6180339887498949) % 1 : 0;
      const chiSquare = spare === 0 ? 1.57 * u * u : spare === 1 ? 2 * u : spare - 1;
      const variance = (loads[order[k]] + end - start) / chiSquare;
      for (let e = start; e < end; e++) {
        const other = crossBase + crossing[e];
        if (lineSteps[other] < step) continue;
        const squared = variance * squares[drawn++ & (POOL - 1)];
        total += squared;
        // With symmetry two lines of one step can cross, and neither hears of the other's error.
        if (lineSteps[other] > step) loads[other] += squared;
      }
    }
  }
  free(loads);
  return Math.max(noise, Number.EPSILON) * Math.sqrt(total / nnz);
}
