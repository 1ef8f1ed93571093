// Rows whose differences are spoilt by their own increment are read again, entry by entry, with shorter
// and with longer increments. Each entry keeps the reading with the least error.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { deriveSeed } from "../../base/numeric/random.ts";
import { distance, median, norm, relative } from "../../base/numeric/vectors.ts";
import { type Differenced, roundingOf } from "../../base/operator/differenced.ts";
import { OperatorError } from "../../base/operator/operator.ts";
import { checkBlock, type ColorBlock } from "../../base/operator/query_block.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { forEachAlone } from "../../engine/decode/cells.ts";
import { countQueries } from "../../engine/decode/recipe.ts";
import { AMPLY, CERTAIN, SAFE, SUSPICIOUS } from "../../engine/verify/margins.ts";
import { rowNorms } from "../../engine/verify/row_norms.ts";
import { ROW_TOLERANCE, rowTolerance } from "../../engine/verify/tolerance.ts";
import { unscaled } from "../../recover/judging/conclude_recovery.ts";
import type { JudgedRun } from "../../recover/running/judged_run.ts";
import { crossingOf, waysToRead } from "../../recover/running/patches.ts";
import { incrementsAt, IncrementTrial } from "./increment_trial.ts";

/** Mirrors are worth a look for rows wider than this, and are used if they take so many times fewer products. */
const [WIDE_ROW, MIRROR_GAIN] = [30, 4];
/** A row is zero if extrapolation leaves less than this share of its quotients. */
const VANISHED = 1e-6;
/** A reading is sure of a gap if its error is below this share of it. A row is straight if it bends by that share of what the check saw. */
const FAR_BELOW = 1e-3;
/** The extrapolation amplifies the rounding of a quotient so many times. */
const EXTRAPOLATION_GAIN = 4;
/** A slope below this share of a usual row is no slope. */
const NO_SLOPE = 1e-10;

/** The most levels of increments below the usual one, and above it. */
const [SHORTER, LONGER] = [6, 12];

export class IncrementSearch {
  readonly values: Float64Array;
  readonly errors: Float64Array;
  /** The rows that are not right yet. */
  readonly open: Set<number>;
  /** Rows that are straight on this side of x, though the check found them bent. */
  readonly kinked: number[] = [];
  /** Rows whose entries do not add up along a move of all the variables. */
  readonly failing: number[] = [];
  /** For each row, the largest quotient that any increment has given. */
  readonly #quotients = new Map<number, number>();
  /** For the entries of zero rows, the quotient at the longest increment, where that is not zero. */
  readonly #farSlopes = new Map<number, number>();
  readonly #pattern: Pattern;
  readonly #differences: Differenced;

  /** `flat` holds the rows of zeros that a long move has stirred, each with the slope that it showed. */
  constructor(readonly judged: JudgedRun, rows: number[], readonly flat: Map<number, number>) {
    const { verdict: { decoded, unsteady }, plan, live } = judged;
    this.#pattern = plan.pattern;
    this.#differences = live!.scaled.differences!;
    this.values = unscaled(judged, decoded.matrix.values).slice();
    this.errors = unscaled(judged, decoded.errors()).map(Math.abs);
    this.open = new Set(rows);
    for (const [i, slope] of flat) {
      for (const e of this.#entries(i)) this.errors[e] = Math.abs(slope);
    }
    // One look at the curvature gives only a rough error.
    for (const i of rows.filter((i) => unsteady.has(i))) {
      for (const e of this.#entries(i)) this.errors[e] *= SUSPICIOUS;
    }
  }

  #entries(i: number): number[] {
    const { rowStarts } = this.#pattern;
    return Array.from({ length: rowStarts[i + 1] - rowStarts[i] }, (_, k) => rowStarts[i] + k);
  }

  #norm(numbers: Float64Array, i: number): number {
    return norm(numbers, this.#pattern.rowStarts[i], this.#pattern.rowStarts[i + 1]);
  }

  #trial(level: number): IncrementTrial {
    return new IncrementTrial(
      this.#differences,
      this.judged.live!.runner,
      incrementsAt(this.#differences, level),
    );
  }

  /** A row is best read from its own output. With symmetry, a dense one is far cheaper from the others. */
  #blocks(rows: number[]): ColorBlock[] {
    const { settings } = this.judged.plan;
    const [[least, own], , both] = waysToRead(crossingOf(this.#pattern, rows), {
      ...settings,
      transpose: settings.symmetric,
    });
    const mirrored = both && least > WIDE_ROW ? both[1]() : undefined;
    return mirrored && MIRROR_GAIN * countQueries(mirrored) < least ? mirrored : own();
  }

  #hasTinyVariable(i: number): boolean {
    const { near: { x, scales }, increment } = this.#differences;
    return this.#entries(i).map((e) => this.#pattern.columnIndices[e]).some((j) =>
      x[j] !== 0 && Math.abs(x[j]) < increment * scales[j]
    );
  }

  /** Sets a row to zero if extrapolation has left nothing of its quotients. */
  #vanishes(i: number): boolean {
    const [error, quotient] = [this.#norm(this.errors, i), this.#quotients.get(i) ?? 0];
    if (
      !(quotient > 0 && this.#norm(this.values, i) <= SAFE * error && error <= VANISHED * quotient)
    ) {
      return false;
    }
    for (const e of this.#entries(i)) this.#set(e, 0, 0);
    return true;
  }

  #set(e: number, value: number, error: number): void {
    for (const at of this.judged.plan.symmetric ? [e, columnPositions(this.#pattern)[e]] : [e]) {
      [this.values[at], this.errors[at]] = [value, error];
    }
  }

  /** Reads some rows at a level of increments, and returns those that are still open and may yet gain. */
  async #read(rows: number[], level: number): Promise<number[]> {
    const { values, errors } = this;
    const { plan, terms } = this.judged;
    const { near } = this.#differences;
    const [trial, wanted] = [this.#trial(level), new Set(rows)];
    const before = new Map(rows.map((i) => [i, this.#norm(errors, i)]));
    const slopes = await trial.read(this.#pattern, this.#blocks(rows));
    const rounding = roundingOf(near, this.#pattern, values, near.x);
    // Where an output has not changed at all, only the other entries of its row show its noise.
    const scatter = newDoubles(rounding.length);
    for (const [, i, j, { error }] of slopes) {
      scatter[i] = Math.max(scatter[i], error * Math.abs(trial.increments[j]));
    }
    const disputed = new Set<number>();
    for (const [e, i, j, { value, error: measured, largest }] of slopes) {
      if (!wanted.has(i) && !(plan.symmetric && wanted.has(j))) continue;
      if (largest === 0 && this.flat.has(i)) continue;
      const noise = 2 * rounding[i] + (largest === 0 ? scatter[i] : 0);
      const error = measured + noise / Math.abs(trial.increments[j]) +
        EXTRAPOLATION_GAIN * near.precision * largest;
      this.#quotients.set(i, Math.max(largest, this.#quotients.get(i) ?? 0));
      const gap = Math.abs(value - values[e]);
      if (level > 0 && gap > SUSPICIOUS * (error + errors[e])) {
        // Either rounding has hidden a slope, or the long increment has crossed a kink.
        if (error < FAR_BELOW * gap) errors[e] = gap, disputed.add(i);
      } else if (
        error < errors[e] && !(level < 0 && largest === 0 && Math.abs(values[e]) > errors[e])
      ) {
        this.#set(e, value, error);
      }
    }
    const target = Math.min(rowTolerance(terms), terms.tolerance) / AMPLY;
    // A row that is still zero stirs at the longest increment, or it would have been closed.
    const settled = rows.filter((i) =>
      !disputed.has(i) && !(level > 0 && this.#norm(values, i) === 0) &&
      (this.#norm(errors, i) <= target * this.#norm(values, i) ||
        (!this.#hasTinyVariable(i) && this.#vanishes(i)))
    );
    for (const i of [...settled, ...disputed]) this.open.delete(i);
    if (settled.length > 0 && plan.checkQueries > 0) {
      await this.#check(settled, trial, level, rounding);
    }
    // A row without a right digit may gain at the next level though it did not at this one.
    const mayGain = (i: number): boolean => {
      const error = this.#norm(errors, i);
      return error < before.get(i)! / 2 || error >= this.#norm(values, i) / AMPLY;
    };
    return rows.filter((i) => this.open.has(i) && mayGain(i));
  }

  /** The plan's check says nothing of rows that it found bent, so they get one with the new increments. */
  async #check(
    rows: number[],
    trial: IncrementTrial,
    level: number,
    rounding: Float64Array,
  ): Promise<void> {
    const { plan, terms, verdict: { decoded, unsteady } } = this.judged;
    const { columnIndices, shape } = this.#pattern;
    const direction = checkBlock(shape[1], 1, deriveSeed(plan.settings.seed, "steps", level)).draw()
      .map(Math.abs);
    const slopeAt = await trial.along(direction);
    for (const i of rows) {
      const moved = (numbers: Float64Array): Float64Array =>
        Float64Array.from(
          this.#entries(i),
          (e) => numbers[e] * direction[columnIndices[e]] * trial.increments[columnIndices[e]],
        );
      const parts = moved(this.values);
      const { value, error, bend, largest } = slopeAt(i);
      const allowed = CERTAIN * (error + 2 * rounding[i] + norm(moved(this.errors))) +
        Math.max(terms.tolerance, ROW_TOLERANCE) * Math.max(norm(parts), largest);
      if (Math.abs(value - parts.reduce((sum, part) => sum + part, 0)) > allowed) {
        this.failing.push(i);
      } else if (
        level === 0 && unsteady.has(i) &&
        relative(bend, norm(parts)) <
          unsteady.get(i)! / this.#norm(decoded.matrix.values, i) * FAR_BELOW
      ) {
        this.kinked.push(i);
      }
    }
  }

  /** Closes the rows that even the longest increment does not change, if it would show any slope that counts. */
  async #closeConstant(rows: number[]): Promise<void> {
    const { near } = this.#differences;
    const trial = this.#trial(Infinity);
    const blocks = this.#blocks(rows);
    const changed = new Set<number>();
    for (const { block, y } of await trial.changes(blocks, 1, "queries")) {
      forEachAlone(this.#pattern, block as ColorBlock, (e, i, color, j) => {
        if (y[i * block.count + color] === 0) return;
        this.#farSlopes.set(e, Math.abs(y[i * block.count + color] / trial.increments[j]));
        changed.add(i);
        if (this.judged.plan.symmetric) changed.add(j);
      });
    }
    // A zero row has no size of its own to go by.
    const usual = median(rowNorms(this.#pattern, this.values));
    for (const i of rows.filter((i) => !changed.has(i))) {
      const hidden = this.#entries(i).map((e) =>
        near.precision * Math.abs(near.value[i] / trial.increments[this.#pattern.columnIndices[e]])
      );
      const isZero = hidden.every((slope) => slope <= NO_SLOPE * usual);
      this.#entries(i).forEach((e, k) => this.#set(e, 0, isZero ? 0 : hidden[k]));
      this.open.delete(i);
    }
  }

  /** The rows are read at most once at each level: the usual one, SHORTER below it and LONGER above it. */
  async run(): Promise<void> {
    const { unsteady } = this.judged.verdict;
    let rows = [...this.open].filter((i) => unsteady.has(i));
    if (rows.length > 0) await this.#read(rows, 0);
    rows = rows.filter((i) => this.open.has(i));
    for (let level = -1; level >= -SHORTER && rows.length > 0; level--) {
      rows = await this.#read(rows, level);
    }
    for (const i of this.open) if (this.#vanishes(i)) this.open.delete(i);

    // Far from x the function may not be defined. That only ends the search.
    const far = (work: Promise<unknown>): Promise<unknown> =>
      work.catch((error) => {
        if (!(error instanceof OperatorError)) throw error;
        rows = [];
      });
    const zero = [...this.open].filter((i) => this.#norm(this.values, i) === 0);
    if (zero.length > 0) await far(this.#closeConstant(zero));
    rows = [...this.open];
    for (let level = 1; level <= LONGER && rows.length > 0; level++) {
      if (
        distance(
          incrementsAt(this.#differences, level),
          incrementsAt(this.#differences, level - 1),
        ) === 0
      ) break;
      await far(this.#read(rows, level).then((left) => rows = left));
    }
    for (const i of this.open) {
      if (this.#vanishes(i) || this.#norm(this.errors, i) + this.#norm(this.values, i) > 0) {
        continue;
      }
      // The levels ended before the row stirred, so its zeros are not known to be right.
      for (const e of this.#entries(i)) this.errors[e] = this.#farSlopes.get(e) ?? 0;
    }
  }
}
