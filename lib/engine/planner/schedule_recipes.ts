// The two kinds of query for one schedule.

import { free, newIntegers } from "../../base/numeric/allocate.ts";
import { deriveSeed } from "../../base/numeric/random.ts";
import type { Side } from "../../base/operator/operator.ts";
import { colorBlock, gaussianBlock } from "../../base/operator/query_block.ts";
import { sortByKey } from "../../base/sparse/compress.ts";
import { columnsOf, rowsOf, sidesOf, widestRow } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { type LineSchedule, singleStep } from "../../paper/schedule.ts";
import { bestColoring, sharedColoring, unknownsOf } from "../coloring/coloring.ts";
import { type Coloring, firstFit } from "../coloring/first_fit.ts";
import { latticeColoring } from "../coloring/lattice.ts";
import { type Recipe, sharedBlocks } from "../decode/recipe.ts";

/** Polishing saves at most a third of the colours of first fit, and two more. */
const roomFor = (hope: number): number => Math.ceil(1.5 * hope) + 2;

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
  const { pattern, symmetric, lineSteps } = schedule;
  const sides = sidesOf(pattern, symmetric).map((side, s) => {
    const length = pattern.shape[1 - s];
    // Against the order of peeling, a line meets few conflicts. On a band it meets the fewest.
    const keys = newIntegers(length);
    for (let j = 0; j < length; j++) {
      keys[j] = Math.max(0, schedule.length - lineSteps[side.crossBase + j]);
    }
    const lastFirst = sortByKey(keys, schedule.length + 1);
    free(keys);
    const unknowns = unknownsOf(schedule, side, length);
    return {
      unknowns,
      lastFirst,
      least: widestRow(unknowns),
      fit: undefined as Coloring | undefined,
    };
  });
  // First fit soon gives up where it needs more colours than there is room for.
  let room = roomFor(hope) - sides.reduce((sum, { least }) => sum + least, 0);
  const hasHope = hope === Infinity || sides.every((side) => {
    side.fit = latticeColoring(side.unknowns, side.least) ??
      firstFit(side.unknowns, side.lastFirst, side.least + room);
    room -= (side.fit?.count ?? 0) - side.least;
    return side.fit;
  });
  const [forRows, forColumns] = sides.map(({ unknowns, lastFirst, least, fit }, s) => {
    const coloring = hasHope &&
      (fit?.count === least ? fit : bestColoring(unknowns, effort, lastFirst));
    if (coloring && coloring !== fit) {
      free(unknowns.transpose().rowStarts, unknowns.transpose().columnIndices);
    }
    free(lastFirst, unknowns.rowStarts, unknowns.columnIndices);
    return coloring ? colorBlock(s === 0 ? "right" : "left", coloring.colors) : undefined;
  });
  return hasHope ? sharedBlocks(schedule, forRows, forColumns) : undefined;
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
