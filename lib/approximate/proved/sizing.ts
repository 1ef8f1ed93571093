import type { Pattern } from "../../base/sparse/pattern.ts";
import type { Recipe } from "../../engine/decode/recipe.ts";
import type { Settings } from "../../engine/plan/settings.ts";
import { type Delta, excessOf, provedExcess, shareBudget, Sizer, sum } from "./error_bound.ts";
import { type Outline, outlineRecipe } from "./masked_steps.ts";

/** What the user asks for: a budget if there is one, else the accuracy. */
export interface Goal {
  epsilon: number;
  delta: Delta;
  budget?: number;
}

/** What a method delivers. */
export interface Design {
  recipe: Recipe;
  /** The excess that it is proved to stay below: 0 if it is exact, infinite if there is no proof. */
  excess: number;
  /** Whether it is decoded by the joint solve. */
  joint?: boolean;
}

export type Method = (pattern: Pattern, goal: Goal, settings: Settings) => Design;

export function sizerFor({ epsilon, delta }: Goal): Sizer {
  return new Sizer(excessOf(epsilon), delta);
}

/** Refuses a budget below the least that something needs. */
export function requireBudget({ budget }: Goal, least: number, what: string): void {
  if (budget === undefined || budget >= least) return;
  throw new RangeError(
    `A budget of ${budget} products is too small: the least that can work is ${least}, ${what}`,
  );
}

/** The fewest products with which every line of an outline has as many equations as unknowns. */
export function leastBudget({ read, sketches }: Outline): number {
  return read.length + sum(sketches.map(({ unknowns }) => unknowns));
}

/** The queries of each sketch, and the excess that they prove. */
export function sizeOutline({ read, sketches }: Outline, goal: Goal): [number[], number] {
  const counts = goal.budget === undefined
    ? sizerFor(goal).together(sketches)
    : shareBudget(sketches, goal.budget - read.length, goal.delta);
  return [counts, provedExcess(sketches, counts, goal.delta)];
}

export function designOf(
  pattern: Pattern,
  outline: Outline,
  goal: Goal,
  settings: Settings,
): Design {
  const [counts, excess] = sizeOutline(outline, goal);
  return { recipe: outlineRecipe(pattern, outline, counts, settings), excess };
}
