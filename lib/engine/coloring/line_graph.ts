import { newIntegers } from "../../base/numeric/allocate.ts";
import { sortByKey } from "../../base/sparse/compress.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";

/** A pattern as one graph: a vertex for each line, and a slot for each entry in each of its lines. */
export interface LineGraph {
  size: number;
  /** The vertices below this are rows. With symmetry all are. */
  rows: number;
  starts: Int32Array;
  /** The line that crosses at each slot. */
  crossing: Int32Array;
  /** The slot of the same entry in that line. A diagonal entry of a symmetric pattern has only one. */
  twins: Int32Array;
}

export function lineGraph(pattern: Pattern, symmetric: boolean): LineGraph {
  const { shape: [m, n], nnz, rowStarts, columnIndices } = pattern;
  const positions = columnPositions(pattern);
  if (symmetric) {
    return { size: m, rows: m, starts: rowStarts, crossing: columnIndices, twins: positions };
  }
  const columns = pattern.transpose();
  const [starts, crossing, twins] = [m + n + 1, 2 * nnz, 2 * nnz].map(newIntegers);
  starts.set(rowStarts);
  for (let j = 1; j <= n; j++) starts[m + j] = nnz + columns.rowStarts[j];
  crossing.set(columns.columnIndices, nnz);
  for (let e = 0; e < nnz; e++) {
    crossing[e] = m + columnIndices[e];
    twins[nnz + e] = positions[e];
    twins[positions[e]] = nnz + e;
  }
  return { size: m + n, rows: m, starts, crossing, twins };
}

/** The vertices by falling degree. */
export function heaviestFirst({ size, starts }: LineGraph): Int32Array {
  return sortByKey(newIntegers(size).map((_, v) => size - (starts[v + 1] - starts[v])), size + 1);
}

/** The colours in use on each side: one number with symmetry, else for the rows and the columns. */
export function colorCounts({ size, rows }: LineGraph, colors: Int32Array): number[] {
  const sides = rows === size ? [colors] : [colors.subarray(0, rows), colors.subarray(rows)];
  return sides.map((side) => side.reduce((most, color) => Math.max(most, color + 1), 0));
}

/** The products that a colouring of the vertices takes. */
export function colorTotal(graph: LineGraph, colors: Int32Array): number {
  return colorCounts(graph, colors).reduce((sum, count) => sum + count);
}
