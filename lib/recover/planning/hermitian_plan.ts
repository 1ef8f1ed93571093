// For a Hermitian A, the real matrix P = Re A + Im A has Pᵀ = Re A − Im A. So one product with A answers
// a query from both sides, and a symmetric plan serves P: it solves row i and then column i.

import type { ComplexOperator } from "../../base/operator/complex_operator.ts";
import { checkSymmetric } from "../../base/sparse/lines.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { type ComplexResult, solveParts } from "../../engine/complex_values.ts";
import type { Result } from "../../engine/verify/result.ts";
import type { Plan, RunOptions } from "../../engine/plan/plan.ts";
import { LineSchedule, NEVER } from "../../paper/schedule.ts";
import { RecipeRecoveryPlan } from "../recovery_plan.ts";

/** The plan that asks a symmetric plan's queries from both sides, unless that is decoded entry by entry. */
function onBothSides(
  { recipe, checkBlock, settings, facts }: RecipeRecoveryPlan,
): RecipeRecoveryPlan | undefined {
  const { schedule: { pattern, symmetric, lineSteps, length }, blocks, byCells } = recipe;
  if (byCells || recipe.iterations || blocks.length !== 1 || !symmetric) return undefined;
  const n = lineSteps.length;
  const steps = new Int32Array(2 * n).map((_, line) =>
    lineSteps[line % n] === NEVER ? NEVER : 2 * lineSteps[line % n] + (line < n ? 0 : 1)
  );
  const both = {
    schedule: new LineSchedule(pattern, false, steps, 2 * length),
    blocks: [blocks[0], { ...blocks[0], side: "left" as const }],
    stepBlocks: new Int32Array(2 * length).map((_, step) => step % 2),
  };
  return new RecipeRecoveryPlan(both, checkBlock, { ...settings, symmetric: false }, facts);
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
export async function runComplex<R extends Result & { readonly standardErrors: SparseMatrix }>(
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
