/**
 * Operators made of others, exported together as `operators`. Each passes on the noise of its
 * parts, and has a transpose if they all do.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { operators, patterns, recover, SparseMatrix } from "sparsepeel";
 * const B = SparseMatrix.fromFunction(patterns.banded(50, 3), () => 1);
 * const A = operators.sum(operators.product(operators.transpose(B), B), operators.scale(B, -1));
 * assert.equal((await recover(A, patterns.banded(50, 5))).matrix.get(9, 9), 2);
 * ```
 * @module
 */

export { fromDense, product, scale, sum, toDense, transpose } from "./algebra.ts";
export { counted } from "./counted.ts";
export { matrixFunction } from "./matrix_function.ts";
export { noisy, schurComplement } from "./test_problems.ts";
