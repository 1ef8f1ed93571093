import { deriveSeed } from "../../numeric/random.ts";
import { coreProfile, spaced } from "../../peeling/core_profile.ts";
import { peel } from "../../peeling/schedule.ts";
import { equations } from "../../peeling/lower_bound.ts";
import type { Pattern } from "../../sparse/pattern.ts";
import { scheduleGaussians } from "../recovery/recipes.ts";
import type { Settings } from "../settings.ts";
import { designOf, type Goal, type Method, sizeOutline, sizerFor } from "./goal.ts";
import { Sizer } from "./moments.ts";
import { type Outline, querySide } from "./outline.ts";
import { exactOutline, outlineCost, searchOutline } from "./search.ts";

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

/** Unmasked Gaussians, split between the sides so that they would peel the pattern soonest. */
export const joint: Method = (pattern, { budget }, settings) => {
  if (budget === undefined) {
    throw new TypeError(
      'The method "joint" carries no proof, so it takes a budget, not an epsilon',
    );
  }
  const splits = settings.symmetric && pattern.isSymmetric()
    ? [[budget]]
    : (settings.transpose ? spaced(0, budget, 33) : [budget]).map((a) => [a, budget - a]);
  const ranked = splits.map((counts) => {
    const [a, b = a] = counts;
    const schedule = peel(pattern, counts);
    // Among splits that do not peel, the one with the most equations to spare on its worst core.
    const key = schedule.complete ? [0, schedule.length, Math.abs(a - b)] : [
      1,
      coreProfile(pattern).cores.reduce(
        (worst, size) => Math.max(worst, size.entries / equations(size, a, b)),
        0,
      ),
      0,
    ];
    return { counts, key };
  }).sort((x, y) => x.key[0] - y.key[0] || x.key[1] - y.key[1] || x.key[2] - y.key[2]);
  const { counts } = ranked[0];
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
