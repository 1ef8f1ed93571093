// Families: the combination of some known matrices that is nearest to A. Start here.
//
// Each number in a Gaussian product is one linear equation for the coefficients, and least squares
// solves them. The budget is split between the two sides so that errors are amplified least. This is
// the linearly parameterised problem that Musco and Ramesh leave open; the method is ours.
//
// In reading order: basis, bases, plan_family, family_system, family_errors.

import { classOf, diagnostic, reporting } from "../base/diagnostics.ts";
import { maxAbs } from "../base/numeric/vectors.ts";
import { billed } from "../base/operator/billing.ts";
import { statedNoise } from "../base/operator/differenced.ts";
import { FLOAT32_NOISE, hasRight, hasTranspose, type Operator } from "../base/operator/operator.ts";
import {
  checkQueryOptions,
  QUERY_OPTIONS,
  type QueryOptions,
  QueryRunner,
} from "../base/operator/query_runner.ts";
import { checkSameShape } from "../base/sparse/limits.ts";
import type { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { checkInteger, checkOptions, checkSeed } from "../base/validate.ts";
import { transposeMismatch } from "../engine/verify/errors.ts";
import type { Result } from "../engine/verify/result.ts";
import { allowanceFor, failingTransposes } from "../engine/verify/transpose.ts";
import { asBasis, type Basis, type ListedBasis } from "./basis.ts";
import { familyErrors } from "./family_errors.ts";
import { normsOf } from "./family_system.ts";
import { PASSES, planFamily } from "./plan_family.ts";

/** The options of {@link fit}. */
export interface FitOptions extends QueryOptions {
  /** The number of products. */
  budget: number;
  /** The seed of the queries. Default 0. */
  seed?: number;
}

/** The member of a family that fits the products best. */
export interface FamilyFit extends Result {
  /** One for each matrix of the basis. */
  readonly coefficients: Float64Array;
  /** How far each may be from that of the family's nearest member. NaN with no equation to spare. */
  readonly standardErrors: Float64Array;
  /** An estimate of the distance from A to the family. */
  readonly estimatedBestError: number | undefined;
}

export class FamilyFitResult extends classOf<FamilyFit>() {}

const NONE_TO_SPARE = diagnostic(
  "underdetermined",
  "No equation is to spare, so nothing shows whether the matrix belongs to the family. A larger budget gives standard errors",
);

/**
 * Fits A ≈ Σ cₖPₖ by least squares on Gaussian products.
 *
 * @throws {RangeError} Before any product, if the budget cannot determine the coefficients.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { bases } from "sparsepeel";
 * const family = bases.toeplitz(100, 3);
 * const { coefficients } = await fit(family.combine([-1, 2, -1]), family, { budget: 1 });
 * assert.ok(Math.abs(coefficients[1] - 2) < 1e-12);
 * ```
 */
export async function fit(
  A: Operator,
  basis: Basis | readonly (Basis | SparseMatrix)[],
  options: FitOptions,
): Promise<FamilyFit> {
  checkOptions(options, ["budget", "seed", ...QUERY_OPTIONS]);
  checkQueryOptions(options);
  return await billed(A, (counting) => fitFamily(counting, asBasis(basis), options));
}

async function fitFamily(
  A: Operator,
  family: ListedBasis,
  options: FitOptions,
): Promise<FamilyFit> {
  const budget = checkInteger("budget", options.budget, 1);
  checkSameShape("The operator", A.shape, "the basis", family.shape);
  const norms = normsOf(family);
  if (norms.includes(0)) throw new RangeError(`Matrix ${norms.indexOf(0)} of the basis is zero`);
  const isMirrored = A.symmetric && family.isSymmetric();
  const rights = [hasTranspose(A) && !isMirrored ? 0 : budget, hasRight(A) ? budget : 0];
  const [system, sensitivity] = planFamily(family, norms, budget, rights, checkSeed(options.seed));

  const runner = new QueryRunner(A, budget, options);
  const answers = await runner.answer(
    system.queries.map((each) => ({ ...each, first: 0, isCheck: false })),
  );
  const scale = Math.max(...answers.map(({ y }) => maxAbs(y))) || 1;
  const residuals = answers.map(({ y }) => y.map((value) => value / scale));
  const coefficients = system.solve(residuals, PASSES).map((c, k) => c * scale / norms[k]);
  // WᵀAZ is seen from both sides, and with symmetry so is ZᵀAZ.
  const a = answers[0].block.count;
  const shared = isMirrored ? budget * (budget - 1) / 2 : a * (budget - a);
  const spread = familyErrors(system, sensitivity, residuals, shared);
  const result = new FamilyFitResult({
    ...{ method: "fit", queries: budget, checkQueries: 0, totalQueries: budget },
    matrix: family.combine(coefficients),
    coefficients,
    standardErrors: coefficients.map((c, k) =>
      Math.hypot((spread?.errors[k] ?? NaN) * scale / norms[k], Number.EPSILON * c)
    ),
    estimatedBestError: spread && spread.outside * scale,
    accurate: spread !== undefined,
    ...reporting(spread ? [] : [NONE_TO_SPARE]),
  });
  const noise = Math.max(statedNoise(A), runner.float32 ? FLOAT32_NOISE : 0);
  const [right, left] = answers;
  const failing = left &&
    failingTransposes(left, right, allowanceFor(noise));
  if (failing?.length) throw transposeMismatch(failing, budget - a, Boolean(A.symmetric), result);
  return result;
}
