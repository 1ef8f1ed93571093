import { hasRight, type Operator } from "../operator/operator.ts";
import {
  APPROXIMATION_OPTIONS,
  planApproximation,
} from "../plan/approximation/plan_approximation.ts";
import type { Approximation, ApproximationOptions } from "../plan/approximation/types.ts";
import type { RunOptions } from "../plan/plan.ts";
import { splitOptions } from "../plan/settings.ts";
import { checkPattern, type Pattern } from "../sparse/pattern.ts";

/**
 * Finds B on the pattern S with ‖A − B‖ ≤ (1 + ε)‖A − S∘A‖ in the Frobenius norm, with probability
 * 1 − δ, for any matrix A.
 *
 * @throws {TransposeMismatchError} If the check shows a wrong `rmatvec`, or a false symmetry.
 * @throws {OperatorError} If the operator throws, or answers with NaN or a wrong length.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns, SparseMatrix } from "sparsepeel";
 * const A = SparseMatrix.fromFunction(patterns.banded(500, 21), (i, j) => 2 ** -Math.abs(i - j));
 * const S = patterns.banded(500, 3);
 * const { matrix } = await approximate(A, S, { epsilon: 0.1, delta: 0.01 });
 * assert.ok(A.distance(matrix) <= 1.1 * A.distance(A.restrict(S)));
 * ```
 */
export async function approximate(
  A: Operator,
  pattern: Pattern,
  options: ApproximationOptions & RunOptions = {},
): Promise<Approximation> {
  const [planning, running] = splitOptions(
    A,
    checkPattern(pattern),
    options,
    APPROXIMATION_OPTIONS,
  );
  if (!hasRight(A)) {
    throw new TypeError(
      "An approximation needs right queries, but the operator has no matvec. " +
        "Approximate operators.transpose(A) on the transposed pattern",
    );
  }
  return await (await planApproximation(pattern, { ...planning, noise: options.noise ?? A.noise }))
    .run(A, running);
}
