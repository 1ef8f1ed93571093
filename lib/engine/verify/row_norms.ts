// Each row on its own scale.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { norm, relative } from "../../base/numeric/vectors.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { rowTolerance, safety, type Terms } from "./tolerance.ts";

/** The norm of each row, with the columns weighted if there are weights. */
export function rowNorms(
  { shape: [m], rowStarts, columnIndices }: Pattern,
  values: Float64Array,
  weights?: Float64Array,
): Float64Array {
  const weighted = weights ? values.map((value, e) => value * weights[columnIndices[e]]) : values;
  const norms = newDoubles(m);
  for (let i = 0; i < m; i++) norms[i] = norm(weighted, rowStarts[i], rowStarts[i + 1]);
  return norms;
}

/** The indices of the numbers above a limit. */
export function indicesAbove(numbers: Float64Array, limit: number): number[] {
  const found: number[] = [];
  for (let i = 0; i < numbers.length; i++) if (numbers[i] > limit) found.push(i);
  return found;
}

/** The indices that pass a test, in order. */
export function indicesWhere(length: number, test: (i: number) => boolean): number[] {
  const found: number[] = [];
  for (let i = 0; i < length; i++) if (test(i)) found.push(i);
  return found;
}

/** The indices that pass a test, by falling `badness`. */
export function worstFirst(
  length: number,
  test: (i: number) => boolean,
  badness: (i: number) => number,
): number[] {
  return indicesWhere(length, test).sort((i, j) => badness(j) - badness(i) || 0);
}

/**
 * The rows whose errors break the promise, the worst first: those that are wrong on their own
 * scale, and those that take the whole matrix over its tolerance. `caution` multiplies the errors.
 */
export function inaccurateRows(
  { pattern, values }: SparseMatrix,
  errors: Float64Array,
  terms: Terms,
  caution = 1,
): number[] {
  const { tolerance, noise, weights } = terms;
  const [sizes, wrongs] = [values, errors].map((x) => rowNorms(pattern, x, weights));
  const perRow = rowTolerance(terms);
  const limit = perRow / safety(perRow, noise) / caution;
  const misses = Uint8Array.from(
    wrongs,
    (wrong, i) => +(perRow < Infinity && !(wrong <= limit * sizes[i])),
  );
  const allowed = tolerance / safety(tolerance, noise) / caution * norm(values);
  if (!(norm(errors) <= allowed)) {
    const shares = rowNorms(pattern, errors).map((wrong) => relative(wrong, allowed) ** 2);
    let sum = 0;
    for (const i of worstFirst(shares.length, () => true, (i) => -shares[i])) {
      if (!((sum += shares[i]) <= 0.5)) misses[i] = 1;
    }
  }
  return worstFirst(misses.length, (i) => misses[i] > 0, (i) => relative(wrongs[i], sizes[i]));
}
