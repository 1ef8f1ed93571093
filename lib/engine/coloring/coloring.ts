import { free, newIntegers } from "../../base/numeric/allocate.ts";
import { Random } from "../../base/numeric/random.ts";
import { sortByKey } from "../../base/sparse/compress.ts";
import { heaviestColumnsFirst, type Lines, widestRow } from "../../base/sparse/lines.ts";
import { adoptPattern, checkPattern, type Pattern } from "../../base/sparse/pattern.ts";
import type { LineSchedule } from "../../paper/schedule.ts";
import { type Coloring, firstFit } from "./first_fit.ts";
import { latticeColoring } from "./lattice.ts";
import { colorBySaturation } from "./saturation.ts";

/** The pairs of columns that the usual colouring may look at, some 0.1 s, in at most so many passes. */
const [USUAL_EFFORT, MOST_PASSES] = [1e7, 40];

/** Whether colouring by saturation is worth its time and its table of columns × colours. */
function affordsSaturation({ nnz, shape: [, n] }: Pattern, work: number, colors: number): boolean {
  return work <= 200 * nnz && n * colors <= 2 ** 26 + 256 * nnz;
}

/** Σ (row length)²: the pairs of columns that one pass of a colouring looks at. */
function conflictWork({ shape: [m], rowStarts }: Pattern): number {
  let work = 0;
  for (let i = 0; i < m; i++) work += (rowStarts[i + 1] - rowStarts[i]) ** 2;
  return work;
}

/**
 * Culberson's iterated greedy. First fit, class by class, never needs more colours than there are
 * classes, and in a new order of the classes it often needs fewer.
 */
function recolor(pattern: Pattern, coloring: Coloring, passes: number, least: number): Coloring {
  const random = new Random(0);
  for (let pass = 0; pass < passes && coloring.count > least; pass++) {
    const { count, colors } = coloring;
    const rank = random.permutation(count);
    const keys = colors.map((c) => c < 0 ? 0 : pass % 2 ? rank[c] : count - 1 - c);
    coloring = firstFit(pattern, sortByKey(keys, count), count)!;
  }
  return coloring;
}

/**
 * The best colouring that a few heuristics find. They stop when one meets the widest row, which
 * none can beat. `effort` caps the pairs of columns that further polishing may look at.
 */
export function bestColoring(pattern: Pattern, effort: number, hint?: Int32Array): Coloring {
  const [, n] = pattern.shape;
  const least = widestRow(pattern);
  const lattice = latticeColoring(pattern, least);
  if (lattice) return lattice;
  const work = conflictWork(pattern);
  const heavyFirst = heaviestColumnsFirst(pattern);
  const natural = newIntegers(n);
  for (let j = 0; j < n; j++) natural[j] = j;
  const limit = Math.min(n, 4 * least + 16);

  let best = affordsSaturation(pattern, work, limit)
    ? colorBySaturation(pattern, heavyFirst, limit)
    : undefined;
  for (const order of [hint, natural, heavyFirst]) {
    if (best?.count === least || !order) continue;
    best = firstFit(pattern, order, best ? best.count - 1 : n) ?? best;
  }
  free(natural, heavyFirst);
  return recolor(
    pattern,
    best!,
    Math.min(MOST_PASSES, Math.floor(effort / (work + 10 * n))),
    least,
  );
}

const colorings = new WeakMap<Pattern, Coloring>();

/** {@link columnColoring}, computed once for each pattern and not to be written to. */
export function sharedColoring(pattern: Pattern): Coloring {
  let coloring = colorings.get(pattern);
  if (!coloring) colorings.set(pattern, coloring = bestColoring(pattern, USUAL_EFFORT));
  return coloring;
}

/**
 * Colours the columns so that no two of one colour share a row. One product for each colour then
 * reads the matrix off (Curtis, Powell and Reid, 1974). The least count is NP-hard to find; this
 * is the best of several heuristics.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * assert.equal(columnColoring(patterns.banded(100, 5)).count, 5);
 * assert.equal(columnColoring(patterns.arrowhead(100)).count, 100);
 * ```
 */
export function columnColoring(pattern: Pattern): Coloring {
  const { count, colors } = sharedColoring(checkPattern(pattern));
  return { count, colors: colors.slice() };
}

/** The entries that each line of one side lacks at its turn, as the rows of a pattern. */
export function unknownsOf({ lineSteps }: LineSchedule, side: Lines, crossCount: number): Pattern {
  const { count, starts, crossing, base, crossBase } = side;
  const rowStarts = newIntegers(count + 1);
  const columns = newIntegers(crossing.length);
  let total = 0;
  for (let i = 0; i < count; i++) {
    for (let e = starts[i]; e < starts[i + 1]; e++) {
      if (lineSteps[crossBase + crossing[e]] >= lineSteps[base + i]) columns[total++] = crossing[e];
    }
    rowStarts[i + 1] = total;
  }
  return adoptPattern([count, crossCount], rowStarts, columns.subarray(0, total));
}
