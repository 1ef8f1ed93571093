// What the check products can tell about a result, and about the operator.

import { takeColumns } from "../numeric/dense.ts";
import { dot, maxAbs, norm } from "../numeric/norm.ts";
import { type Answer, queryColumns } from "../operator/query_block.ts";
import { multiply } from "../sparse/multiply.ts";
import type { SparseMatrix } from "../sparse/sparse_matrix.ts";

/** (A − B)X for the check queries X. Its squared norm, per query, estimates ‖A − B‖². */
export function checkResidual(B: SparseMatrix, { block, z, y }: Answer): Float64Array {
  const residual = multiply(B.pattern, B.values, z, block.count);
  for (let k = 0; k < y.length; k++) residual[k] = y[k] - residual[k];
  return residual;
}

/** The largest norm of a row of values. */
export function largestRowNorm(rowStarts: Int32Array, values: Float64Array): number {
  let most = 0;
  for (let i = 0; i + 1 < rowStarts.length; i++) {
    most = Math.max(most, norm(values, rowStarts[i], rowStarts[i + 1]));
  }
  return most;
}

/** The rows whose residual is above `limit`, the worst first. */
export function rowsAbove(residual: Float64Array, limit: number): number[] {
  const rows: number[] = [];
  for (let i = 0; i < residual.length; i++) if (!(Math.abs(residual[i]) <= limit)) rows.push(i);
  return rows.sort((i, j) => Math.abs(residual[j]) - Math.abs(residual[i]));
}

/**
 * wᵀ(Ax) = (Aᵀw)ᵀx whatever the pattern. This is the largest relative gap between the two, for the
 * first check query x and up to `most` of the queries w that were answered as Aᵀw.
 */
export function transposeGap(left: Answer, check: Answer, most: number): number {
  const x = takeColumns(check.z, check.block.count, 0, 1);
  const Ax = takeColumns(check.y, check.block.count, 0, 1);
  let gap = 0;
  for (let k = 0; k < Math.min(most, left.block.count); k++) {
    const w = queryColumns(left, k, 1);
    const Atw = takeColumns(left.y, left.block.count, k, 1);
    const scale = maxAbs(w) * norm(Ax) + maxAbs(x) * norm(Atw);
    if (scale > 0) gap = Math.max(gap, Math.abs(dot(w, Ax) - dot(Atw, x)) / scale);
  }
  return gap;
}
