// The entries that have been found so far, and the state of each line.
//
// Lines are numbered with the rows first. A symmetric matrix has rows only, and one entry for each
// mirror pair. Entry e has the two ends 2e and 2e + 1, and each end is on the list of its line.

import { free, grown, newDoubles, newIntegers } from "../base/numeric/allocate.ts";
import { maxAbs } from "../base/numeric/vectors.ts";
import { sortByKey } from "../base/sparse/compress.ts";
import { Pattern } from "../base/sparse/pattern.ts";

/** An entry is wrong if a reading differs from it by so many standard errors. */
const DISAGREEING = 8;

/** A rough line is right to the tolerance, but is solved again when there are more equations. */
export const [OPEN, ROUGH, FINE, READ] = [0, 1, 2, 3];

export class FoundEntries {
  readonly states: Uint8Array;
  /** For each line: its first end or −1, its number of entries, and the size of what it may have left out. */
  readonly heads: Int32Array;
  readonly degrees: Int32Array;
  readonly resolutions: Float64Array;
  /** For end k: at 2k the next end of its line, and at 2k + 1 the line that crosses there. */
  links: Int32Array;
  /** For entry e: at 2e its value, which is 0 if it has been withdrawn, and at 2e + 1 its standard error. */
  numbers: Float64Array;
  count = 0;

  constructor(readonly shape: readonly [number, number], readonly symmetric: boolean) {
    const lines = symmetric ? shape[0] : shape[0] + shape[1];
    this.states = new Uint8Array(lines);
    this.heads = newIntegers(lines).fill(-1);
    this.degrees = newIntegers(lines);
    this.resolutions = newDoubles(lines);
    const room = 16 + 3 * Math.max(...shape);
    [this.links, this.numbers] = [newIntegers(4 * room), newDoubles(2 * room)];
  }

  /** The number of the first line of a side: 0 is the rows, and 1 the columns. */
  first(side: number): number {
    return side === 0 || this.symmetric ? 0 : this.shape[0];
  }

  /** The indices of a side's lines whose state is at most `state`. */
  lines(side: number, state = OPEN): Int32Array {
    const [first, found] = [this.first(side), newIntegers(this.shape[side])];
    let count = 0;
    for (let i = 0; i < found.length; i++) if (this.states[first + i] <= state) found[count++] = i;
    return found.slice(0, count);
  }

  /** Adds an entry. Its even end is on `line`, which found it. */
  add(line: number, crossing: number, value: number, error: number): void {
    if (2 * this.count === this.numbers.length) {
      this.links = grown(this.links, newIntegers(2 * this.links.length));
      this.numbers = grown(this.numbers, newDoubles(2 * this.numbers.length));
    }
    const e = this.count++;
    this.set(e, value, error);
    this.#link(2 * e, line, crossing);
    if (crossing !== line) this.#link(2 * e + 1, crossing, line);
  }

  set(e: number, value: number, error: number): void {
    this.numbers[2 * e] = value;
    this.numbers[2 * e + 1] = error;
  }

  #link(end: number, line: number, crossing: number): void {
    this.links[2 * end] = this.heads[line];
    this.links[2 * end + 1] = crossing;
    this.heads[line] = end;
    this.degrees[line]++;
  }

  /** Calls `visit` with each entry of a line, and the line that crosses there. */
  forEach(line: number, visit: (e: number, crossing: number) => void): void {
    for (let end = this.heads[line]; end >= 0; end = this.links[2 * end]) {
      visit(end >> 1, this.links[2 * end + 1]);
    }
  }

  /** Closes a line that has been read whole. A value up to its floor is noise. Returns the number of the others. */
  read(
    side: number,
    index: number,
    values: Float64Array,
    errors: Float64Array,
    floors: Float64Array,
  ): number {
    const [line, first] = [this.first(side) + index, this.first(1 - side)];
    const isKnown = new Set<number>();
    this.forEach(line, (e, crossing) => {
      const j = crossing - first;
      isKnown.add(j);
      // A small line may have seen better what is lost in the noise of this one.
      const isWrong = Math.abs(this.numbers[2 * e] - values[j]) >
        Math.max(2 * floors[j], DISAGREEING * errors[j]);
      if (!isWrong && this.numbers[2 * e + 1] < errors[j]) return;
      if (Math.abs(values[j]) > floors[j]) this.set(e, values[j], errors[j]);
      else this.set(e, 0, 0);
    });
    let width = 0;
    for (let j = 0; j < values.length; j++) {
      if (!(Math.abs(values[j]) > floors[j])) continue;
      if (!isKnown.has(j)) this.add(line, first + j, values[j], errors[j]);
      width++;
    }
    this.states[line] = READ;
    this.resolutions[line] = maxAbs(floors);
    return width;
  }

  /** Opens rows again. Any of their entries may be off by the row's gap, unless another closed row vouches for it. */
  reopen(rows: number[], gaps: Float64Array): void {
    for (const i of rows) this.states[i] = OPEN;
    for (const i of rows) {
      this.forEach(i, (e, crossing) => {
        if (this.numbers[2 * e] === 0) return;
        if (this.states[crossing] >= (this.symmetric ? ROUGH : READ)) return;
        this.numbers[2 * e + 1] = Math.max(this.numbers[2 * e + 1], Math.abs(gaps[i]));
      });
    }
  }

  /** The pattern of the entries, and the number of each of them here. */
  collect(): { pattern: Pattern; entries: Int32Array } {
    const [[m, n], first] = [this.shape, this.first(1)];
    const { links, numbers, heads } = this;
    const most = this.count * (this.symmetric ? 2 : 1);
    const [rows, columns, found] = [0, 1, 2].map(() => newIntegers(most));
    let count = 0;
    for (let i = 0; i < m; i++) {
      for (let end = heads[i]; end >= 0; end = links[2 * end]) {
        if (numbers[end & ~1] === 0) continue;
        rows[count] = i, columns[count] = links[2 * end + 1] - first, found[count++] = end >> 1;
      }
    }
    const order = sortByKey(rows.subarray(0, count), m, sortByKey(columns.subarray(0, count), n));
    const [sorted, entries] = [newIntegers(count), newIntegers(count)];
    for (let k = 0; k < count; k++) sorted[k] = columns[order[k]], entries[k] = found[order[k]];
    const pattern = Pattern.fromCoordinates(this.shape, rows.subarray(0, count), sorted);
    free(rows, columns, found, order, sorted);
    return { pattern, entries };
  }
}
