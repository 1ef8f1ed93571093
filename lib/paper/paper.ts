/**
 * The two algorithms of Musco and Ramesh as they are published, exported together as `paper`.
 * algorithm_1.ts and algorithm_2.ts are there to be read and copied. This file only checks their arguments.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { paper, patterns, SparseMatrix } from "sparsepeel";
 * const A = SparseMatrix.random(patterns.arrowhead(100));
 * const { matrix, queries } = await paper.recover(A, A.pattern);
 * assert.ok(queries === 4 && matrix.distance(A) < 1e-8);
 * ```
 * @module
 */

import { checkOperator, hasRight, hasTranspose, type Operator } from "../base/operator/operator.ts";
import { asPattern, type Pattern, type PatternLike } from "../base/sparse/pattern.ts";
import type { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import {
  checkFlag,
  checkFraction,
  checkFunction,
  checkInteger,
  checkNumber,
  checkOptions,
} from "../base/validate.ts";
import { recover as algorithm1, type RecoverOptions } from "./algorithm_1.ts";
import { approximate as algorithm2, type ApproximateOptions } from "./algorithm_2.ts";

export type { ApproximateOptions, RecoverOptions };

/** What either algorithm gives. Nothing is checked, so there is no verdict: measure it with `trueError`. */
export interface Outcome {
  /** The estimate, on the pattern. */
  matrix: SparseMatrix;
  /** The products that were made. */
  queries: number;
  /** The rounds of the schedule. */
  rounds: number;
}

function checkShared(A: Operator, S: Pattern, { sketch, threshold }: RecoverOptions): void {
  checkOperator(A, S.shape);
  if (!hasRight(A) || !hasTranspose(A)) {
    throw new TypeError(
      "The paper's algorithms need products with A and with its transpose. Give the operator an rmatvec, or a Jacobian a vjp",
    );
  }
  if (sketch !== undefined) checkFunction("sketch", sketch);
  checkInteger("threshold", threshold ?? 0);
}

/** Algorithm 1: a matrix that has the pattern, from 2d products. On a pattern with many rounds it loses its digits. */
export async function recover(
  A: Operator,
  pattern: PatternLike,
  options: RecoverOptions = {},
): Promise<Outcome> {
  const S = asPattern(pattern);
  checkOptions(options, ["seed", "sketch", "spare", "threshold"]);
  checkShared(A, S, options);
  checkInteger("spare", options.spare ?? 0);
  return await algorithm1(A, S, options);
}

/** Algorithm 2: the entries of any matrix on the pattern, to within 1 + ε of the best error. */
export async function approximate(
  A: Operator,
  pattern: PatternLike,
  options: ApproximateOptions = {},
): Promise<Outcome> {
  const S = asPattern(pattern);
  checkOptions(options, [
    "epsilon",
    "delta",
    "seed",
    "sketch",
    "threshold",
    "queriesPerStep",
    "masked",
  ]);
  checkShared(A, S, options);
  checkNumber("epsilon", options.epsilon ?? 1, "above 0 and at most 1", (x) => x > 0 && x <= 1);
  checkFraction("delta", options.delta ?? 0.1);
  checkInteger("queriesPerStep", options.queriesPerStep ?? 1, 1);
  checkFlag("masked", options.masked, true);
  return await algorithm2(A, S, options);
}
