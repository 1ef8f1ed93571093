import { free } from "../base/numeric/allocate.ts";
import { sidesOf } from "../base/sparse/lines.ts";
import { checkPattern, type Pattern } from "../base/sparse/pattern.ts";
import { checkInteger } from "../base/validate.ts";
import { RISING, sweep } from "./core_sweep.ts";

/** A sub-pattern: all the entries where some rows and some columns cross. */
export interface Core {
  /** Its rows, rising. */
  rows: Int32Array;
  /** Its columns, rising. */
  columns: Int32Array;
  /** Its number of entries. With symmetry, an entry and its mirror count once. */
  nnz: number;
}

/**
 * The least k such that deleting lines with at most k entries, again and again, empties the
 * pattern (Musco and Ramesh, Definition 1). Takes O(nnz + m + n).
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * assert.equal(degeneracy(patterns.arrowhead(1000)), 2);
 * ```
 */
export function degeneracy(pattern: Pattern): number {
  const { level, levels } = sweep(sidesOf(checkPattern(pattern)), [RISING, RISING]);
  free(levels);
  return level;
}

/**
 * What is left after peeling rows with at most `rowThreshold` entries and columns with at most
 * `columnThreshold`. Without thresholds, the core that proves the degeneracy d: each of its lines
 * has at least d entries in it.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * assert.deepEqual([...core(patterns.blockDiagonal([1, 3, 2])).rows], [1, 2, 3]);
 * ```
 */
export function core(
  pattern: Pattern,
  rowThreshold: number = Math.max(0, degeneracy(pattern) - 1),
  columnThreshold: number = rowThreshold,
): Core {
  checkInteger("rowThreshold", rowThreshold);
  checkInteger("columnThreshold", columnThreshold);
  return coreAt(checkPattern(pattern), false, rowThreshold, columnThreshold);
}

function above(levels: Int32Array, level: number): Int32Array {
  const lines = new Int32Array(levels.length);
  let count = 0;
  for (let i = 0; i < levels.length; i++) if (levels[i] > level) lines[count++] = i;
  return lines.slice(0, count);
}

/** The core at two thresholds. With symmetry it is principal, and only the second counts. */
export function coreAt(pattern: Pattern, symmetric: boolean, row: number, column: number): Core {
  const sides = sidesOf(pattern, symmetric);
  const { cores, level, levels } = sweep(sides, symmetric ? [RISING] : [row, RISING]);
  const [rows, columns] = [sides[0], sides.at(-1)!].map(({ count, base }) =>
    above(levels.subarray(base, base + count), column)
  );
  const nnz = column < level ? cores.findLast((size) => size.level <= column)!.entries : 0;
  return { rows, columns, nnz };
}
