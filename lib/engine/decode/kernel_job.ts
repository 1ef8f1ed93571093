// A job is some lines of a step, packed with all that the kernel needs to solve them. It is small
// enough to stay in the cache, and the same whichever thread solves it.

import { addRow } from "../../base/numeric/vectors.ts";
import { factorSize, type Layout } from "./kernel_memory.ts";
import { solveLines } from "./solve_lines.ts";
import type { StepWork } from "./step_work.ts";

/** What the kernel does with factorisations. */
export const [DROP, KEEP, REUSE] = [0, 1, 2];

/** Remembers which rows of the queries the current job holds, so that each is copied once. */
export class RowSlots {
  /** Slots are numbered on through all jobs, so that nothing has to be cleared between them. */
  readonly slots: Int32Array;
  next = 1;

  constructor(length: number) {
    this.slots = new Int32Array(length);
  }
}

/** Copies the listed rows of length q, each run of neighbours in one go. */
function gather(
  target: Float64Array,
  to: number,
  source: Float64Array,
  list: Int32Array,
  count: number,
  q: number,
): void {
  // Loads that wait for nothing overlap, so scattered short rows come sooner if each is touched first.
  if (q <= 40 && count > 1 && Math.abs(list[count - 1] - list[0]) > 4 * count) {
    let sum = 0;
    for (let k = 0; k < count; k++) sum += source[list[k] * q] + source[list[k] * q + q - 1];
    target[to] = sum;
  }
  for (let k = 0; k < count;) {
    const first = k++;
    while (k < count && list[k] === list[k - 1] + 1) k++;
    const from = list[first] * q;
    const length = (k - first) * q;
    if (length > 40) target.set(source.subarray(from, from + length), to);
    else for (let i = 0; i < length; i++) target[to + i] = source[from + i];
    to += length;
  }
}

export class Job {
  /** The position of its first line in the order of the step, and its sizes. */
  from = 0;
  lines = 0;
  rows = 0;
  unknowns = 0;
  factorDoubles = 0;
  mode = DROP;
  /** For each unknown, its position among the values. */
  readonly #targets: Int32Array;
  readonly #lineList: Int32Array;
  readonly #rowList: Int32Array;

  constructor(readonly work: StepWork, readonly layout: Layout) {
    const lists = new Int32Array(layout.unknowns + layout.lines + layout.rows);
    this.#targets = lists.subarray(0, layout.unknowns);
    this.#lineList = lists.subarray(layout.unknowns, layout.unknowns + layout.lines);
    this.#rowList = lists.subarray(layout.unknowns + layout.lines);
  }

  /** Packs as many lines as fit, from position `from` on. */
  pack(buffer: ArrayBufferLike, from: number, rowSlots: RowSlots): void {
    const { work, layout: { at, q } } = this;
    const doubles = new Float64Array(buffer);
    const hasKnown = this.#index(new Int32Array(buffer), from, rowSlots);
    gather(doubles, at.z / 8, work.z, this.#rowList, this.rows, q);
    gather(doubles, at.y / 8, work.y, this.#lineList, this.lines, q);
    if (hasKnown) this.#subtractKnown(doubles);
  }

  /** Lists the unknowns of each line, and tells whether any entry is known. */
  #index(integers: Int32Array, from: number, rowSlots: RowSlots): boolean {
    const { starts, crossing, base, crossBase, lineSteps, step, positions, order } = this.work;
    const { at, q, widest, holdsAll } = this.layout;
    const { slots, next: firstSlot } = rowSlots;
    const [targets, lineList, rowList] = [this.#targets, this.#lineList, this.#rowList];
    const [countsAt, rowsAt, zAt] = [at.counts >> 2, at.rows >> 2, at.z];
    const most = Math.min(this.layout.lines, this.work.to - from);
    const room = holdsAll ? 0 : this.layout.rows - widest;
    let lines = 0, rows = 0, unknowns = 0, factorDoubles = 0, hasKnown = false;
    for (; lines < most && rows <= room; lines++) {
      const i = lineList[lines] = order[from + lines] - base;
      const before = unknowns;
      for (let e = starts[i], end = starts[i + 1]; e < end; e++) {
        const j = crossing[e];
        if (step > 0 && lineSteps[crossBase + j] < step) {
          hasKnown = true;
          continue;
        }
        if (!holdsAll && slots[j] < firstSlot) slots[j] = firstSlot + rows, rowList[rows++] = j;
        integers[rowsAt + unknowns] = zAt + 8 * q * (holdsAll ? j : slots[j] - firstSlot);
        targets[unknowns++] = positions ? positions[e] : e;
      }
      integers[countsAt + lines] = unknowns - before;
      factorDoubles += factorSize(unknowns - before, q);
    }
    rowSlots.next += rows;
    Object.assign(this, { from, lines, rows, unknowns, factorDoubles });
    return hasKnown;
  }

  #subtractKnown(doubles: Float64Array): void {
    const { starts, crossing, crossBase, lineSteps, step, positions, values, z } = this.work;
    const { at, q } = this.layout;
    // The loads of a batch overlap, where one entry at a time would wait for each.
    let count = 0;
    for (let k = 0, y = at.y >> 3; k < this.lines; k++, y += q) {
      const i = this.#lineList[k];
      for (let e = starts[i], end = starts[i + 1]; e < end; e++) {
        if (lineSteps[crossBase + crossing[e]] >= step) continue;
        KNOWN[count] = y, KNOWN[count + 1] = crossing[e], KNOWN[count + 2] = positions?.[e] ?? e;
        if ((count += 3) === KNOWN.length) subtractBatch(doubles, values, z, q, count), count = 0;
      }
    }
    subtractBatch(doubles, values, z, q, count);
  }

  /** The arguments of the kernel's `solveJob`. */
  get arguments(): number[] {
    const { at, q, widest } = this.layout;
    return [
      this.lines,
      q,
      widest,
      this.mode,
      at.counts,
      at.rows,
      at.y,
      at.x,
      at.errors,
      at.deviations,
      at.factors,
      at.scratch,
    ];
  }

  /** The start and end of three ranges of bytes that the kernel reads, and of two that it writes. */
  get ranges(): number[] {
    const { at, q } = this.layout;
    const factors = (
      mode: number,
    ): number[] => [at.factors, at.factors + (this.mode === mode ? 8 * this.factorDoubles : 0)];
    return [
      [at.counts, at.z + 8 * q * this.rows],
      [at.y, at.y + 8 * q * this.lines],
      factors(REUSE),
      [at.x, at.factors],
      factors(KEEP),
    ].flat();
  }

  factors(buffer: ArrayBufferLike): Float64Array {
    return new Float64Array(buffer, this.layout.at.factors, this.factorDoubles);
  }

  /** Hands the solutions to the estimate. A line that the kernel has given up goes to QR. */
  unpack(buffer: ArrayBufferLike): void {
    const { work, layout: { at }, unknowns } = this;
    const { values, errors, outside, base } = work;
    const doubles = new Float64Array(buffer);
    scatter(values, this.#targets, unknowns, doubles, at.x >> 3);
    if (errors) scatter(errors, this.#targets, unknowns, doubles, at.errors >> 3);
    for (let k = 0, from = at.deviations >> 3; k < this.lines; k++) {
      if (doubles[from + k] < 0) {
        solveLines({ ...work, from: this.from + k, to: this.from + k + 1 });
      } else if (outside) outside[base + this.#lineList[k]] = doubles[from + k];
    }
  }
}

/** For each known entry of a batch: where its line's products are, its crossing line and its position. */
const KNOWN = new Int32Array(3 * 128);
/** Its value, and the first number of its row of the queries. */
const FETCHED = new Float64Array(KNOWN.length);

function subtractBatch(
  doubles: Float64Array,
  values: Float64Array,
  z: Float64Array,
  q: number,
  count: number,
): void {
  for (let k = 0; k < count; k += 3) {
    FETCHED[k] = values[KNOWN[k + 2]], FETCHED[k + 1] = z[KNOWN[k + 1] * q];
  }
  for (let k = 0; k < count; k += 3) {
    const from = KNOWN[k + 1] * q;
    if (FETCHED[k + 1] === 0 && isMasked(z, from, q)) continue;
    addRow(doubles, KNOWN[k], -FETCHED[k], z, from, q);
  }
}

function isMasked(z: Float64Array, from: number, q: number): boolean {
  for (let k = 0; k < q; k++) if (z[from + k] !== 0) return false;
  return true;
}

function scatter(
  target: Float64Array,
  positions: Int32Array,
  count: number,
  source: Float64Array,
  from: number,
): void {
  for (let k = 0; k < count; k++) target[positions[k]] = source[from + k];
}
