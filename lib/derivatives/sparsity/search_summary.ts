// What the searches around some points have found together, and what the user should know of it.

import { newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import { Pattern } from "../../base/sparse/pattern.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import { figure, listed } from "../../engine/verify/wording.ts";
import type { PatternFinder } from "./pattern_finder.ts";

export interface SearchSummary {
  pattern: Pattern;
  floors: Float64Array;
  floor: number;
  /** The reasons to trust the pattern less than usual, by their kinds. */
  warnings: Partial<Record<"noisy" | "not finite" | "floors" | "cut" | "together", string>>;
}

/** The pattern in which some rows are full, and the others empty. */
function fullRowsOf([m, n]: readonly number[], rows: Iterable<number>): Pattern {
  const starts = newIntegers(m + 1);
  for (const i of rows) starts[i + 1] = n;
  for (let i = 0; i < m; i++) starts[i + 1] += starts[i];
  return Pattern.fromCompressedRows([m, n], starts, newIntegers(starts[m]).map((_, e) => e % n));
}

export function summaryOf(finders: PatternFinder[]): SearchSummary {
  let pattern = finders.map((finder) => finder.pattern).reduce((a, b) => a.union(b));
  const full = new Map(finders.flatMap(({ rounding }) => [...rounding.fullRows]));
  if (full.size > 0) {
    finders[0].checkFullRows([...full.keys()]);
    pattern = pattern.union(fullRowsOf(pattern.shape, full.keys()));
    if (finders[0].options.symmetric) pattern = pattern.union(pattern.transpose());
  }
  const floors = newDoubles(pattern.shape[0]);
  let floor = 0;
  for (const { rounding } of finders) {
    rounding.floors.forEach((height, i) => {
      if (full.has(i)) return;
      floors[i] = Math.max(floors[i], height);
      // An output that is nothing but rounding has no size to go by.
      if (height < rounding.loudest[i]) floor = Math.max(floor, height / rounding.sizeOf(i));
    });
  }

  const warnings: SearchSummary["warnings"] = {};
  const outputs = (test: (i: number) => boolean): string | undefined => {
    const rows = indicesWhere(floors.length, test);
    return rows.length > 0 ? listed("output", rows) : undefined;
  };
  const asFull = `Each such row of the pattern has all ${pattern.shape[1]} variables`;
  const noisy = outputs((i) => full.get(i) === "noisy");
  if (noisy) {
    warnings.noisy = `The function gave two values at one point in ${noisy}, and they differ by ` +
      `more than rounding. ${asFull}. If you know the pattern, give it`;
  }
  const infinite = outputs((i) => full.get(i) === "not finite");
  if (infinite) {
    warnings["not finite"] = `The function is not finite in ${infinite}, however short the step ` +
      `from x. ${asFull}. If its variables are bounded, give \`bounds\``;
  }
  const floored = outputs((i) => floors[i] > 0);
  if (floored) {
    warnings.floors = `Rounding spreads into ${floored}, as behind an FFT, a dense solve or an ` +
      `inner iteration. There, changes below a floor of at most ${figure(floor)} of the output's ` +
      "size were taken for rounding, so entries that small may be missing";
  }
  const fault = finders.find((finder) => finder.fault)?.fault;
  if (fault) {
    warnings.cut = `The function is not defined far from x (${fault.message}), so the search ` +
      "stepped the other way, or less far. It may have missed entries that only other branches " +
      "have. If the variables are bounded, give `bounds`";
  }
  const unexplained = new Set(finders.flatMap((finder) => finder.unexplained));
  const together = outputs((i) => unexplained.has(i) && !full.has(i));
  if (together) {
    warnings.together = `Some variables change ${together} only when they move together. If the ` +
      "function has branches, give `points` on the other ones";
  }
  return { pattern, floors, floor, warnings };
}
