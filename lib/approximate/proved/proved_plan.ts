// Approximation with a proof: the entries of any matrix on a pattern. Start here.
//
// Lines are solved in steps, each by least squares on a fresh Gaussian sketch that is masked where
// earlier steps have solved. That is Algorithm 2 of Musco and Ramesh. We read the heaviest lines whole,
// search for the cheapest thresholds, and size each sketch by the exact law of its error.
//
// Planning: masked_steps, error_bound, sizing, outline_search, default_method, baselines.
// Without a proof: joint_solve, spare_equations.

import { checkBlock } from "../../base/operator/query_block.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { checkInteger, checkNumber } from "../../base/validate.ts";
import { countQueries } from "../../engine/decode/recipe.ts";
import { checkMemory, type Settings } from "../../engine/plan/settings.ts";
import { checksNeeded, RecipeApproximationPlan } from "../approximation_plan.ts";
import type { ApproximationOptions, ApproximationPlan } from "../approximation_types.ts";
import { sealWeights, withSeal } from "../seal.ts";
import { coloring, hutchinson, paper, rows, sqrtNnz } from "./baselines.ts";
import { auto, joint } from "./default_method.ts";
import { epsilonOf } from "./error_bound.ts";
import type { Goal } from "./sizing.ts";

/** A proved ε this near to the goal differs from it by rounding alone. */
const ROUNDING_OF_EPSILON = 1e-12;

export const PROVED_METHODS = {
  auto,
  paper,
  joint,
  hutchinson,
  rows,
  coloring,
  "sqrt-nnz": sqrtNnz,
};

/** The goal that the options state, checked. */
export function goalOf({ epsilon, delta = 0.1, budget }: ApproximationOptions): Goal {
  if (epsilon !== undefined && budget !== undefined) {
    throw new TypeError(
      `Give either epsilon or budget, not both (${epsilon} and ${budget}): each decides the other`,
    );
  }
  if (epsilon !== undefined) {
    checkNumber("epsilon", epsilon, "above 0 and at most 1", (x) => x > 0 && x <= 1);
  }
  if (budget !== undefined) checkInteger("budget", budget);
  if (delta !== "mean") {
    checkNumber("delta", delta, 'above 0 and below 1, or "mean"', (x) => x > 0 && x < 1);
  }
  return { epsilon: epsilon ?? 0.1, delta, budget };
}

/** The plan of a method that has a proof, or of the joint solve, with its checks. */
export function provedPlan(
  pattern: Pattern,
  name: keyof typeof PROVED_METHODS,
  goal: Goal,
  settings: Settings,
  maxIterations: number,
): ApproximationPlan {
  const design = PROVED_METHODS[name](pattern, goal, settings);
  const method = design.joint ? "joint" : name;
  const checks = settings.check ? checksNeeded(design.recipe, method, settings) : 0;
  const { blocks } = design.recipe;
  // The limit is checked before the seal takes any memory.
  checkMemory(
    pattern,
    design.joint ? countQueries(blocks) : Math.max(0, ...blocks.map(({ count }) => count)),
    settings,
  );
  const seal = sealWeights(settings.check ? countQueries(blocks, "right") : 0, settings.seed);
  const random = checkBlock(pattern.shape[1], checks, settings.seed);
  const check = seal.length > 0 ? withSeal(random, blocks, seal) : random;
  const proved = design.excess < Infinity ? epsilonOf(design.excess) : undefined;
  // A plan that just meets its goal may exceed it by rounding.
  const epsilon = proved && Math.abs(proved / goal.epsilon - 1) < ROUNDING_OF_EPSILON
    ? goal.epsilon
    : proved;
  const facts = { method, epsilon, delta: goal.delta, maxIterations, seal };
  return new RecipeApproximationPlan(design.recipe, check, settings, facts);
}
