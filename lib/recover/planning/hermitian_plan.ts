// For a Hermitian A, the real matrix P = Re A + Im A has Pᵀ = Re A − Im A. So one product with A answers
// a query from both sides, and a symmetric plan serves P: it solves row i and then column i.

import { LineSchedule, NEVER } from "../../paper/schedule.ts";
import { RecipeRecoveryPlan } from "../recovery_plan.ts";

/** The plan that asks a symmetric plan's queries from both sides, unless that is decoded entry by entry. */
export function onBothSides(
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
