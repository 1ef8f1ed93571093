// Approximation: the entries of any matrix on a pattern. Start here.
//
// The methods are in two folders: proved, and structured. Around them: plan_approximation, approximation_plan,
// approximate_entries, seal, product_audit, noise_floor, approximation_result, approximation_types.

import { diagnostic } from "../base/diagnostics.ts";
import { billed } from "../base/operator/billing.ts";
import { type ComplexOperator, isComplex } from "../base/operator/complex_operator.ts";
import { hasRight, type Operator } from "../base/operator/operator.ts";
import { QueryRunner } from "../base/operator/query_runner.ts";
import { asPattern, Pattern, type PatternLike } from "../base/sparse/pattern.ts";
import { checkChoice, checkFraction, checkInteger, checkOptions } from "../base/validate.ts";
import { type ComplexResult, solveParts } from "../engine/complex_values.ts";
import { settingsOf, splitOptions } from "../engine/plan/settings.ts";
import { drownedRows } from "../engine/verify/entry_sizes.ts";
import { approximateEntries } from "./approximate_entries.ts";
import { amended } from "./approximation_result.ts";
import type { RunOptions } from "../engine/plan/plan.ts";
import type {
  ApproximateOptions,
  Approximation,
  ApproximationOptions,
  ApproximationPlan,
  EntryOptions,
  ToleranceOptions,
} from "./approximation_types.ts";
import {
  ADAPTIVE_OPTIONS,
  APPROXIMATION_OPTIONS,
  planApproximation,
} from "./plan_approximation.ts";
import { AdaptiveProbing } from "./structured/adaptive_probing.ts";
import { ProbeDesign } from "./structured/far_probes.ts";
import { spendOnEitherSide } from "./structured/split_budget.ts";
import { type Course, MOST_PROBES, probeToTolerance } from "./structured/to_tolerance.ts";

/**
 * Finds B on the pattern S with ‖A − B‖ ≤ (1 + ε)‖A − S∘A‖ in the Frobenius norm, with probability
 * 1 − δ, for any matrix A. The method "structured" proves nothing, but is far more accurate on
 * inverses, matrix functions and kernels. It takes a budget or a tolerance.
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
export function approximate(
  A: Operator,
  pattern: PatternLike,
  options?: ApproximationOptions & ToleranceOptions & EntryOptions & RunOptions,
): Promise<Approximation>;
/** The same for a complex operator, whose two parts share their right products. */
export function approximate(
  A: ComplexOperator,
  pattern: PatternLike,
  options?: ApproximationOptions & ToleranceOptions & EntryOptions & RunOptions,
): Promise<ComplexResult<Approximation>>;
/** The same for an operator that may be either, as one from `readMatrix`. */
export function approximate(
  A: Operator | ComplexOperator,
  pattern: PatternLike,
  options?: ApproximationOptions & ToleranceOptions & EntryOptions & RunOptions,
): Promise<Approximation | ComplexResult<Approximation>>;
export async function approximate(
  A: Operator | ComplexOperator,
  given: PatternLike,
  options: ApproximateOptions = {},
): Promise<Approximation | ComplexResult<Approximation>> {
  const pattern = asPattern(given);
  const course: Course = { counts: [] };
  if (!isComplex(A)) {
    return await billed(
      A,
      async (counting) =>
        asNamed(await approximateReal(counting, pattern, options, course), options),
    );
  }
  if (options.method === "xdiag") {
    throw new TypeError('The method "xdiag" cannot take complex values. Use "structured"');
  }
  const { accuracy, scaling, ...plain } = options;
  const adapts = options.tolerance !== undefined || (accuracy ?? "matrix") !== "matrix" || scaling;
  // Left products that follow from the right ones would differ between the parts.
  const shared = { ...options, transpose: options.transpose ?? false };
  let plan: ApproximationPlan | undefined;
  return await solveParts(A, pattern, options, false, async (part) => {
    if (adapts) return asNamed(await approximateReal(part, pattern, shared, course), options);
    const [planning, running] = splitOptions(part, pattern, plain, APPROXIMATION_OPTIONS);
    plan ??= await planApproximation(pattern, planning);
    return asNamed(await plan.run(part, running), options);
  });
}

/** The result, with a warning if it is not from the method that the user named. */
function asNamed(result: Approximation, { method = "auto" }: ApproximationOptions): Approximation {
  if (method === "auto" || method === result.method) return result;
  const warning =
    `The budget is too small for the method "${method}" on this pattern, so "${result.method}" was used in its place. ` +
    "That makes no use of decay or low rank. Raise the budget, or take a sparser pattern";
  return amended(result, {}, diagnostic("other-method", warning));
}

async function approximateReal(
  A: Operator,
  pattern: Pattern,
  options: ApproximateOptions,
  course: Course,
): Promise<Approximation> {
  checkOptions(options, Object.keys(options ?? {}));
  if (checkChoice("accuracy", options.accuracy ?? "matrix", ["matrix", "entries"]) === "entries") {
    return await approximateEntries(
      A,
      pattern,
      options,
      course,
      (scaled, own) => approximateEvenly(scaled, pattern, own, course),
    );
  }
  const { scaling, ...plain } = options;
  if (scaling !== undefined) throw new TypeError('scaling goes with accuracy "entries"');
  const result = await approximateEvenly(A, pattern, plain, course);
  return amended(result, {}, ...drownedRows(result.matrix, result.standardErrors.values));
}

/** An approximation whose error is spread evenly over the entries. */
async function approximateEvenly(
  A: Operator,
  pattern: Pattern,
  options: ApproximateOptions,
  course: Course,
): Promise<Approximation> {
  const [{ tolerance, maxQueries, accuracy, ...planning }, running] = splitOptions(
    A,
    pattern,
    options,
    [...APPROXIMATION_OPTIONS, ...ADAPTIVE_OPTIONS],
  );
  if (!hasRight(A)) {
    throw new TypeError(
      "An approximation needs right queries, but the operator has no matvec. " +
        "Approximate operators.transpose(A) on the transposed pattern",
    );
  }
  planning.noise = options.noise ?? A.noise;
  const { method = tolerance === undefined ? "auto" : "structured", budget } = planning;
  if (method === "structured" || method === "probing") {
    planning.graph ??= graphOf(A);
  }
  const settings = settingsOf(pattern, planning);
  const begin = (): AdaptiveProbing =>
    new AdaptiveProbing(
      method,
      new ProbeDesign(pattern, settings, planning.graph),
      new QueryRunner(A, 0, running),
    );
  if (tolerance !== undefined) {
    checkTolerance(tolerance, { ...planning, method }, settings.noise);
    const [probing, most] = [begin(), checkInteger("maxQueries", maxQueries ?? MOST_PROBES, 1)];
    const goal = { tolerance, maxQueries: most, isByEntries: accuracy === "entries" };
    if (probing.design.columns > 0) return await probeToTolerance(probing, goal, course);
    Object.assign(planning, { method, budget: most });
  } else if (maxQueries !== undefined) {
    throw new TypeError("maxQueries goes with a tolerance. Without one, give a budget");
  } else if (
    method === "structured" && !settings.symmetric && settings.transpose &&
    planning.epsilon === undefined && budget !== undefined
  ) {
    const probing = begin();
    const count = checkInteger("budget", budget) - probing.design.readCount;
    const pairs = Math.ceil(count / 2);
    const fine = count > 1 && count < probing.design.columns
      ? probing.design.probe(count, 0, pairs)
      : undefined;
    if (fine) return await spendOnEitherSide(probing, fine, pairs);
  }
  return await (await planApproximation(pattern, planning)).run(A, running);
}

/** The operator's own graph, unless a wrapper has changed the shape. */
function graphOf({ graph, shape: [, n] }: Operator): Pattern | undefined {
  return graph instanceof Pattern && graph.shape.every((size) => size === n) ? graph : undefined;
}

function checkTolerance(tolerance: number, options: ApproximationOptions, noise: number): void {
  checkChoice("With a tolerance, method", options.method, ["structured", "probing"]);
  for (const name of ["budget", "epsilon", "delta"] as const) {
    if (options[name] !== undefined) {
      throw new TypeError(`Give either tolerance or ${name}, not both`);
    }
  }
  const least = Math.max(noise, 10 * Number.EPSILON);
  if (checkFraction("tolerance", tolerance) < least) {
    throw new RangeError(
      `The tolerance ${tolerance} is below the noise of the products, ${least}. Raise the tolerance`,
    );
  }
}
