import { countQueries, type Recipe } from "../../decode/recipe.ts";
import { checkBlock } from "../../operator/query_block.ts";
import { degeneracy } from "../../peeling/degeneracy.ts";
import { peel } from "../../peeling/schedule.ts";
import { checkSymmetric } from "../../sparse/lines.ts";
import { checkPattern, type Pattern } from "../../sparse/pattern.ts";
import { checkChoice, checkFraction, checkOptions } from "../../validate.ts";
import { defaultTolerance } from "../../verify/tolerance.ts";
import {
  checkMemory,
  PLAN_OPTIONS,
  requireTranspose,
  type Settings,
  settingsOf,
} from "../settings.ts";
import { directColors, scheduleGaussians } from "./recipes.ts";
import { RecipeRecoveryPlan } from "./recovery_plan.ts";
import { Rehearsal, type Rehearsed } from "./rehearsal.ts";
import { searchRecovery } from "./search.ts";
import type { RecoveryOptions, RecoveryPlan } from "./types.ts";

export const RECOVERY_OPTIONS = [...PLAN_OPTIONS, "method", "tolerance", "vectors"];

/** Algorithm 1: d Gaussian queries on each side, and peeling at the degeneracy d. */
function paperRecipe(pattern: Pattern, settings: Settings): Recipe {
  requireTranspose("paper", settings);
  const d = degeneracy(pattern);
  const columnSide = settings.symmetric ? "right" : "left";
  return scheduleGaussians(peel(pattern, [d, d]), [d, d], settings.seed, columnSide);
}

/**
 * Plans the recovery of any matrix that has the pattern. No product is made.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns, SparseMatrix } from "sparsepeel";
 * const S = patterns.arrowhead(1000);
 * const plan = await planRecovery(S);
 * assert.deepEqual([plan.queries, plan.lowerBound], [3, 3]);
 * for (const seed of [1, 2]) {
 *   const A = SparseMatrix.random(S, { seed });
 *   assert.ok((await plan.run(A)).matrix.distance(A) < 1e-9 * A.norm());
 * }
 * ```
 */
export function planRecovery(
  pattern: Pattern,
  options: RecoveryOptions = {},
): Promise<RecoveryPlan> {
  return buildRecoveryPlan(pattern, options);
}

/** {@link planRecovery}, with the inner workings of the plan in view. */
export async function buildRecoveryPlan(
  pattern: Pattern,
  options: RecoveryOptions,
): Promise<RecipeRecoveryPlan> {
  checkOptions(options, RECOVERY_OPTIONS);
  const settings = settingsOf(checkPattern(pattern), options);
  const { method = "auto", vectors = "auto", tolerance = defaultTolerance(settings.noise) } =
    options;
  checkChoice("method", method, ["auto", "paper", "coloring"]);
  checkChoice("vectors", vectors, method === "auto" ? ["auto", "colors", "gaussian"] : ["auto"]);
  if (checkFraction("tolerance", tolerance) < Math.max(settings.noise, Number.EPSILON)) {
    throw new RangeError(
      `The tolerance ${tolerance} is below the error of the products themselves, ` +
        `${Math.max(settings.noise, Number.EPSILON)}. Raise the tolerance`,
    );
  }
  if (settings.symmetric) checkSymmetric(pattern);
  let recipe: Recipe, rehearsed: Rehearsed;
  if (method === "auto") {
    [recipe, rehearsed] = await searchRecovery(pattern, settings, tolerance, vectors);
  } else {
    recipe = method === "paper"
      ? paperRecipe(pattern, settings)
      : directColors(pattern, "right", settings.symmetric);
    checkMemory(pattern, countQueries(recipe.blocks), settings);
    rehearsed = await new Rehearsal(pattern, settings).run(recipe);
  }
  const check = checkBlock(pattern.shape[1], settings.check ? 1 : 0, settings.seed);
  const facts = { method, tolerance: options.tolerance, ...rehearsed };
  return new RecipeRecoveryPlan(recipe, check, settings, facts);
}
