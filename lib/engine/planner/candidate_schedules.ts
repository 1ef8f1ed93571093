// The schedules that are worth a try at each number of products.

import { widestRow } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { coreProfile } from "../../paper/core_profile.ts";
import { countingBound, symmetricCount } from "../../paper/lower_bound.ts";
import { type LineSchedule, peel } from "../../paper/schedule.ts";
import { fewestFirst, inOneFront, lineByLine } from "../peeling/line_by_line.ts";
import type { Settings } from "../plan/settings.ts";

/** From so many entries on, a pass over the pattern takes tens of milliseconds, and then tenths of a second. */
const [LARGE, HUGE] = [5e5, 2e6];

/** Complete schedules for a number of products, the most promising first. */
export interface Candidates {
  /** To be coloured. Their colours may come to more or fewer than the number of products. */
  forColors: Iterable<LineSchedule>;
  /** With the number of right and of left queries. */
  forGaussians: [LineSchedule, number[]][];
}

/**
 * How many splits of a total are peeled, and how many of the shallowest are then rehearsed. Each
 * costs a pass over the pattern and seldom saves a product, so a large pattern gets fewer.
 */
function effortFor({ nnz }: Pattern): [peeled: number, kept: number] {
  return nnz <= LARGE ? [12, 3] : nnz <= HUGE ? [5, 2] : [3, 1];
}

/** A total below which nothing can work. It is cheap, so that an easy pattern stays cheap. */
export function firstTotal(pattern: Pattern, { symmetric, transpose }: Settings): number {
  if (symmetric) return symmetricCount(pattern)[0];
  if (!transpose) return widestRow(pattern);
  const [rows, columns] = pattern.shape;
  const enough = Math.min(widestRow(pattern), widestRow(pattern.transpose()));
  return countingBound([{ rows, columns, entries: pattern.nnz }], enough);
}

export function generalCandidates(pattern: Pattern, total: number, transpose: boolean): Candidates {
  const widest = [widestRow(pattern), transpose ? widestRow(pattern.transpose()) : Infinity];
  const splits: number[][] = [];
  // On a symmetric pattern a split and its mirror peel much alike, so a large one tries just one.
  const isMirrored = pattern.nnz > LARGE && transpose && pattern.isSymmetric();
  for (let a = 1; transpose && a < Math.min(total, widest[0]); a++) {
    const b = total - a;
    if (isMirrored && a > b) break;
    if (b < widest[1] && coreProfile(pattern).peels(a, b)) splits.push([a, b]);
  }
  const withSchedule = (split: number[]): [LineSchedule, number[]] => [peel(pattern, split), split];
  const [peeled, kept] = effortFor(pattern);
  const length = Math.min(peeled, splits.length);
  const twoSided = Array.from(
    { length },
    (_, k) => splits[Math.floor((k + 0.5) * splits.length / length)],
  )
    .map(withSchedule)
    .sort(([first], [second]) => first.length - second.length)
    .slice(0, kept);
  const oneSided = [[total, 0], [0, total]].filter((_, s) => total >= widest[s]).map(withSchedule);
  return {
    forColors: twoSided.map(([schedule]) => schedule),
    forGaussians: [...oneSided, ...twoSided],
  };
}

/** `isFirst` says that no smaller total has had candidates. */
export function symmetricCandidates(pattern: Pattern, total: number, isFirst: boolean): Candidates {
  const inRounds = peel(pattern, [total]);
  if (!inRounds.complete) return { forColors: [], forGaussians: [] };
  // One line at a time, a line knows the most and needs the fewest colours. Gaussian solves are
  // safer in rounds, where they do not feed on each other.
  function* forColors(): Generator<LineSchedule> {
    const front = inOneFront(pattern, total);
    if (front) yield lineByLine(pattern, front);
    if (isFirst) yield lineByLine(pattern, fewestFirst(pattern));
    yield lineByLine(pattern, inRounds.order);
  }
  return { forColors: forColors(), forGaussians: [[inRounds, [total]]] };
}
