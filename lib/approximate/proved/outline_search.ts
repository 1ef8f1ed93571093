// The default planner: which lines to read, and at which thresholds to sketch the rest.

import {
  degreesOf,
  heaviestColumnsFirst,
  rowsOf,
  sidesOf,
  widestRow,
} from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { Remainder } from "../../engine/peeling/unsolved_part.ts";
import { minimumCover } from "../../engine/peeling/vertex_cover.ts";
import type { Settings } from "../../engine/plan/settings.ts";
import { degeneracy } from "../../paper/degeneracy.ts";
import { leastPassing } from "../../paper/lower_bound.ts";
import { peel } from "../../paper/schedule.ts";
import { type Sizer, sum } from "./error_bound.ts";
import { type Cut, cutsOf, type Outline, playOutline } from "./masked_steps.ts";

/** The entries and lines that a search may look at beyond a few passes, some 0.1 s. */
const WORK = 2e7;
/** Each sketch has an overhead of its own, so more than so many have not been seen to pay. */
const MOST_SKETCHES = 6;

export function outlineCost({ read, sketches }: Outline, sizer: Sizer): number {
  return read.length + sum(sizer.together(sketches));
}

/** 0, 1, 2, … and then in steps of about a third, up to `most`. */
function ladder(most: number): number[] {
  const rungs = [];
  for (let rung = 0; rung <= most; rung += 1 + Math.floor(rung / 4)) rungs.push(rung);
  return rungs;
}

/**
 * Branch and bound over sequences of thresholds, by rising number of steps. Each sequence starts
 * with some of the heaviest lines read, and whatever it leaves is read too.
 */
class Search {
  best: Outline;
  cost: number;
  /** The entries and lines that may still be looked at. It is counted, so the search repeats. */
  #work = 0;

  constructor(readonly pattern: Pattern, readonly symmetric: boolean, readonly sizer: Sizer) {
    this.best = playOutline(pattern, symmetric, [], [[0, Infinity]]).outline;
    this.cost = outlineCost(this.best, sizer);
  }

  run(mostSteps: number): Outline {
    const { pattern, symmetric } = this;
    const whole = new Remainder(sidesOf(pattern, symmetric));
    const heavy = whole.heaviest(this.cost);
    const allowance = WORK + 4 * (pattern.nnz + whole.degrees.length);
    this.#work = allowance;
    if (symmetric && heavy.length < this.cost) this.#offer(heavy, []);
    for (let depth = 1; depth <= Math.min(MOST_SKETCHES, mostSteps); depth++) {
      const rest = whole.clone();
      let count = 0;
      for (const rung of ladder(heavy.length)) {
        if (rung + depth * this.sizer.alone(1) >= this.cost || (depth > 1 && this.#work < 0)) break;
        while (count < rung) rest.solve(heavy[count++]);
        this.#extend(rest, heavy.slice(0, count), [], count, depth);
      }
    }
    if (mostSteps > 1 && this.#work < 0) this.#tryPaperThresholds();
    this.#work = allowance;
    this.#unread();
    return this.best;
  }

  /** Tries all the ways to end with `depth` more steps. `spent` is the cost so far. */
  #extend(rest: Remainder, read: number[], cuts: Cut[], spent: number, depth: number): void {
    const { sizer, symmetric } = this;
    const weight = symmetric && depth > 1 ? 2 : 1;
    const reserve = (depth - 1) * sizer.alone(1);
    const fits = (s: number): boolean => spent + sizer.alone(s, weight) + reserve < this.cost;
    rest.sides.forEach((side, s) => {
      if (!symmetric && cuts.at(-1)?.[0] === s) return;
      const longest = Math.min(this.cost, this.pattern.shape[1 - s]);
      const most = leastPassing(longest, (threshold) => !fits(threshold + 1));
      const counts = rest.histogram(side, most);
      this.#work -= side.count;
      if (depth === 1) return this.#finish(read, cuts, spent, s, counts);
      const next = rest.clone();
      for (let threshold = 1; fits(threshold) && threshold <= most && this.#work > 0; threshold++) {
        if (counts[threshold] === 0) continue;
        for (const line of rest.lines(side, threshold, threshold)) this.#work -= next.solve(line);
        this.#work -= side.count;
        const cost = spent + sizer.alone(threshold, weight);
        this.#extend(next, read, [...cuts, [s, threshold]], cost, depth - 1);
      }
    });
  }

  /** The last step: its threshold trades queries against the lines above it, which are read. */
  #finish(read: number[], cuts: Cut[], spent: number, side: number, counts: Int32Array): void {
    let [least, chosen] = [this.cost, 0];
    for (let threshold = counts.length - 2, above = 0; threshold > 0; threshold--) {
      above += counts[threshold + 1];
      const cost = counts[threshold] ? spent + this.sizer.alone(threshold) + above : Infinity;
      if (cost < least) [least, chosen] = [cost, threshold];
    }
    if (chosen === 0) return;
    const { rest } = playOutline(this.pattern, this.symmetric, read, cuts);
    this.#offer([...read, ...rest.lines(rest.sides[side], chosen + 1)], [...cuts, [side, chosen]]);
  }

  /** Keeps the outline if it is complete and cheaper. */
  #offer(read: number[], cuts: Cut[]): void {
    const { outline, rest } = playOutline(this.pattern, this.symmetric, read, cuts);
    this.#work -= this.pattern.nnz + rest.degrees.length;
    const cost = outlineCost(outline, this.sizer);
    if (cost < this.cost && rest.lines(rest.sides[0], 1).length === 0) {
      [this.best, this.cost] = [outline, cost];
    }
  }

  /** Whatever the search has missed, the paper's threshold of 4d needs only log₂(m + n) rounds. */
  #tryPaperThresholds(): void {
    const d = degeneracy(this.pattern);
    for (const threshold of [2 * d, 3 * d, 4 * d]) {
      if (this.sizer.alone(d) + this.sizer.alone(1) >= this.cost) return;
      const { length } = peel(this.pattern, this.symmetric ? [threshold] : [threshold, threshold]);
      if (length * this.sizer.alone(1) >= this.cost) continue;
      const side = (k: number): number => this.symmetric ? 0 : k % 2;
      this.#offer([], Array.from({ length: length + 1 }, (_, k) => [side(k), threshold]));
    }
  }

  /** Lines that were read as a precaution go back to the sketches, where these can take them. */
  #unread(): void {
    for (const line of this.best.read.toReversed()) {
      if (this.#work < 0) return;
      this.#offer(this.best.read.filter((other) => other !== line), cutsOf(this.best));
    }
  }
}

/**
 * With right queries alone, only columns can be read and only rows sketched. For each threshold,
 * the heaviest columns that cross an overfull row are read.
 */
function rightOnly(pattern: Pattern, sizer: Sizer): Outline {
  const [m] = pattern.shape;
  const { rowStarts: starts, columnIndices: rows } = pattern.transpose();
  const heavyFirst = heaviestColumnsFirst(pattern);
  const widest = widestRow(pattern);
  let best: [cost: number, read: number[], threshold: number] = [Infinity, [], 0];
  for (const threshold of [...ladder(widest), widest]) {
    const sketch = threshold ? sizer.alone(threshold) : 0;
    const degrees = degreesOf([rowsOf(pattern)]);
    const read: number[] = [];
    for (const j of heavyFirst) {
      if (sketch + read.length >= best[0]) break;
      let e = starts[j];
      while (e < starts[j + 1] && degrees[rows[e]] <= threshold) e++;
      if (e === starts[j + 1]) continue;
      for (e = starts[j]; e < starts[j + 1]; e++) degrees[rows[e]]--;
      read.push(m + j);
    }
    if (sketch + read.length < best[0]) best = [sketch + read.length, read, threshold];
  }
  return playOutline(pattern, false, best[1], [[0, best[2]]]).outline;
}

/** The outline that reads S∘A exactly from the fewest lines, if they are at most `limit`. */
export function exactOutline(
  pattern: Pattern,
  { transpose }: Settings,
  limit: number,
): Outline | undefined {
  const rest = new Remainder(sidesOf(pattern));
  const read = transpose ? minimumCover(pattern, limit) : [...rest.lines(rest.sides[1], 1)];
  return read && read.length <= limit ? { symmetric: false, read, sketches: [] } : undefined;
}

/** The cheapest outline that the search finds for a goal. On a tie, an exact one wins. */
export function searchOutline(
  pattern: Pattern,
  settings: Settings,
  sizer: Sizer,
  mostSteps = Infinity,
): Outline {
  if (!settings.transpose) return rightOnly(pattern, sizer);
  const best = (settings.symmetric && pattern.isSymmetric() ? [true, false] : [false])
    .map((symmetric) => new Search(pattern, symmetric, sizer).run(mostSteps))
    .reduce((best, next) => outlineCost(next, sizer) < outlineCost(best, sizer) ? next : best);
  return exactOutline(pattern, settings, outlineCost(best, sizer)) ?? best;
}
