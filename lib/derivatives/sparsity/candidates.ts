// Narrows down the variables that each output may depend on. The variables lie in bins, in a random
// order. A round splits each bin, and deals the parts to groups. An output keeps a bin only if the
// bin's group has changed it. Bins are split only as fast as they are ruled out, so an output's list
// stays short, and a round takes time in proportion to the entries.

import { free, newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import type { Random } from "../../base/numeric/random.ts";
import { Pattern } from "../../base/sparse/pattern.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import type { Groups, GroupTests } from "./group_tests.ts";

/** A round may leave an output so many bins for each group that changes it, or all outputs so many together. More bins take more time, and save a few tests. */
const [BINS_PER_HIT, BINS_IN_ALL] = [4, 2e6];

/** A round of group tests, and what it has shown. */
export interface TestRound extends Groups {
  /** Outputs × groups: 1 where the group has changed the output, and 2 where that is surely no rounding. */
  hits: Uint8Array;
}

/** Runs a round of tests. */
export async function testRound(tests: GroupTests, groups: Groups): Promise<TestRound> {
  const { rounding } = tests;
  const hits = new Uint8Array(rounding.floors.length * groups.count);
  await tests.run(
    groups,
    (i, g, size) => hits[i * groups.count + g] = rounding.isLoud(i, size) ? 2 : 1,
  );
  return { ...groups, hits };
}

/** The outputs that some group has changed, though the pattern has none of its variables for them. */
export function unexplainedBy(
  { shape: [m], rowStarts, columnIndices }: Pattern,
  rounds: TestRound[],
  floors: Float64Array,
): number[] {
  const isUnexplained = new Uint8Array(m);
  for (const { colors, count, hits } of rounds) {
    const metBy = newIntegers(count + 1).fill(-1);
    for (let i = 0; i < m; i++) {
      for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) metBy[colors[columnIndices[e]] + 1] = i;
      // A faint change may be from before the row had its floor.
      const least = floors[i] > 0 ? 2 : 1;
      for (let g = 0; g < count; g++) {
        isUnexplained[i] |= +(hits[i * count + g] >= least) & +(metBy[g + 1] !== i);
      }
    }
  }
  return indicesWhere(m, (i) => isUnexplained[i] === 1);
}

/** Appends the parts of an output's bins whose groups have changed it, and returns the new length. Its hits start at `first`. */
function keepHit(
  bins: Int32Array,
  groupOf: Int32Array,
  stride: number,
  hits: Uint8Array,
  first: number,
  count: number,
  kept: Int32Array,
  total: number,
): number {
  for (let e = 0; e < bins.length; e++) {
    let group = groupOf[bins[e]];
    for (let bin = bins[e]; bin < groupOf.length; bin += stride) {
      // Writing before the test spares a branch that cannot be predicted.
      kept[total] = bin;
      total += (hits[first + group] + 1) >> 1;
      if (++group === count) group = 0;
    }
  }
  return total;
}

export class CandidateBins {
  readonly rounds: TestRound[] = [];
  /** For each output, an estimate of the number of variables that it depends on. */
  readonly widths: Float64Array;
  /** The variable at place k of the order lies in the bin k mod `#bins`. */
  readonly #order: Int32Array;
  #bins = 1;
  /** The bins that each output keeps, in compressed rows. */
  #starts: Int32Array;
  #kept: Int32Array;

  constructor(outputs: number, readonly variables: number, readonly random: Random) {
    this.#order = random.permutation(variables);
    this.widths = newDoubles(outputs);
    this.#starts = newIntegers(outputs + 1).map((_, i) => i);
    this.#kept = newIntegers(outputs);
  }

  /** About how many variables an output may still depend on. */
  countOf(i: number): number {
    return (this.#starts[i + 1] - this.#starts[i]) * this.variables / this.#bins;
  }

  /** About how many candidates there are in all. */
  get total(): number {
    return this.#kept.length * this.variables / this.#bins;
  }

  /** Into how many parts the next round splits a bin. */
  #split(count: number): number {
    let [left, room] = [0, 0];
    this.widths.forEach((width, i) => {
      left += (this.#starts[i + 1] - this.#starts[i]) * -Math.expm1(-(width + 1) / count);
      room += BINS_PER_HIT * Math.min(width, count);
    });
    const wanted = this.rounds.length === 0
      ? count
      : Math.floor(Math.max(room, BINS_IN_ALL) / left) || 1;
    return Math.min(wanted, count, Math.ceil(this.variables / this.#bins));
  }

  /** Runs a round with `count` groups. Outputs that are `done` keep no bins. */
  async narrow(tests: GroupTests, count: number, done: Set<number>): Promise<void> {
    const [before, split] = [this.#bins, this.#split(count)];
    const bins = Math.min(this.variables, before * split);
    // The parts of one bin go to different groups.
    const groupOf = newIntegers(bins);
    for (let bin = 0; bin < bins; bin++) {
      groupOf[bin] = bin < before ? this.random.below(count) : (groupOf[bin - before] + 1) % count;
    }
    const colors = newIntegers(this.variables);
    this.#order.forEach((j, k) => colors[j] = groupOf[k % bins]);
    const round = await testRound(tests, { colors, count });
    this.rounds.push(round);
    this.#estimateWidths(round);
    this.#keepHitBins(round, groupOf, done);
  }

  /** No round can show more groups than there are entries. One that is full only shows that there are many. */
  #estimateWidths({ hits, count }: TestRound): void {
    for (let i = 0; i < this.widths.length; i++) {
      let changed = 0;
      for (let g = 0; g < count; g++) changed += (hits[i * count + g] + 1) >> 1;
      const isFirstNews = this.countOf(i) >= this.variables;
      this.widths[i] = !isFirstNews
        ? Math.max(changed, this.widths[i])
        : changed === count
        ? 3 * count
        : 1.5 * changed;
    }
  }

  #keepHitBins({ hits, count }: TestRound, groupOf: Int32Array, done: Set<number>): void {
    const [starts, old, stride] = [this.#starts, this.#kept, this.#bins];
    const split = Math.ceil(groupOf.length / stride);
    const kept = newIntegers(old.length * split + 1);
    const newStarts = newIntegers(starts.length);
    for (let i = 0; i + 1 < starts.length; i++) {
      const bins = old.subarray(starts[i], done.size > 0 && done.has(i) ? 0 : starts[i + 1]);
      newStarts[i + 1] = keepHit(bins, groupOf, stride, hits, i * count, count, kept, newStarts[i]);
    }
    free(old);
    this.#starts = newStarts;
    this.#kept = kept.subarray(0, newStarts.at(-1));
    this.#bins = groupOf.length;
  }

  /** The candidates of all the outputs that are not `done`. */
  toPattern(done: Set<number>): Pattern {
    const [starts, m, n] = [this.#starts, this.widths.length, this.variables];
    const most = this.#kept.length * Math.ceil(n / this.#bins);
    const [rows, columns] = [newIntegers(most), newIntegers(most)];
    let total = 0;
    for (let i = 0; i < m; i++) {
      for (let e = done.has(i) ? Infinity : starts[i]; e < starts[i + 1]; e++) {
        for (let k = this.#kept[e]; k < n; k += this.#bins) {
          rows[total] = i;
          columns[total++] = this.#order[k];
        }
      }
    }
    return Pattern.fromCoordinates([m, n], rows.subarray(0, total), columns.subarray(0, total));
  }
}
