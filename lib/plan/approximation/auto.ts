import { worstVariance } from "../../decode/spare_equations.ts";
import { deriveSeed } from "../../numeric/random.ts";
import { coreProfile, spaced } from "../../peeling/core_profile.ts";
import { peel } from "../../peeling/schedule.ts";
import type { Pattern } from "../../sparse/pattern.ts";
import { scheduleGaussians } from "../recovery/recipes.ts";
import type { Settings } from "../settings.ts";
import { type Outline, querySide } from "./masked_steps.ts";
import { Sizer } from "./moments.ts";
import { exactOutline, outlineCost, searchOutline } from "./search.ts";
import { designOf, type Goal, type Method, sizeOutline, sizerFor } from "./sizing.ts";

/**
 * The best masked outline within a budget. Several thin sketches would prove a useless ε and lose
 * to the joint solve, so each must have an expected excess of at most 1. A single sketch is the
 * joint solve, and only has to prove something.
 */
function withinBudget(pattern: Pattern, goal: Goal, settings: Settings): Outline | undefined {
  const budget = goal.budget!;
  const exact = exactOutline(pattern, settings, budget);
  if (exact) return exact;
  for (const [loosest, mostSteps] of [[1, Infinity], [1e9, 1]]) {
    let sizer = new Sizer(loosest, "mean");
    let best: Outline | undefined;
    // The cheapest outline for the excess that the last one reaches leaves products to do better.
    for (let round = 0, least = Infinity; round < 6; round++) {
      const outline = searchOutline(pattern, settings, sizer, mostSteps);
      if (outlineCost(outline, sizer) > budget) break;
      const [, excess] = sizeOutline(outline, goal);
      if (excess >= least) break;
      [best, least, sizer] = [outline, excess, new Sizer(excess, goal.delta)];
      if (excess === 0) break;
    }
    if (best) return best;
  }
}

/**
 * The split of the queries under which the worst entry is best known, since the outside mass may
 * lie just there. Splits that peel the pattern come first, and short peeling breaks near ties.
 */
function bestSplit(pattern: Pattern, budget: number): number[] {
  const all = spaced(0, budget, 65).map((a) => [a, budget - a]);
  const peeling = all.filter(([a, b]) => coreProfile(pattern).peels(a, b));
  const splits = peeling.length > 0 ? peeling : all;
  return spaced(0, splits.length - 1, 9).map((k) => {
    const steps = peel(pattern, splits[k]).length;
    return { counts: splits[k], score: worstVariance(pattern, splits[k]) * (1 + steps) ** 0.03 };
  }).reduce((best, next) => next.score < best.score ? next : best).counts;
}

/** Unmasked Gaussians, for a fit of all the entries at once. */
export const joint: Method = (pattern, { budget }, settings) => {
  if (budget === undefined) {
    throw new TypeError(
      'The method "joint" carries no proof, so it takes a budget, not an epsilon',
    );
  }
  const counts = settings.symmetric && pattern.isSymmetric()
    ? [budget]
    : settings.transpose
    ? bestSplit(pattern, budget)
    : [budget, 0];
  const seed = deriveSeed(settings.seed, "joint");
  const recipe = scheduleGaussians(peel(pattern, counts), counts, seed, querySide(1, settings));
  return { recipe, excess: Infinity, joint: true };
};

/** The default method. */
export const auto: Method = (pattern, goal, settings) => {
  const outline = goal.budget === undefined
    ? searchOutline(pattern, settings, sizerFor(goal))
    : withinBudget(pattern, goal, settings);
  return outline ? designOf(pattern, outline, goal, settings) : joint(pattern, goal, settings);
};
