import { type DenseLike, denseShape, rowMajor } from "../base/numeric/dense.ts";
import { firstNonFinite, norm, relative } from "../base/numeric/vectors.ts";
import { shorterSide, unitProducts } from "../base/operator/blocks.ts";
import { checkOperator, type Operator } from "../base/operator/operator.ts";
import { checkSameShape } from "../base/sparse/limits.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import { checkMatrix, SparseMatrix } from "../base/sparse/sparse_matrix.ts";

/** The errors of an estimate B on its pattern S, as Frobenius norms. */
export interface ErrorNorms {
  /** ‖A − B‖. */
  total: number;
  /** ‖A − S∘A‖, the least that any matrix on the pattern has. */
  best: number;
  /** ‖S∘A − B‖. */
  onPattern: number;
  /** total / best − 1, the ε that B achieves. If `best` is 0, it is 0 for an exact B, and else Infinity. */
  epsilon: number;
}

/** S∘A, and the norm of the rest, from all the columns or all the rows of A in turn. */
async function split(A: Operator, S: Pattern): Promise<[SparseMatrix, number]> {
  if (A instanceof SparseMatrix) return [A.restrict(S), A.restrict(A.pattern.difference(S)).norm()];
  const side = shorterSide(A);
  // Row k of this matrix is what the k-th unit vector reads.
  const read = SparseMatrix.zeros(side === "right" ? S.transpose() : S);
  const { rowStarts, columnIndices } = read.pattern;
  let outside = 0;
  for await (const [first, { data, shape: [, width] }] of unitProducts(A, side)) {
    for (let k = 0; k < width; k++) {
      for (let e = rowStarts[first + k]; e < rowStarts[first + k + 1]; e++) {
        read.values[e] = data[columnIndices[e] * width + k];
        data[columnIndices[e] * width + k] = 0;
      }
    }
    outside = Math.hypot(outside, norm(data));
  }
  return [side === "right" ? read.transpose() : read, outside];
}

function splitDense(A: DenseLike, S: Pattern): [SparseMatrix, number] {
  checkSameShape("A", denseShape("A", A), "B", S.shape);
  const inside = SparseMatrix.zeros(S);
  let outside = 0;
  for (let i = 0; i < S.shape[0]; i++) {
    const row = rowMajor({
      data: A.data,
      stride: A.stride,
      shape: [1, S.shape[1]],
      offset: A.offset + i * A.stride[0],
    }).slice();
    S.row(i).forEach((j, k) => [inside.values[S.rowStarts[i] + k], row[j]] = [row[j], 0]);
    outside = Math.hypot(outside, norm(row));
  }
  return [inside, outside];
}

/**
 * The true errors of an estimate B of an operator or an ndarray. It takes one product for each
 * column, or each row if those are fewer, and never holds A whole. A SparseMatrix is read directly.
 * A B that has overflowed, and so holds NaN or infinity, has the error Infinity.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns, SparseMatrix } from "sparsepeel";
 * const A = SparseMatrix.fromFunction(patterns.banded(2, 3), (i, j) => i === j ? 3 : 4);
 * assert.equal((await trueError(SparseMatrix.zeros(patterns.diagonal(2)), A)).epsilon.toFixed(2), "0.25");
 * ```
 */
export async function trueError(B: SparseMatrix, A: Operator | DenseLike): Promise<ErrorNorms> {
  const S = checkMatrix(B).pattern;
  const isDense = "stride" in Object(A);
  if (!isDense) checkOperator(A as Operator, S.shape);
  const [inside, best] = isDense ? splitDense(A as DenseLike, S) : await split(A as Operator, S);
  if (!Number.isFinite(best) || firstNonFinite(inside.values) >= 0) {
    throw new RangeError("A holds NaN or infinity");
  }
  const onPattern = firstNonFinite(B.values) < 0 ? B.distance(inside) : Infinity;
  const ratio = relative(onPattern, best);
  // This form of √(1 + ratio²) − 1 keeps the digits of a small ε.
  const epsilon = ratio < Infinity ? ratio * (ratio / (Math.hypot(1, ratio) + 1)) : Infinity;
  return { total: Math.hypot(best, onPattern), best, onPattern, epsilon };
}
