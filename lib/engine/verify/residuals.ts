// What a matrix leaves unexplained of a check product.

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
