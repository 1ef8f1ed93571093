// What a matrix leaves unexplained of a check product.

import { norm } from "../../base/numeric/norm.ts";
import type { Answer } from "../../base/operator/query_block.ts";
import { multiply, multiplyTransposed } from "../../base/sparse/multiply.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";

/** (A − B)X for the check queries X. Its squared norm, per query, estimates ‖A − B‖². */
export function checkResidual(B: SparseMatrix, { block, z, y }: Answer): Float64Array {
  const residual = (block.side === "right" ? multiply : multiplyTransposed)(
    B.pattern,
    B.values,
    z,
    block.count,
  );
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
