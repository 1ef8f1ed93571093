// Chooses between the methods with a proof and the structured ones.

import { widestRow } from "../base/sparse/lines.ts";
import { asPattern, type Pattern, type PatternLike } from "../base/sparse/pattern.ts";
import { checkChoice, checkInteger, checkOptions } from "../base/validate.ts";
import { boundFor } from "../engine/plan/base_plan.ts";
import { PLAN_OPTIONS, settingsOf } from "../engine/plan/settings.ts";
import { Watch, WATCH_OPTIONS, type WatchOptions } from "../engine/plan/watch.ts";
import {
  type ApproximationOptions,
  type ApproximationPlan,
  UNPROVED,
} from "./approximation_types.ts";
import { goalOf, PROVED_METHODS, provedPlan } from "./proved/proved_plan.ts";
import { requireBudget } from "./proved/sizing.ts";
import { ProbeDesign } from "./structured/far_probes.ts";
import { probingPlan, xdiagPlan } from "./structured/structured_plan.ts";

export const APPROXIMATION_OPTIONS = [
  ...PLAN_OPTIONS,
  "epsilon",
  "delta",
  "budget",
  "method",
  "maxIterations",
  "graph",
];

/** What `approximate` takes beyond those, since it can adapt to the products. */
export const ADAPTIVE_OPTIONS = ["tolerance", "maxQueries", "accuracy"];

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
  checkChoice("method", name, [...Object.keys(PROVED_METHODS), ...UNPROVED]);
  if (options.graph !== undefined && name !== "structured" && name !== "probing") {
    throw new TypeError(
      `graph is for the methods "structured" and "probing", but the method is "${name}"`,
    );
  }
  checkInteger("maxIterations", maxIterations, 1);
  const goal = goalOf(options);
  if (goal.budget !== undefined && goal.budget < widestRow(pattern)) {
    const isFull = pattern.nnz === pattern.shape[0] * pattern.shape[1];
    const advice = isFull
      ? ". For the whole of a matrix whose entries decay with distance, use reconstruct()"
      : "";
    requireBudget(goal, boundFor(pattern, settings), `the lower bound for this pattern${advice}`);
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
  return provedPlan(pattern, name, goal, settings, maxIterations);
}
