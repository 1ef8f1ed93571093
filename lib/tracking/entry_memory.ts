// What a tracker remembers of the entries: their last values, which of them vary, and so what to measure.

import { newDoubles, newIntegers } from "../numeric/allocate.ts";
import { expandRows } from "../sparse/compress.ts";
import { columnPositions } from "../sparse/lines.ts";
import type { Pattern } from "../sparse/pattern.ts";
import { selectEntries } from "../sparse/select.ts";
import { type Reader, readerFor, type ReaderOptions } from "./readers.ts";
import type { RowCheck } from "./row_check.ts";

/** An entry varies if two readings differ by so many times the bounds on their rounding, which is about six standard errors. */
const VARIES = 3;
/** Where this share of a diagonal varies, the rest probably only waits for its variables to move. */
const LIKELY_TO_VARY = 1 / 2;
/** Constants are not worth their risk unless the other entries take less than this share of the products. */
const WORTH_CONSTANTS = 0.8;
/** A stale call reads twice. That must stay within so many products beyond the variables, unless the constants save three in four. */
const [FEW_MORE, LARGE_SAVING] = [8, 1 / 4];
/** The savings that are kept against later losses, in whole readings. With more, a change of habit would be noticed late. */
const SAVINGS_KEPT = 4;

export class EntryMemory {
  /** The latest value of each entry. */
  values: Float64Array;
  /** The rows that have failed their last check. All their entries are measured. */
  rough = new Set<number>();
  /** For each row, the staleness that a fresh reading has shown too, and that is thus only curvature. */
  readonly slack: Float64Array;
  readonly #varies: Uint8Array;
  /** For each entry, the bound on the rounding of its value. */
  readonly #errors: Float64Array;
  #whole?: Reader;
  #reader?: Reader;
  #calls = 0;
  /** The products that constants have saved, and the call until which they are given up after a loss. */
  #savings = 0;
  #wholeUntil = 0;
  #plannedAt = 0;
  #hadRough = false;

  constructor(readonly pattern: Pattern, public options: ReaderOptions, earlier?: EntryMemory) {
    this.values = newDoubles(pattern.nnz);
    this.#errors = newDoubles(pattern.nnz);
    this.#varies = new Uint8Array(pattern.nnz);
    this.slack = newDoubles(pattern.shape[0]);
    if (!earlier) return;
    const { rows, columns } = earlier.varying.toCoordinates();
    rows.forEach((i, k) => this.#varies[pattern.indexOf(i, columns[k])] = 1);
  }

  get varying(): Pattern {
    return selectEntries(this.pattern, (_i, _j, e) => this.#varies[e] > 0);
  }

  get isEmpty(): boolean {
    return this.#calls === 0;
  }

  /** From now on, readers save products only in these ways. */
  restrict(options: Partial<ReaderOptions>): void {
    this.options = { ...this.options, ...options };
    this.#whole = this.#reader = undefined;
  }

  async wholeReader(): Promise<Reader> {
    const all = (): Uint8Array => new Uint8Array(this.pattern.nnz).fill(1);
    return this.#whole ??= await readerFor(this.pattern, all(), this.options);
  }

  /** The reader for the next call. */
  async reader(): Promise<Reader> {
    if (this.#calls === 0 || this.#calls < this.#wholeUntil) return await this.wholeReader();
    return this.#reader ??= await this.#plan();
  }

  /** A reader of all the entries of some rows. Where that saves little, it reads the others too. */
  async rowReader(rows: Iterable<number>, options = this.options): Promise<Reader> {
    const whole = await this.wholeReader();
    const marks = this.#marked(new Uint8Array(this.pattern.nnz), rows, options.symmetric);
    const reader = await readerFor(this.pattern, marks, options);
    return options === this.options && reader.count > WORTH_CONSTANTS * whole.count
      ? whole
      : reader;
  }

  #marked(marks: Uint8Array, rows: Iterable<number>, symmetric: boolean): Uint8Array {
    const { rowStarts } = this.pattern;
    for (const i of rows) marks.fill(1, rowStarts[i], rowStarts[i + 1]);
    if (symmetric) columnPositions(this.pattern).forEach((mirror, e) => marks[mirror] |= marks[e]);
    return marks;
  }

  /** The varying entries, and all on the diagonals where most are. */
  #likelyToVary(): Uint8Array {
    const { shape: [m, n], rowStarts, columnIndices } = this.pattern;
    const diagonals = expandRows(rowStarts).map((i, e) => columnIndices[e] - i + m);
    const [all, varying] = [newIntegers(m + n), newIntegers(m + n)];
    diagonals.forEach((d, e) => (all[d]++, varying[d] += this.#varies[e]));
    return this.#varies.map((is, e) =>
      is | +(varying[diagonals[e]] >= LIKELY_TO_VARY * all[diagonals[e]])
    );
  }

  async #plan(): Promise<Reader> {
    const { pattern, options } = this;
    const whole = await this.wholeReader();
    this.#plannedAt = this.#calls;
    const readerOf = async (marks: Uint8Array): Promise<Reader> =>
      this.#marked(marks, this.rough, options.symmetric).includes(0)
        ? await readerFor(pattern, marks, options)
        : whole;
    const [sure, likely] = [this.#varies.slice(), this.#likelyToVary()];
    const isSame = likely.every((is, e) => is === sure[e]);
    const least = await readerOf(sure);
    const wider = isSame || least.count >= whole.count ? least : await readerOf(likely);
    const reader = wider.count <= least.count ? wider : least;
    const isBounded = reader.count + whole.count <= pattern.shape[1] + FEW_MORE ||
      reader.count <= LARGE_SAVING * whole.count;
    return isBounded && reader.count <= WORTH_CONSTANTS * whole.count ? reader : whole;
  }

  /** Takes the values of a call, which has spent so many products on reading, and learns which entries vary. */
  remember(values: Float64Array, check: RowCheck, rough: Set<number>, spent: number): void {
    let isOutdated = this.#noteChanges(values, check);
    const measures = this.#reader?.measures;
    const { rowStarts } = this.pattern;
    for (const i of rough) {
      isOutdated ||= measures?.subarray(rowStarts[i], rowStarts[i + 1]).includes(0) ?? false;
    }
    // Rows that were rough only for a while need not be measured for ever. Planning again is rationed.
    if (rough.size === 0 && this.#hadRough && this.#calls >= 2 * this.#plannedAt) {
      [isOutdated, this.#hadRough] = [true, false];
    }
    this.#hadRough ||= rough.size > 0;
    if (isOutdated) this.#reader = undefined;
    [this.values, this.rough] = [values, rough];
    this.#calls++;

    const whole = this.#whole?.count ?? spent;
    this.#savings = Math.min(this.#savings + whole - spent, SAVINGS_KEPT * whole);
    if (this.#savings < -whole) [this.#savings, this.#wholeUntil] = [0, 2 * this.#calls];
  }

  /** Marks the entries that have changed. Says whether the reader misses one of them. */
  #noteChanges(values: Float64Array, { rounding, at: { increments } }: RowCheck): boolean {
    const { rowStarts, columnIndices } = this.pattern;
    const [old, errors, varies] = [this.values, this.#errors, this.#varies];
    const measures = this.#reader?.measures;
    if (!varies.includes(0)) return false;
    let isMissed = false;
    for (let i = 0; i < rounding.length; i++) {
      for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
        if (varies[e] || (values[e] === old[e] && this.#calls > 0)) continue;
        const error = rounding[i] / Math.abs(increments[columnIndices[e]]);
        if (this.#calls > 0 && Math.abs(values[e] - old[e]) > VARIES * (error + errors[e])) {
          varies[e] = 1;
          isMissed ||= !measures?.[e];
        }
        errors[e] = error;
      }
    }
    return isMissed;
  }
}
