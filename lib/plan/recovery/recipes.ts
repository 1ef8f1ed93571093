// The two kinds of query for one schedule.

import { type Recipe, sharedBlocks } from "../../decode/recipe.ts";
import { free } from "../../numeric/allocate.ts";
import { deriveSeed } from "../../numeric/random.ts";
import type { Side } from "../../operator/operator.ts";
import { colorBlock, gaussianBlock } from "../../operator/query_block.ts";
import { bestColoring, fitsInto, sharedColoring, unknownsOf } from "../../peeling/coloring.ts";
import { type LineSchedule, singleStep } from "../../peeling/schedule.ts";
import { sortByKey } from "../../sparse/compress.ts";
import { columnsOf, rowsOf, sidesOf } from "../../sparse/lines.ts";
import type { Pattern } from "../../sparse/pattern.ts";

/** Curtis–Powell–Reid: one product for each colour of the columns, or of the rows on the left. */
export function directColors(
  pattern: Pattern,
  side: Side,
  symmetric: boolean,
  colorsOf = sharedColoring,
): Recipe {
  const right = side === "right";
  const block = colorBlock(side, colorsOf(right ? pattern : pattern.transpose()).colors);
  const lines = right ? rowsOf(pattern) : columnsOf(pattern);
  return sharedBlocks(singleStep(pattern, lines, symmetric), block);
}

/** Colours in which the entries that a line lacks at its turn all differ, unless first fit shows that they will be far beyond `hope`. */
export function scheduleColors(
  schedule: LineSchedule,
  effort: number,
  hope = Infinity,
): Recipe | undefined {
  let isHopeless = false;
  const { pattern, symmetric, lineSteps } = schedule;
  const [forRows, forColumns] = sidesOf(pattern, symmetric).map((side, s) => {
    if (isHopeless) return undefined;
    const length = pattern.shape[1 - s];
    // Against the order of peeling, a line meets few conflicts. On a band it meets the fewest.
    const steps = lineSteps.subarray(side.crossBase, side.crossBase + length);
    const keys = steps.map((step) => Math.max(0, schedule.length - step));
    const lastFirst = sortByKey(keys, schedule.length + 1);
    const unknowns = unknownsOf(schedule, side, length);
    isHopeless = hope < Infinity && !fitsInto(unknowns, lastFirst, Math.ceil(1.5 * hope) + 2);
    const coloring = isHopeless ? undefined : bestColoring(unknowns, effort, lastFirst);
    free(
      keys,
      lastFirst,
      ...[unknowns, unknowns.transpose()].flatMap((P) => [P.rowStarts, P.columnIndices]),
    );
    return coloring && colorBlock(s === 0 ? "right" : "left", coloring.colors);
  });
  return isHopeless ? undefined : sharedBlocks(schedule, forRows, forColumns);
}

/** Gaussian queries: `counts[0]` for the rows and `counts[1]` for the columns. */
export function scheduleGaussians(
  schedule: LineSchedule,
  counts: number[],
  seed: number,
  columnSide: Side = "left",
): Recipe {
  const [forRows, forColumns] = counts.map((count, s) =>
    gaussianBlock(
      { side: s === 0 ? "right" : columnSide, length: schedule.pattern.shape[1 - s], count },
      deriveSeed(seed, "queries", s),
    )
  );
  return sharedBlocks(schedule, forRows, forColumns);
}
