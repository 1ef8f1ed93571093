// Complex matrices: the real method runs twice on the same products.

import type { Approximation } from "../approximate/approximation_types.ts";
import { norm } from "../base/numeric/norm.ts";
import { type ComplexOperator, ComplexParts } from "../base/operator/complex_operator.ts";
import type { Operator } from "../base/operator/operator.ts";
import { ComplexMatrix } from "../base/sparse/complex_matrix.ts";
import { checkSymmetric, columnPositions } from "../base/sparse/lines.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { onBothSides } from "../recover/planning/hermitian_plan.ts";
import { RecipeRecoveryPlan } from "../recover/recovery_plan.ts";
import type { Recovery } from "../recover/recovery_types.ts";
import type { Plan, RunOptions } from "./plan/plan.ts";

/** A result whose matrix is complex. A standard error is that of an entry's distance from the truth. */
export type ComplexResult<R> = R extends unknown
  ? Omit<R, "matrix" | "lowRank"> & { readonly matrix: ComplexMatrix }
  : never;

/**
 * The weights of Re A and Im A in the two real matrices. Turned by an angle, both are of the size of A,
 * even if one part is mere rounding. Entries that are read alone stay as they are.
 */
export function weightsFor(isDirect: boolean): number[][] {
  return isDirect ? [[1, 0], [0, 1]] : [[0.8, 0.6], [-0.6, 0.8]];
}

/** The class of complex results, by which a notebook knows them. */
export class JoinedResult {}

function joined<R extends Recovery | Approximation>(
  parts: R[],
  matrix: ComplexMatrix,
  queries: number,
): ComplexResult<R> {
  const [first, last] = [parts[0], parts.at(-1)!];
  const result = Object.assign(new JoinedResult(), first, {
    matrix,
    queries,
    lowRank: undefined,
    warnings: [...new Set([...first.warnings, ...last.warnings])],
  });
  const both = (pick: (part: Recovery | Approximation) => number | undefined): number | undefined =>
    pick(first) === undefined
      ? undefined
      : norm(Float64Array.from(parts, (part) => pick(part) ?? 0));
  if ("accurate" in first && "accurate" in last) {
    const worst = (name: "expectedError" | "measuredError"): number | undefined =>
      first[name] && Math.max(first[name], last[name]!);
    Object.assign(result, {
      accurate: first.accurate && last.accurate,
      suspectRows: [...new Set([...first.suspectRows, ...last.suspectRows])],
      expectedError: worst("expectedError"),
      measuredError: worst("measuredError"),
    });
  } else {
    Object.assign(result, { converged: parts.every((part) => (part as Approximation).converged) });
    for (const name of ["estimatedError", "estimatedBestError", "estimatedPatternError"] as const) {
      Object.assign(result, { [name]: both((part) => (part as Approximation)[name]) });
    }
  }
  return Object.defineProperty(result, "standardErrors", {
    get(): SparseMatrix {
      const [a, b] = [first.standardErrors.values, last.standardErrors.values];
      const mirrors = parts.length === 1 ? columnPositions(matrix.pattern) : undefined;
      return new SparseMatrix(
        matrix.pattern,
        a.map((error, e) =>
          mirrors ? Math.hypot(error, a[mirrors[e]]) / Math.SQRT2 : Math.hypot(error, b[e])
        ),
      );
    },
  }) as unknown as ComplexResult<R>;
}

/** One result from those for the two real matrices. */
export function fromParts<R extends Recovery | Approximation>(
  parts: R[],
  weights: number[][],
  queries: number,
): ComplexResult<R> {
  const [{ pattern, values: P }, { values: Q }] = parts.map(({ matrix }) => matrix);
  const [real, imag] = [0, 1].map((k) =>
    new SparseMatrix(pattern, P.map((p, e) => weights[0][k] * p + weights[1][k] * Q[e]))
  );
  return joined(parts, new ComplexMatrix(real, imag), queries);
}

/** Solves for both parts. A Hermitian matrix is one real one, Re A + Im A, whose two halves are parted afterwards. */
export async function solveParts<R extends Recovery | Approximation>(
  A: ComplexOperator,
  pattern: Pattern,
  options: RunOptions,
  isDirect: boolean,
  solve: (part: Operator) => Promise<R>,
): Promise<ComplexResult<R>> {
  if (options.checkpoint) {
    throw new TypeError(
      "A checkpoint cannot keep complex products. Save the plan, and decode its folder",
    );
  }
  const parts = new ComplexParts(A);
  if (!A.hermitian || A.symmetric || isDirect || !pattern.isSymmetric()) {
    const weights = weightsFor(isDirect);
    const results = [await solve(parts.part(weights[0])), await solve(parts.part(weights[1]))];
    const checks = Math.max(...results.map(({ checkQueries }) => checkQueries));
    return Object.assign(fromParts(results, weights, parts.products - checks), {
      checkQueries: checks,
    });
  }
  const result = await solve(parts.part([1, 1]));
  const [{ values }, mirrors] = [result.matrix, columnPositions(pattern)];
  const [real, imag] = [1, -1].map((sign) =>
    new SparseMatrix(pattern, values.map((value, e) => value / 2 + sign * values[mirrors[e]] / 2))
  );
  return joined([result], new ComplexMatrix(real, imag), parts.products - result.checkQueries);
}

/** The plan that does a symmetric plan's work on a Hermitian matrix. */
export function forHermitian<P extends Plan>(plan: P): P | undefined {
  checkSymmetric(plan.pattern);
  return plan instanceof RecipeRecoveryPlan ? onBothSides(plan) as P | undefined : undefined;
}

/**
 * Runs a plan on a complex operator, with no more products than on a real one. A symmetric recovery plan
 * serves a Hermitian operator too.
 */
export async function runComplex<R extends Recovery | Approximation>(
  plan: Plan<R>,
  A: ComplexOperator,
  options: RunOptions = {},
): Promise<ComplexResult<R>> {
  const used = plan.symmetric && A?.hermitian && !A.symmetric ? forHermitian(plan) : plan;
  if (!used || plan.method === "xdiag") {
    throw new TypeError(
      `This plan of the method "${plan.method}" cannot take this complex operator. Plan without symmetry, by the default method`,
    );
  }
  const isDirect = "accuracy" in plan && plan.accuracy === "entries";
  return await solveParts(A, plan.pattern, options, isDirect, (part) => used.run(part, options));
}
