import { newIntegers } from "../../base/numeric/allocate.ts";
import { degreesOf, type Lines } from "../../base/sparse/lines.ts";
import { Buckets } from "./buckets.ts";

/** What is left of a pattern after some lines are solved. */
export class Remainder {
  /** The unknowns of each line. A solved line has a negative number. */
  constructor(readonly sides: Lines[], readonly degrees: Int32Array = degreesOf(sides)) {}

  clone(): Remainder {
    return new Remainder(this.sides, this.degrees.slice());
  }

  #sideOf(line: number): Lines {
    return this.sides[line < this.sides[0].count ? 0 : 1];
  }

  /** Takes a line out, and returns the number of entries that had to be looked at. */
  solve(line: number): number {
    const { starts, crossing, base, crossBase } = this.#sideOf(line);
    const { degrees } = this;
    const start = starts[line - base];
    const end = starts[line - base + 1];
    for (let e = start; e < end; e++) degrees[crossBase + crossing[e]]--;
    degrees[line] = -1;
    return end - start;
  }

  /** The unsolved lines of a side with from `least` to `most` unknowns. */
  lines({ base, count }: Lines, least: number, most = Infinity): Int32Array {
    const { degrees } = this;
    const lines = newIntegers(count);
    let found = 0;
    for (let line = base; line < base + count; line++) {
      if (degrees[line] >= least && degrees[line] <= most) lines[found++] = line;
    }
    return lines.subarray(0, found);
  }

  /** For each number up to `most`, the lines of a side with so many unknowns; then all the others. */
  histogram({ base, count }: Lines, most: number): Int32Array {
    const { degrees } = this;
    const counts = newIntegers(most + 2);
    for (let line = base; line < base + count; line++) {
      if (degrees[line] > 0) counts[Math.min(degrees[line], most + 1)]++;
    }
    return counts;
  }

  /** Up to `count` lines, each the heaviest once those before it are gone. */
  heaviest(count: number): number[] {
    let key = this.degrees.reduce((most, degree) => Math.max(most, degree), 0);
    const buckets = new Buckets(this.degrees.length, key);
    for (let line = this.degrees.length - 1; line >= 0; line--) {
      if (this.degrees[line] > 0) buckets.add(line, this.degrees[line]);
    }
    const chosen: number[] = [];
    while (chosen.length < count) {
      while (key > 0 && buckets.peek(key) < 0) key--;
      if (key === 0) break;
      const line = buckets.peek(key);
      buckets.remove(line);
      buckets.keys[line] = 0;
      chosen.push(line);
      const { starts, crossing, base, crossBase } = this.#sideOf(line);
      for (let e = starts[line - base]; e < starts[line - base + 1]; e++) {
        if (buckets.keys[crossBase + crossing[e]] > 0) buckets.shift(crossBase + crossing[e], -1);
      }
    }
    buckets.free();
    return chosen;
  }
}
