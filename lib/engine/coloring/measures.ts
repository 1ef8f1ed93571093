import { widestRow } from "../../base/sparse/lines.ts";
import { checkPattern, type Pattern } from "../../base/sparse/pattern.ts";
import { degeneracy } from "../../paper/degeneracy.ts";
import { sharedColoring } from "./coloring.ts";

/** The four measures that Table 1 of Musco and Ramesh compares. */
export interface Measures {
  /** The most entries in a row. */
  maxRowNnz: number;
  /** The square root of the number of entries. */
  sqrtNnz: number;
  /** The colours of the best column colouring found: at least the chromatic number. */
  columnColors: number;
  /** The degeneracy. */
  degeneracy: number;
}

/**
 * The measures of a pattern that have been used to bound the number of products.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * const { maxRowNnz, columnColors } = measures(patterns.modular(5));
 * assert.deepEqual([maxRowNnz, columnColors], [9, 25]);
 * ```
 */
export function measures(pattern: Pattern): Measures {
  return {
    maxRowNnz: widestRow(checkPattern(pattern)),
    sqrtNnz: Math.sqrt(pattern.nnz),
    columnColors: sharedColoring(pattern).count,
    degeneracy: degeneracy(pattern),
  };
}
