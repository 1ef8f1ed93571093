import { free, newIntegers } from "../base/numeric/allocate.ts";
import {
  checkSymmetric,
  columnsOf,
  degreesOf,
  lineCount,
  type Lines,
  rowsOf,
  sidesOf,
  widestRow,
} from "../base/sparse/lines.ts";
import { checkPattern, type Pattern } from "../base/sparse/pattern.ts";
import { checkInteger } from "../base/validate.ts";
import { release, sortWave } from "./core_sweep.ts";

/** Lines that are solved together, each for itself. */
export interface Step {
  /** Whether they are rows or columns. */
  side: "rows" | "columns";
  /** Their indices, rising. */
  lines: Int32Array;
  /** The most entries that one of them still lacks. */
  unknowns: number;
  /** The indices of the entries that one of its lines still lacks, rising. */
  support(line: number): Int32Array;
  /** The crossing lines that earlier steps have solved, rising: columns for a step of rows. */
  readonly solved: Int32Array;
}

/** Which lines are solved in what order. An entry is learned by the first of its two lines. */
export interface Schedule extends Iterable<Step> {
  /** The pattern that is peeled. */
  readonly pattern: Pattern;
  /** Whether solving row i also gives column i. */
  readonly symmetric: boolean;
  /** The number of steps. None is empty. */
  readonly length: number;
  /** The number of rounds: a step of rows and the step of columns that follows it make one. */
  readonly rounds: number;
  /** Whether every entry is learned. If not, a core is left. */
  readonly complete: boolean;
  /** One step, counted from 0. */
  step(index: number): Step;
  /** For each entry of the pattern, row by row, the step that learns it, or −1. */
  entrySteps(): Int32Array;
}

/** The `support` of a schedule's step tells where it is from, so that a whole step can be fitted without a list for each line. */
export interface SupportOrigin {
  schedule: LineSchedule;
  index: number;
}

/** The step of a line that is never solved. It comes after all others. */
export const NEVER = 2 ** 31 - 1;

/**
 * A schedule in flat arrays, so that a million steps cost no more than one. A line lacks, at its
 * turn, just the entries whose other line has the same step or a later one.
 */
export class LineSchedule implements Schedule {
  /** The solved lines, step after step. */
  readonly order: Int32Array;
  /** Where each step starts in `order`. */
  readonly starts: Int32Array;
  readonly #sides: Lines[];

  /** `lineSteps` holds the step of each line; the steps from 0 to `length − 1` all occur. */
  constructor(
    readonly pattern: Pattern,
    readonly symmetric: boolean,
    readonly lineSteps: Int32Array,
    readonly length: number,
  ) {
    const starts = this.starts = newIntegers(length + 1);
    for (let line = 0; line < lineSteps.length; line++) {
      if (lineSteps[line] !== NEVER) starts[lineSteps[line] + 1]++;
    }
    for (let step = 0; step < length; step++) starts[step + 1] += starts[step];
    const next = starts.slice();
    const order = this.order = newIntegers(starts[length]);
    for (let line = 0; line < lineSteps.length; line++) {
      if (lineSteps[line] !== NEVER) order[next[lineSteps[line]]++] = line;
    }
    this.#sides = [rowsOf(pattern, symmetric)];
  }

  solvesRows(step: number): boolean {
    return this.order[this.starts[step]] < this.pattern.shape[0];
  }

  /** All the lines of the side that a step solves. */
  sideOf(step: number): Lines {
    return this.solvesRows(step) ? this.#sides[0] : this.#sides[1] ??= columnsOf(this.pattern);
  }

  get rounds(): number {
    let rounds = 0;
    for (let step = 0; step < this.length; step++) {
      if (step === 0 || this.solvesRows(step) || !this.solvesRows(step - 1)) rounds++;
    }
    return rounds;
  }

  get complete(): boolean {
    const { count, starts, crossing, crossBase } = this.#sides[0];
    for (let i = 0; i < count; i++) {
      for (let e = starts[i]; this.lineSteps[i] === NEVER && e < starts[i + 1]; e++) {
        if (this.lineSteps[crossBase + crossing[e]] === NEVER) return false;
      }
    }
    return true;
  }

  /** The most unknowns of a line in the step. */
  unknowns(step: number): number {
    const { starts, crossing, base, crossBase } = this.sideOf(step);
    const { order, lineSteps } = this;
    let most = 0;
    for (let k = this.starts[step]; k < this.starts[step + 1]; k++) {
      const i = order[k] - base;
      let count = 0;
      for (let e = starts[i]; e < starts[i + 1]; e++) {
        if (lineSteps[crossBase + crossing[e]] >= step) count++;
      }
      most = Math.max(most, count);
    }
    return most;
  }

  step(index: number): Step {
    checkInteger("The step", index, 0, this.length - 1);
    const { base } = this.sideOf(index);
    const lines = this.order.slice(this.starts[index], this.starts[index + 1]);
    for (let k = 0; k < lines.length; k++) lines[k] -= base;
    const step = {
      side: this.solvesRows(index) ? "rows" : "columns",
      lines,
      unknowns: this.unknowns(index),
    };
    // Listing the solved lines takes a pass over all of them, so it waits until it is wanted.
    let solved: Int32Array | undefined;
    return Object.defineProperties(step, {
      support: {
        value: Object.assign((line: number) => this.#support(index, line), {
          schedule: this,
          index,
        }),
      },
      solved: { get: () => solved ??= this.#solved(index) },
    }) as Step;
  }

  *[Symbol.iterator](): Iterator<Step> {
    for (let index = 0; index < this.length; index++) yield this.step(index);
  }

  #support(step: number, line: number): Int32Array {
    const { count, starts, crossing, base, crossBase } = this.sideOf(step);
    if (this.lineSteps[base + checkInteger("The line", line, 0, count - 1)] !== step) {
      throw new RangeError(
        `Step ${step} does not solve ${this.solvesRows(step) ? "row" : "column"} ${line}`,
      );
    }
    return crossing.subarray(starts[line], starts[line + 1]).filter((index) =>
      this.lineSteps[crossBase + index] >= step
    );
  }

  #solved(step: number): Int32Array {
    const { crossBase } = this.sideOf(step);
    return newIntegers(this.pattern.shape[this.solvesRows(step) ? 1 : 0]).map((_, index) => index)
      .filter((index) => this.lineSteps[crossBase + index] < step);
  }

  entrySteps(): Int32Array {
    const { count, starts, crossing, crossBase } = this.#sides[0];
    const steps = newIntegers(crossing.length);
    for (let i = 0; i < count; i++) {
      for (let e = starts[i]; e < starts[i + 1]; e++) {
        const step = Math.min(this.lineSteps[i], this.lineSteps[crossBase + crossing[e]]);
        steps[e] = step === NEVER ? -1 : step;
      }
    }
    return steps;
  }
}

/** The steps of a schedule that has solved nothing yet. */
export function unsolved(pattern: Pattern, symmetric: boolean): Int32Array {
  return newIntegers(lineCount(pattern, symmetric)).fill(NEVER);
}

/** One step that solves every non-empty row, or every non-empty column. */
export function singleStep(pattern: Pattern, side: Lines, symmetric = false): LineSchedule {
  const lineSteps = unsolved(pattern, symmetric);
  for (let i = 0; i < side.count; i++) {
    if (side.starts[i + 1] > side.starts[i]) lineSteps[side.base + i] = 0;
  }
  return new LineSchedule(pattern, symmetric, lineSteps, pattern.nnz ? 1 : 0);
}

/** Peels the sides in turn, each at its threshold. One threshold means symmetry. */
export function peel(pattern: Pattern, thresholds: number[]): LineSchedule {
  const symmetric = thresholds.length === 1;
  if (thresholds[0] >= widestRow(pattern)) return singleStep(pattern, rowsOf(pattern), symmetric);
  const sides = sidesOf(pattern, symmetric);
  const degrees = degreesOf(sides);
  const lineSteps = unsolved(pattern, symmetric);
  // A line joins the queue of its side once, when it falls to the threshold.
  const queues = sides.map(({ count }) => newIntegers(count));
  const heads = sides.map(() => 0);
  const tails = sides.map(({ count, base }, s) => {
    let tail = 0;
    for (let line = base; line < base + count; line++) {
      if (degrees[line] <= thresholds[s]) queues[s][tail++] = line;
    }
    return tail;
  });
  let length = 0;
  for (let s = 0, idle = 0; idle < sides.length; s = (s + 1) % sides.length) {
    const cross = (s + 1) % sides.length;
    const [queue, head, tail] = [queues[s], heads[s], tails[s]];
    if (head > 0 && tail - head > 64) sortWave(queue.subarray(head, tail), lineSteps);
    let solved = false;
    for (let k = head; k < tail; k++) {
      if (degrees[queue[k]] > 0) lineSteps[queue[k]] = length, solved = true;
    }
    for (let k = head; k < tail; k++) {
      if (lineSteps[queue[k]] === NEVER) continue;
      const limit = thresholds[cross];
      tails[cross] = release(sides[s], queue[k], degrees, limit, queues[cross], tails[cross]);
    }
    heads[s] = tail;
    if (solved) length++;
    idle = solved ? 0 : idle + 1;
  }
  free(degrees, ...queues);
  return new LineSchedule(pattern, symmetric, lineSteps, length);
}

/**
 * Peels in rounds: first the rows that lack at most `rowThreshold` entries, then the columns that
 * lack at most `columnThreshold`. Takes O(nnz + m + n), however many rounds there are.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * const S = patterns.banded(100, 3);
 * assert.equal(schedule(S, 3, 0).rounds, 1);
 * assert.equal(schedule(S, 1, 1).complete, false);
 * ```
 */
export function schedule(
  pattern: Pattern,
  rowThreshold: number,
  columnThreshold: number = rowThreshold,
): Schedule {
  return peel(checkPattern(pattern), [
    checkInteger("rowThreshold", rowThreshold),
    checkInteger("columnThreshold", columnThreshold),
  ]);
}

/**
 * Peels a symmetric pattern, in which a solved row gives its mirror column too.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * assert.ok(symmetricSchedule(patterns.banded(100, 21), 11).complete);
 * ```
 */
export function symmetricSchedule(pattern: Pattern, threshold: number): Schedule {
  checkSymmetric(pattern);
  return peel(pattern, [checkInteger("threshold", threshold)]);
}
