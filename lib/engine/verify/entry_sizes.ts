// The size that an entry is held to, and its error against that.

import { type Diagnostic, diagnostic } from "../../base/diagnostics.ts";
import { newDoubles } from "../../base/numeric/allocate.ts";
import { maxAbs, norm, relative } from "../../base/numeric/vectors.ts";
import { expandRows } from "../../base/sparse/compress.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { SAFE } from "./margins.ts";
import { indicesWhere } from "./row_norms.ts";

/** A result is drowned if this share of its rows has no entry that stands out of its error bars. */
const MANY_DROWNED = 0.1;
/** An error bar is so many standard errors long. */
const ERROR_BAR = 2;

/**
 * One relative error for all the entries: their root mean square, or a third of the worst if that is
 * more. Entry (i, j) is held to the geometric mean of the largest entries in its row and its column.
 */
export function errorOfEntries(
  pattern: Pattern,
  values: Float64Array,
  errors: Float64Array,
): number {
  const rows = expandRows(pattern.rowStarts);
  const [ofRow, ofColumn] = pattern.shape.map(newDoubles);
  pattern.columnIndices.forEach((j, e) => {
    ofRow[rows[e]] = Math.max(ofRow[rows[e]], Math.abs(values[e]));
    ofColumn[j] = Math.max(ofColumn[j], Math.abs(values[e]));
  });
  const shares = errors.map((error, e) =>
    relative(error, Math.sqrt(ofRow[rows[e]]) * Math.sqrt(ofColumn[pattern.columnIndices[e]]))
  );
  return Math.max(norm(shares) / Math.sqrt(shares.length || 1), maxAbs(shares) / SAFE);
}

/** Says so if many rows of a result are lost in its error bars. */
export function drownedRows({ pattern, values }: SparseMatrix, errors: Float64Array): Diagnostic[] {
  const { shape: [m], rowStarts } = pattern;
  const largest = (x: Float64Array, i: number): number => maxAbs(x, rowStarts[i], rowStarts[i + 1]);
  const filled = indicesWhere(m, (i) => rowStarts[i + 1] > rowStarts[i]);
  const rows = filled.filter((i) => largest(values, i) < ERROR_BAR * largest(errors, i));
  const message =
    `In ${rows.length} of ${filled.length} rows the entries lie within their error bars, so even their signs are in doubt. ` +
    'If the rows differ in size, give `accuracy: "entries"`. If not, spend more products';
  return rows.length > MANY_DROWNED * filled.length
    ? [diagnostic("within-error-bars", message, rows)]
    : [];
}
