// The check of a discovery: each row against a fresh random product.

import type { Findings } from "./found_entries.ts";
import type { Standard } from "./line_solver.ts";
import { newDoubles } from "../numeric/allocate.ts";
import type { Answer } from "../operator/query_block.ts";

export interface FindingsCheck {
  residual: Float64Array;
  /** The rows that break the promise. */
  failing: number[];
  /** Those, and the rows that came near. */
  doubtful: number[];
  /** Whether a row is much worse than it claims. */
  isSurprising: boolean;
}

/** `sizes` are about the norms of the rows, and `even` is the noise that every row has. */
export function checkFindings(
  findings: Findings,
  { z, y }: Answer,
  { allowed, noise }: Standard,
  sizes: Float64Array,
  even: number,
): FindingsCheck {
  const { heads, links, numbers, resolutions } = findings;
  const check: FindingsCheck = {
    residual: newDoubles(y.length),
    failing: [],
    doubtful: [],
    isSurprising: false,
  };
  const first = findings.first(1);
  // One product can understate an error tenfold. Among few rows, one such would spoil the whole matrix.
  const share = Math.min(0.5, Math.sqrt(y.length) / 60);
  for (let i = 0; i < y.length; i++) {
    let [sum, variance, squares] = [y[i], 0, 0];
    for (let end = heads[i]; end >= 0; end = links[2 * end]) {
      const term = numbers[end & ~1] * z[links[2 * end + 1] - first];
      sum -= term, squares += term * term, variance += numbers[end | 1] ** 2;
    }
    const size = Math.max(sizes[i], Math.sqrt(squares));
    const own = noise.relative * size + even + (noise.floors?.[i] ?? 0);
    const [gap, error] = [Math.abs(check.residual[i] = sum), Math.sqrt(variance)];
    const unavoidable = 8 * own * Math.sqrt(1 + findings.degrees[i]);
    const isLoose = 3 * error > Math.max(allowed[i], 6 * unavoidable);
    const exceeds = (limit: number): boolean => isLoose || !(gap <= Math.max(limit, unavoidable));
    if (exceeds(share * allowed[i])) check.failing.push(i);
    if (exceeds(share * allowed[i] / 3)) check.doubtful.push(i);
    check.isSurprising ||= exceeds(Math.max(8 * error, resolutions[i] / 4, 1e-13 * size));
  }
  return check;
}
