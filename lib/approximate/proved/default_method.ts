import { deriveSeed } from "../../base/numeric/random.ts";
import { widestRow } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { sharedColoring } from "../../engine/coloring/coloring.ts";
import type { Settings } from "../../engine/plan/settings.ts";
import { scheduleGaussians } from "../../engine/planner/schedule_recipes.ts";
import { coreProfile, spaced } from "../../paper/core_profile.ts";
import { peel } from "../../paper/schedule.ts";
import { coloring, heavyRowOutlines } from "./baselines.ts";
import { excessOf, probingExcess, Sizer } from "./error_bound.ts";
import { type Outline, playOutline, querySide } from "./masked_steps.ts";
import { exactOutline, outlineCost, searchOutline } from "./outline_search.ts";
import { type Design, designOf, type Goal, type Method, sizeOutline, sizerFor } from "./sizing.ts";
import { worstVariance } from "./spare_equations.ts";

/** An excess so large that a sketch only has to prove something, and one so small that it is rounding. */
const [ANY_EXCESS, LEAST_EXCESS] = [1e9, 1e-12];
/** The ladder starts at a power of two times the excess of the default ε, so that this is a rung. */
const TOP_RUNG = 16 * excessOf(0.1);
/** From so many entries on a search is costly, and the ladder has half the rungs. */
const LARGE = 1e5;
/** The splits that are tested for peeling, and those whose variance is worked out. */
const [PEELED_SPLITS, SCORED_SPLITS] = [65, 9];
/** The power of the steps in a score. It is so small that it only breaks near ties. */
const TIE_BREAK = 0.03;

/**
 * The outlines that a budget can afford. The search goes down one fixed ladder of excesses, so a
 * larger budget has all the outlines of a smaller one, and never proves less.
 */
function* outlinesWithin(
  pattern: Pattern,
  { budget, delta }: Goal,
  settings: Settings,
): Generator<Outline> {
  yield searchOutline(pattern, settings, new Sizer(ANY_EXCESS, "mean"), 1);
  yield* settings.transpose
    ? heavyRowOutlines(pattern)
    : [playOutline(pattern, false, [], [[0, Infinity]]).outline];
  yield searchOutline(pattern, settings, new Sizer(1, "mean"));

  const ratio = pattern.nnz > LARGE ? 4 : 2;
  for (let excess = TOP_RUNG; excess > LEAST_EXCESS; excess /= ratio) {
    const sizer = new Sizer(excess, delta);
    const outline = searchOutline(pattern, settings, sizer);
    yield outline;
    if (outline.sketches.length === 0 || outlineCost(outline, sizer) > budget!) return;
  }
}

/**
 * The design that proves the most within a budget. Several thin sketches would prove a useless ε and
 * lose to the joint solve, so each must have an expected excess of at most 1. A single sketch is the
 * joint solve, and only has to prove something.
 */
function withinBudget(pattern: Pattern, goal: Goal, settings: Settings): Design | undefined {
  const budget = goal.budget!;
  const exact = exactOutline(pattern, settings, budget);
  if (exact) return designOf(pattern, exact, goal, settings);
  let [best, least]: [Outline | undefined, number] = [undefined, Infinity];
  for (const outline of outlinesWithin(pattern, goal, settings)) {
    if (
      outlineCost(outline, new Sizer(outline.sketches.length > 1 ? 1 : ANY_EXCESS, "mean")) > budget
    ) {
      continue;
    }
    const [, excess] = sizeOutline(outline, goal);
    if (excess < least) [best, least] = [outline, excess];
  }
  // A colouring takes at least the widest row, which spares most patterns the search for one.
  const proves = (colors: number): boolean =>
    colors <= budget && probingExcess(Math.floor(budget / colors), goal.delta) < least;
  if (proves(widestRow(pattern)) && proves(sharedColoring(pattern).count)) {
    return coloring(pattern, goal, settings);
  }
  return best && designOf(pattern, best, goal, settings);
}

/**
 * The split of the queries under which the worst entry is best known, since the outside mass may
 * lie just there. Splits that peel the pattern come first, and short peeling breaks near ties.
 */
function bestSplit(pattern: Pattern, budget: number): number[] {
  const all = spaced(0, budget, PEELED_SPLITS).map((a) => [a, budget - a]);
  const peeling = all.filter(([a, b]) => coreProfile(pattern).peels(a, b));
  const splits = peeling.length > 0 ? peeling : all;
  return spaced(0, splits.length - 1, SCORED_SPLITS).map((k) => {
    const steps = peel(pattern, splits[k]).length;
    return {
      counts: splits[k],
      score: worstVariance(pattern, splits[k]) * (1 + steps) ** TIE_BREAK,
    };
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
  if (goal.budget !== undefined) {
    return withinBudget(pattern, goal, settings) ?? joint(pattern, goal, settings);
  }
  return designOf(pattern, searchOutline(pattern, settings, sizerFor(goal)), goal, settings);
};
