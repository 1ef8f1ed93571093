import { newDoubles } from "../../numeric/allocate.ts";
import type { SparseMatrix } from "../../sparse/sparse_matrix.ts";

/** A pivot below this share of its entry has cancelled. */
const CANCELLED = 1e-12;

/** A rough solve. It returns a new vector. */
export type Preconditioner = (r: Float64Array) => Float64Array;

/** Division by the sizes of the diagonal entries, unless one is zero. */
export function diagonalOf(matrix: SparseMatrix): Preconditioner {
  const sizes = new Float64Array(matrix.shape[0]).map((_, i) => Math.abs(matrix.get(i, i)));
  if (sizes.includes(0)) sizes.fill(1);
  return (r) => r.map((value, i) => value / sizes[i]);
}

/**
 * LU with no fill beyond the pattern (Meijerink and van der Vorst, 1977), which is incomplete Cholesky
 * on a symmetric matrix, and exact on a band. There is none if a pivot is missing or has cancelled.
 */
export function incompleteLu(matrix: SparseMatrix): Preconditioner | undefined {
  const { shape: [n], rowStarts: starts, columnIndices: columns } = matrix.pattern;
  const lu = matrix.values.slice();
  const [pivots, inRow] = [new Int32Array(n), new Int32Array(n).fill(-1)];
  const inverses = new Float64Array(n);
  for (let i = 0; i < n; i++) {
    for (let e = starts[i]; e < starts[i + 1]; e++) inRow[columns[e]] = e;
    const pivot = pivots[i] = inRow[i];
    if (pivot < starts[i]) return undefined;
    for (let e = starts[i]; e < pivot; e++) {
      const k = columns[e];
      const factor = lu[e] *= inverses[k];
      for (let f = pivots[k] + 1; f < starts[k + 1]; f++) {
        if (inRow[columns[f]] >= starts[i]) lu[inRow[columns[f]]] -= factor * lu[f];
      }
    }
    if (!(Math.abs(lu[pivot]) > CANCELLED * Math.abs(matrix.values[pivot]))) return undefined;
    inverses[i] = 1 / lu[pivot];
  }
  return (r) => substitute(starts, columns, pivots, lu, inverses, r);
}

function substitute(
  starts: Int32Array,
  columns: Int32Array,
  pivots: Int32Array,
  lu: Float64Array,
  inverses: Float64Array,
  r: Float64Array,
): Float64Array {
  const x = newDoubles(r.length);
  for (let i = 0; i < x.length; i++) {
    let sum = r[i];
    for (let e = starts[i], end = pivots[i]; e < end; e++) sum -= lu[e] * x[columns[e]];
    x[i] = sum;
  }
  for (let i = x.length - 1; i >= 0; i--) {
    let sum = x[i];
    for (let e = starts[i + 1] - 1, end = pivots[i]; e > end; e--) sum -= lu[e] * x[columns[e]];
    x[i] = sum * inverses[i];
  }
  return x;
}
