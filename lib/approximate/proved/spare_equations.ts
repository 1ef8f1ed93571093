// How well a joint fit pins down each entry, from the pattern and the numbers of queries alone.

import { expandRows } from "../../base/sparse/compress.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";

/** For each entry, the sum of a number of its row and one of its column. */
export function sumOverLines(pattern: Pattern, [ofRow, ofColumn]: Float64Array[]): Float64Array {
  const { shape: [m], rowStarts, columnIndices } = pattern;
  const sums = new Float64Array(pattern.nnz);
  for (let i = 0; i < m; i++) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const j = columnIndices[e];
      // With one side, the lines are symmetric, and a diagonal entry has only one.
      sums[e] = ofRow[i] + (ofColumn ? ofColumn[j] : i === j ? 0 : ofRow[j]);
    }
  }
  return sums;
}

/**
 * The equations u that each line has to spare, for the rows and for the columns. Two lines share
 * the work of fitting an entry in proportion to what they can spare, so u = q − Σ u/(u + u′) over
 * a line's entries. This is a mean-field approximation; with one side alone it gives q − s.
 *
 * @param counts The queries for the rows and for the columns, or one number with symmetry.
 */
export function spareEquations(pattern: Pattern, counts: number[]): Float64Array[] {
  const lineOf = [expandRows(pattern.rowStarts), pattern.columnIndices];
  const spare = counts.map((q, s) => new Float64Array(pattern.shape[s]).fill(q));
  for (let pass = 0, change = 1; pass < 60 && change > 1e-3; pass++) {
    const both = sumOverLines(pattern, spare);
    change = 0;
    counts.forEach((q, s) => {
      const [line, load] = [lineOf[s], new Float64Array(spare[s].length).fill(1)];
      for (let e = 0; e < both.length; e++) load[line[e]] += 1 / both[e];
      for (let i = 0; q > 0 && i < load.length; i++) {
        change = Math.max(change, 1 - q / load[i] / spare[s][i]);
        spare[s][i] = q / load[i];
      }
    });
  }
  return spare;
}

/** The variance of the worst entry, for outside mass 1 that is spread evenly. */
export function worstVariance(pattern: Pattern, counts: number[]): number {
  const spare = spareEquations(pattern, counts);
  const both = sumOverLines(pattern, spare);
  const noise = sumOverLines(pattern, spare.map((side) => side.map((u) => u / side.length)));
  return noise.reduce((worst, x, e) => Math.max(worst, x / both[e] ** 2), 0);
}
