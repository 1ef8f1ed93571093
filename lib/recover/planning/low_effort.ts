// A plan in about the time of a colouring: one guess with room to spare, and no rehearsal.

import { deriveSeed } from "../../base/numeric/random.ts";
import { widestRow } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { bestColoring } from "../../engine/coloring/coloring.ts";
import type { Recipe } from "../../engine/decode/recipe.ts";
import type { Settings } from "../../engine/plan/settings.ts";
import { directColors, scheduleGaussians } from "../../engine/planner/schedule_recipes.ts";
import { margin, type Rehearsed } from "../../engine/verify/tolerance.ts";
import { peel } from "../../paper/schedule.ts";

/** The first threshold is so many times the mean line, and each further one so many times the last. */
const WIDENING = 1.5;

/** With so many more queries than unknowns, a solve amplifies errors by less than the second number, as a rule. */
const [SPARE, GROWTH] = [3, 5];
/** A deeper peeling cannot be trusted without a rehearsal. */
const MOST_STEPS = 4;

/** A shallow peeling where that takes far fewer products than the widest line, and else a colouring. */
export function quickRecipe(
  pattern: Pattern,
  settings: Settings,
  tolerance: number,
): [Recipe, Rehearsed] {
  const { symmetric, transpose, noise, seed } = settings;
  const own = Math.max(noise, Number.EPSILON);
  const widest = [
    widestRow(pattern),
    transpose && !symmetric ? widestRow(pattern.transpose()) : Infinity,
  ];
  const least = Math.min(...widest);
  const sides = symmetric ? 1 : 2;
  let threshold = Math.ceil(WIDENING * pattern.nnz / Math.max(1, ...pattern.shape));
  for (
    ;
    transpose && 2 * sides * (threshold + SPARE) < least;
    threshold = Math.ceil(WIDENING * threshold)
  ) {
    const schedule = peel(pattern, Array(sides).fill(threshold));
    const error = own * Math.sqrt(least) * GROWTH ** schedule.length;
    if (
      schedule.length > MOST_STEPS || error * margin(tolerance, noise) > tolerance ||
      !schedule.complete
    ) continue;
    const counts = [0, 1].slice(0, sides).map((side) =>
      side < schedule.length || !schedule.solvesRows(0) ? threshold + SPARE : 0
    );
    return [scheduleGaussians(schedule, counts, deriveSeed(seed, "quick")), {
      error,
      worstRow: error * Math.sqrt(least),
    }];
  }
  const recipe = directColors(
    pattern,
    widest[0] === least ? "right" : "left",
    symmetric,
    (lines) => bestColoring(lines, 0),
  );
  return [recipe, { error: own, worstRow: own }];
}
