// Plans that peel only as far as is safe, and solve the rest jointly.

import type { Pattern } from "../../base/sparse/pattern.ts";
import type { Recipe } from "../../engine/decode/recipe.ts";
import { scheduleGaussians } from "../../engine/planner/schedule_recipes.ts";
import { coreProfile } from "../../paper/core_profile.ts";
import { DenseParts, equations } from "../../paper/dense_parts.ts";
import { LineSchedule, NEVER, peel } from "../../paper/schedule.ts";

/** The slots that the search for dense parts may look at, about a second. */
const DENSE_EFFORT = 1e8;

/** The steps that are peeled, the safest first: a margin below the queries, and the most steps. */
const PEELINGS = [[1, 8], [0, 2], [0, 6]];

/** The splits of a total that leave their tightest core the most equations to spare, less those that a dense part rules out. */
function roomiestSplits(pattern: Pattern, total: number): number[][] {
  const { cores } = coreProfile(pattern);
  const parts = new DenseParts(pattern, DENSE_EFFORT);
  let kept = 0;
  return Array.from({ length: total - 1 }, (_, k) => {
    const [a, b] = [k + 1, total - k - 1];
    // A core within the thresholds peels, and needs nothing to spare.
    const room = cores.reduce(
      (least, core) =>
        core.thresholds[0] < a || core.thresholds[1] < b
          ? least
          : Math.min(least, equations(core, a, b) / core.entries),
      2,
    );
    const isEnough = cores.every((core) => equations(core, a, b) >= core.entries);
    return { counts: [a, b], room: isEnough ? room : 0 };
  }).filter(({ room }) => room >= 1).sort((a, b) => b.room - a.room).map(({ counts }) => counts)
    .filter(([a, b]) => kept < 2 && !parts.lacking(a, b) && ++kept);
}

/** The recipes to try at a total, each with the entries that it leaves. Their iterations are still to be set. */
export function* jointRecipes(
  pattern: Pattern,
  total: number,
  symmetric: boolean,
  seed: number,
): Generator<[Recipe, left: number]> {
  const splits = symmetric ? [[total]] : roomiestSplits(pattern, total);
  for (const [spare, most] of PEELINGS) {
    for (const counts of splits) {
      const { lineSteps, length } = peel(pattern, counts.map((count) => count - spare));
      const schedule = new LineSchedule(
        pattern,
        symmetric,
        lineSteps.map((step) => step < most ? step : NEVER),
        Math.min(length, most),
      );
      const left = schedule.entrySteps().filter((step) => step < 0).length;
      if (left > 0) yield [scheduleGaussians(schedule, counts, seed + most), left];
    }
  }
}
