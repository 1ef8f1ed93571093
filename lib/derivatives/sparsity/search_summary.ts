// What the searches around some points have found together, and what the user should know of it.

import {
  type Diagnostic,
  diagnostic,
  type DiagnosticCode,
  figure,
  listed,
} from "../../base/diagnostics.ts";
import { newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import { Pattern } from "../../base/sparse/pattern.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import type { PatternFinder } from "./pattern_finder.ts";

export interface SearchSummary {
  pattern: Pattern;
  floors: Float64Array;
  floor: number;
  diagnostics: Diagnostic[];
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

  const diagnostics: Diagnostic[] = [];
  const note = (
    code: DiagnosticCode,
    test: (i: number) => boolean,
    words: (outputs: string) => string,
  ): void => {
    const rows = indicesWhere(floors.length, test);
    if (rows.length > 0) diagnostics.push(diagnostic(code, words(listed("output", rows)), rows));
  };
  const asFull = `Each such row of the pattern has all ${pattern.shape[1]} variables`;
  note(
    "random-outputs",
    (i) => full.get(i) === "noisy",
    (outputs) =>
      `The function gave two values at one point in ${outputs}, and they differ by ` +
      `more than rounding. ${asFull}. If you know the pattern, give it`,
  );
  note(
    "not-finite",
    (i) => full.get(i) === "not finite",
    (outputs) =>
      `The function is not finite in ${outputs}, however short the step ` +
      `from x. ${asFull}. If its variables are bounded, give \`bounds\``,
  );
  note(
    "rounding-floor",
    (i) => floors[i] > 0,
    (outputs) =>
      `Rounding spreads into ${outputs}, as behind an FFT, a dense solve or an ` +
      `inner iteration. There, changes below a floor of at most ${figure(floor)} of the output's ` +
      "size were taken for rounding, so entries that small may be missing",
  );
  const fault = finders.find((finder) => finder.fault)?.fault;
  const cut = `The function is not defined far from x (${fault?.message}), so the search ` +
    "stepped the other way, or less far. It may have missed entries that only other branches " +
    "have. If the variables are bounded, give `bounds`";
  if (fault) diagnostics.push(diagnostic("domain", cut));
  const unexplained = new Set(finders.flatMap((finder) => finder.unexplained));
  note(
    "branches",
    (i) => unexplained.has(i) && !full.has(i),
    (outputs) =>
      `Some variables change ${outputs} only when they move together. If the ` +
      "function has branches, give `points` on the other ones",
  );
  return { pattern, floors, floor, diagnostics };
}
