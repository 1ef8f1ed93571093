import { countQueries } from "../decode/recipe.ts";
import { checkBlock } from "../operator/query_block.ts";
import { widestRow } from "../sparse/lines.ts";
import { asPattern, type Pattern, type PatternLike } from "../sparse/pattern.ts";
import { checkChoice, checkInteger, checkNumber, checkOptions } from "../validate.ts";
import { sealWeights, withSeal } from "./seal.ts";
import { boundFor } from "../plan/base_plan.ts";
import { checkMemory, PLAN_OPTIONS, settingsOf } from "../plan/settings.ts";
import { Watch, WATCH_OPTIONS, type WatchOptions } from "../plan/watch.ts";
import { checksNeeded, RecipeApproximationPlan } from "./approximation_plan.ts";
import { auto, joint } from "./default_method.ts";
import { coloring, hutchinson, paper, rows, sqrtNnz } from "./baselines.ts";
import { ProbeDesign } from "../structured/far_probes.ts";
import { epsilonOf } from "./error_bound.ts";
import { type Goal, requireBudget } from "./sizing.ts";
import { probingPlan, xdiagPlan } from "../structured/structured_plan.ts";
import {
  type ApproximationOptions,
  type ApproximationPlan,
  UNPROVED,
} from "./approximation_types.ts";

export const APPROXIMATION_OPTIONS = [
  ...PLAN_OPTIONS,
  "epsilon",
  "delta",
  "budget",
  "method",
  "maxIterations",
  "graph",
];

const METHODS = { auto, paper, joint, hutchinson, rows, coloring, "sqrt-nnz": sqrtNnz };

function goalOf({ epsilon, delta = 0.1, budget }: ApproximationOptions): Goal {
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

/**
 * Plans the approximation of any matrix on the pattern. All the queries are fixed here, and no
 * product is made.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * const S = patterns.banded(1000, 3);
 * assert.equal((await planApproximation(S, { epsilon: 0.1, delta: 0.1 })).queries, 47);
 * assert.ok((await planApproximation(S, { budget: 100 })).epsilon! < 0.06);
 * ```
 */
export async function planApproximation(
  given: PatternLike,
  options: ApproximationOptions & WatchOptions = {},
): Promise<ApproximationPlan> {
  checkOptions(options, [...APPROXIMATION_OPTIONS, ...WATCH_OPTIONS]);
  const watch = new Watch(options);
  await watch.next();
  const plan = buildPlan(asPattern(given), options);
  await watch.finish();
  return plan;
}

function buildPlan(pattern: Pattern, options: ApproximationOptions): ApproximationPlan {
  const settings = settingsOf(pattern, options);
  const { method: name = "auto", maxIterations = 1000 } = options;
  checkChoice("method", name, [...Object.keys(METHODS), ...UNPROVED]);
  if (options.graph !== undefined && name !== "structured" && name !== "probing") {
    throw new TypeError(
      `graph is for the methods "structured" and "probing", but the method is "${name}"`,
    );
  }
  checkInteger("maxIterations", maxIterations, 1);
  const goal = goalOf(options);
  if (goal.budget !== undefined && goal.budget < widestRow(pattern)) {
    requireBudget(goal, boundFor(pattern, settings), "the lower bound for this pattern");
    requireBudget(goal, 1, "since the pattern is not empty");
  }
  if (UNPROVED.includes(name) && goal.budget === undefined) {
    throw new TypeError(
      `The method "${name}" carries no proof, so it takes a budget${
        name === "xdiag" ? "" : " or a tolerance"
      }, not an epsilon`,
    );
  }
  if (name === "xdiag") return xdiagPlan(pattern, goal, settings);
  if (name === "structured" || name === "probing") {
    const probes = new ProbeDesign(pattern, settings, options.graph);
    const probe = probes.probe(goal.budget! - probes.readCount);
    if (probe) return probingPlan(name, probes, probe);
    if (name === "probing") {
      throw new RangeError(
        `A budget of ${goal.budget} products is too small to give the entries of each row different colours`,
      );
    }
    // Peeling needs fewer products than colours do.
    return buildPlan(pattern, { ...options, method: "auto", graph: undefined });
  }
  const design = METHODS[name](pattern, goal, settings);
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
  const epsilon = proved && Math.abs(proved / goal.epsilon - 1) < 1e-12 ? goal.epsilon : proved;
  const facts = { method, epsilon, delta: goal.delta, maxIterations, seal };
  return new RecipeApproximationPlan(design.recipe, check, settings, facts);
}
