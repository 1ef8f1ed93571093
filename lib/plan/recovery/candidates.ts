// The schedules that are worth a try at each number of products.

import { coreProfile, spaced } from "../../peeling/core_profile.ts";
import { fewestFirst, lineByLine } from "../../peeling/line_by_line.ts";
import { countingBound, lowerBound } from "../../peeling/lower_bound.ts";
import { type LineSchedule, peel } from "../../peeling/schedule.ts";
import { widestRow } from "../../sparse/lines.ts";
import type { Pattern } from "../../sparse/pattern.ts";
import type { Settings } from "../settings.ts";

/** Complete schedules for a number of products, the most promising first. */
export interface Candidates {
  /** To be coloured. Their colours may come to more or fewer than the number of products. */
  forColors: Iterable<LineSchedule>;
  /** With the number of right and of left queries. */
  forGaussians: [LineSchedule, number[]][];
}

/** Only so many splits of a total are peeled, and only the shallowest of them are rehearsed. */
const SPLITS_PEELED = 12;
const SPLITS_KEPT = 3;

/** A total below which nothing can work. It is cheap, so that an easy pattern stays cheap. */
export function firstTotal(pattern: Pattern, { symmetric, transpose }: Settings): number {
  if (symmetric || !transpose) return lowerBound(pattern, { symmetric, transpose }).queries;
  const [rows, columns] = pattern.shape;
  const enough = Math.min(widestRow(pattern), widestRow(pattern.transpose()));
  return countingBound([{ rows, columns, entries: pattern.nnz }], enough);
}

export function generalCandidates(pattern: Pattern, total: number, transpose: boolean): Candidates {
  const widest = [widestRow(pattern), transpose ? widestRow(pattern.transpose()) : Infinity];
  const splits: number[][] = [];
  for (let a = 1; transpose && a < Math.min(total, widest[0]); a++) {
    const b = total - a;
    if (b < widest[1] && coreProfile(pattern).peels(a, b)) splits.push([a, b]);
  }
  const withSchedule = (split: number[]): [LineSchedule, number[]] => [peel(pattern, split), split];
  const twoSided = spaced(0, splits.length - 1, SPLITS_PEELED)
    .map((k) => withSchedule(splits[k]))
    .sort(([first], [second]) => first.length - second.length)
    .slice(0, SPLITS_KEPT);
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
    if (isFirst) yield lineByLine(pattern, fewestFirst(pattern));
    yield lineByLine(pattern, inRounds.order);
  }
  return { forColors: forColors(), forGaussians: [[inRounds, [total]]] };
}
