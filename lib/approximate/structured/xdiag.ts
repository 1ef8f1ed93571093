// XDiag (Epperly, Tropp and Webber, 2024), extended from the diagonal to any pattern.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { takeColumns } from "../../base/numeric/dense.ts";
import { orthonormalize } from "../../base/numeric/orthonormal.ts";
import { timesRows } from "../../base/numeric/spectral.ts";
import { norm } from "../../base/numeric/vectors.ts";
import type { Answer } from "../../base/operator/query_block.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";

/** Row-major Q and R with QR = Y, for a row-major Y with k columns. */
export function factorRange(y: Float64Array, k: number): [Q: Float64Array, R: Float64Array] {
  const columns = Array.from({ length: k }, (_, l) => takeColumns(y, k, l, 1));
  const R = orthonormalize(columns);
  return [newDoubles(y.length).map((_, at) => columns[at % k][Math.floor(at / k)]), R];
}

/** Row l is sₗ: the unit vector such that Q·sₗ is orthogonal to all the products but the l-th. */
function lostDirections(R: Float64Array, k: number): Float64Array {
  const [S, least] = [new Float64Array(k * k), 1e-18 * norm(R) || 1];
  for (let l = 0; l < k; l++) {
    const s = S.subarray(l * k, (l + 1) * k);
    for (let a = l; a < k; a++) {
      let sum = a === l ? least : 0;
      for (let b = l; b < a; b++) sum -= R[b * k + a] * s[b];
      s[a] = sum / Math.max(R[a * k + a], least);
      const size = norm(s);
      for (let b = l; b <= a; b++) s[b] /= size;
    }
  }
  return S;
}

/** The mean of the k leave-one-out estimates, and its standard errors. `left` has the products AᵀQ. */
export function xdiagEntries(
  pattern: Pattern,
  right: Answer,
  left: Answer,
  R: Float64Array,
): { values: Float64Array; errors: Float64Array } {
  const { shape: [m, n], rowStarts, columnIndices, nnz } = pattern;
  const k = right.block.count;
  const S = lostDirections(R, k);
  const row = (matrix: Float64Array, i: number): Float64Array =>
    matrix.subarray(i * k, (i + 1) * k);
  const reach = new Float64Array(k).map((_, l) =>
    row(S, l).reduce((sum, s, a) => sum + s * R[a * k + l], 0)
  );
  const corrections = newDoubles(n * k);
  for (let j = 0; j < n; j++) {
    timesRows(S, row(left.y, j), k, row(corrections, j));
    for (let l = 0; l < k; l++) {
      corrections[j * k + l] = right.z[j * k + l] * reach[l] - corrections[j * k + l];
    }
  }
  const [values, errors] = [newDoubles(nnz), newDoubles(nnz)];
  const [lost, terms] = [new Float64Array(k), new Float64Array(k)];
  for (let i = 0; i < m; i++) {
    timesRows(S, row(left.z, i), k, lost);
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const j = columnIndices[e];
      let [projected, mean] = [0, 0];
      for (let l = 0; l < k; l++) {
        projected += left.z[i * k + l] * left.y[j * k + l];
        mean += (terms[l] = lost[l] * corrections[j * k + l]) / k;
      }
      for (let l = 0; l < k; l++) terms[l] -= mean;
      [values[e], errors[e]] = [projected + mean, norm(terms) / Math.sqrt(k * (k - 1))];
    }
  }
  return { values, errors };
}
