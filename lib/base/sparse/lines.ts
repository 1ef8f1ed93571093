// A pattern as a graph: lines are its vertices and entries its edges.

import { free, newIntegers } from "../numeric/allocate.ts";
import { sortByKey } from "./compress.ts";
import { checkPattern, type Pattern } from "./pattern.ts";

/** The rows or the columns of a pattern. Lines are numbered through: rows first, then columns. */
export interface Lines {
  count: number;
  /** Line `base + i` has the slots from `starts[i]` up to `starts[i + 1]`. */
  starts: Int32Array;
  /** The line that crosses at a slot is `crossBase + crossing[slot]`. */
  crossing: Int32Array;
  base: number;
  crossBase: number;
}

/** With symmetry, row i and column i are one line. */
export function rowsOf(pattern: Pattern, symmetric = false): Lines {
  const { shape: [count], rowStarts: starts, columnIndices: crossing } = pattern;
  return { count, starts, crossing, base: 0, crossBase: symmetric ? 0 : count };
}

export function columnsOf(pattern: Pattern): Lines {
  return { ...rowsOf(pattern.transpose()), base: pattern.shape[0], crossBase: 0 };
}

/** All the lines: rows and columns, or with symmetry the rows alone. */
export function sidesOf(pattern: Pattern, symmetric = false): Lines[] {
  return symmetric ? [rowsOf(pattern, true)] : [rowsOf(pattern), columnsOf(pattern)];
}

export function lineCount(pattern: Pattern, symmetric: boolean): number {
  return pattern.shape[0] + (symmetric ? 0 : pattern.shape[1]);
}

/** The number of entries of each line. */
export function degreesOf(sides: Lines[]): Int32Array {
  const degrees = newIntegers(sides.reduce((sum, side) => sum + side.count, 0));
  for (const { count, starts, base } of sides) {
    for (let i = 0; i < count; i++) degrees[base + i] = starts[i + 1] - starts[i];
  }
  return degrees;
}

/** The most entries in one row. */
export function widestRow({ shape: [m], rowStarts }: Pattern): number {
  let most = 0;
  for (let i = 0; i < m; i++) most = Math.max(most, rowStarts[i + 1] - rowStarts[i]);
  return most;
}

/** The columns by falling number of entries. Equal ones keep their order. */
export function heaviestColumnsFirst(pattern: Pattern): Int32Array {
  const [m, n] = pattern.shape;
  const lightness = degreesOf([rowsOf(pattern.transpose())]);
  for (let j = 0; j < n; j++) lightness[j] = m - lightness[j];
  const order = sortByKey(lightness, m + 1);
  free(lightness);
  return order;
}

const positionsByPattern = new WeakMap<Pattern, Int32Array>();

/**
 * For each slot of the columns, the position of its entry among the rows. On a symmetric pattern
 * this maps an entry to its mirror.
 */
export function columnPositions(pattern: Pattern): Int32Array {
  let positions = positionsByPattern.get(pattern);
  if (!positions) {
    const next = pattern.transpose().rowStarts.slice();
    const { columnIndices } = pattern;
    positions = newIntegers(pattern.nnz);
    for (let e = 0; e < positions.length; e++) positions[next[columnIndices[e]]++] = e;
    free(next);
    positionsByPattern.set(pattern, positions);
  }
  return positions;
}

/** Refuses a pattern that is not symmetric, and names an entry that shows it. */
export function checkSymmetric(pattern: Pattern): void {
  if (checkPattern(pattern).isSymmetric()) return;
  const [m, n] = pattern.shape;
  if (m !== n) throw new RangeError(`A symmetric matrix is square, but the pattern is ${m}×${n}`);
  const { rows, columns } = pattern.toCoordinates();
  const e = rows.findIndex((i, e) => !pattern.has(columns[e], i));
  throw new RangeError(
    `A symmetric matrix needs a symmetric pattern, but this one has (${rows[e]}, ${columns[e]}) ` +
      `without (${columns[e]}, ${rows[e]}). If it holds one triangle, pass S.union(S.transpose())`,
  );
}
