// The two problems of Amsel et al. (arXiv 2402.09379), as explicit matrices.

import { Pattern, patterns, SparseMatrix } from "sparsepeel";

/** The inverse of a matrix that is positive definite and near diagonal, by Gauss–Seidel sweeps. */
function invert(
  { pattern: { shape: [n], rowStarts, columnIndices }, values }: SparseMatrix,
): SparseMatrix {
  const inverse = new Float64Array(n * n);
  for (let j = 0; j < n; j++) {
    const x = inverse.subarray(j * n, (j + 1) * n);
    for (let change = 1; change > 1e-14;) {
      change = 0;
      for (let i = 0; i < n; i++) {
        let residual = +(i === j);
        let diagonal = 0;
        for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
          residual -= values[e] * x[columnIndices[e]];
          if (columnIndices[e] === i) diagonal = values[e];
        }
        x[i] += residual / diagonal;
        change = Math.max(change, Math.abs(residual));
      }
    }
  }
  return new SparseMatrix(patterns.blockDiagonal([n]), inverse);
}

/** The inverse of tridiag(−1, 4, −1). */
export function tridiagonalInverse(n: number): SparseMatrix {
  return invert(SparseMatrix.fromFunction(patterns.banded(n, 3), (i, j) => i === j ? 4 : -1));
}

/** The inverse of the matrix with primes on its diagonal and ones where |i − j| is a power of two. */
export function primesInverse(n: number): { inverse: SparseMatrix; pattern: Pattern } {
  const primes: number[] = [];
  for (let k = 2; primes.length < n; k++) if (primes.every((p) => k % p)) primes.push(k);
  const entry = (i: number, j: number): number => {
    const gap = Math.abs(i - j);
    return gap === 0 ? primes[i] : +((gap & (gap - 1)) === 0);
  };
  const pattern = Pattern.fromDense(
    SparseMatrix.fromFunction(patterns.blockDiagonal([n]), entry).toDense(),
  );
  return { inverse: invert(SparseMatrix.fromFunction(pattern, entry)), pattern };
}
