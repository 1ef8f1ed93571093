// The loop of discovery: solve what can be solved, check if that is all, and else ask for more.

import { Random } from "../base/numeric/random.ts";
import { median } from "../base/numeric/vectors.ts";
import type { Answer } from "../base/operator/query_block.ts";
import { sidesOf } from "../base/sparse/lines.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import { checkFound, type FoundCheck } from "./check_found.ts";
import { FINE, READ } from "./found_entries.ts";
import { LineSolver } from "./line_solver.ts";
import type { Measurements } from "./measurements.ts";
import { type Move, Strategy } from "./strategy.ts";
import { sweep } from "./sweep.ts";

export interface Outcome {
  /** After each round: the products, the open rows, and the entries found. */
  rounds: { queries: number; openRows: number; entries: number }[];
  /** The residual of the last check, and the rows that failed it. */
  residual?: Float64Array;
  failing: number[];
  /** The checks that failed, and then served as queries. */
  reused: number;
  /** Why it gave up, if it did. */
  stop?: string;
}

export interface Guidance {
  hint?: Pattern;
  /** The moments that each side needs if the hint is right. */
  expected?: number[];
  maxQueries: number;
}

/** The default of `maxQueries`. */
export const MAX_QUERIES = 10_000;
/** If most lines are open after so many products, a few are read to see whether there is hope. */
const DOUBT = 24;
/** A matrix with no more lines than this is read whole, however full it is. */
const TINY = 16;
/** Rows that fail so many checks in a row will not be mended by more. */
const MOST_CHECKS = 8;
/** There is doubt while this share of the lines is open, and so many lines are then read. */
const [MOSTLY_OPEN, SAMPLED_LINES] = [0.75, 5];
/** A line with k entries takes k³ operations for each try. Beyond this width, reading is the only way that ends in time. */
const WIDEST_SOLVED = 100;
/** On a small matrix, doubt starts at this share of what reading it whole would cost. */
const EARLY_DOUBT = 1 / 3;

export class Exploration {
  readonly outcome: Outcome = { rounds: [], failing: [], reused: 0 };
  readonly #solvers: LineSolver[];
  readonly #strategy: Strategy;
  readonly #reopened = new Set<number>();
  #isSampled = false;

  constructor(readonly measurements: Measurements, readonly guidance: Guidance) {
    const { found, equations, model: { standard }, shape, settings: { symmetric, transpose } } =
      measurements;
    const hints = guidance.hint && sidesOf(guidance.hint, symmetric);
    const sides = transpose && !symmetric ? 2 : 1;
    this.#solvers = equations.map((each, side) =>
      new LineSolver(found, each, side, standard, hints?.[side])
    );
    this.#strategy = new Strategy(shape, sides, guidance.expected);
  }

  get #spent(): number {
    return this.measurements.runner.beyond.queries + this.outcome.reused;
  }

  /** The lines that finish the work if they are all read. */
  #toRead(side: number): Int32Array | undefined {
    const { found, settings } = this.measurements;
    if (side === 0) return settings.transpose ? found.lines(0) : undefined;
    if (settings.symmetric) return undefined;
    const open = found.lines(1);
    return open.length > 0 ? open : found.lines(1, FINE);
  }

  /**
   * No more than `maxQueries` products are spent. Nor does asking go on once it has cost as much as
   * reading every row and every column would: the open lines are then read. A pass that asks
   * nothing is a check, of which there are MOST_CHECKS, or a step that is taken once.
   */
  async run(): Promise<Outcome> {
    const { measurements, outcome, measurements: { found, equations, runner, shape } } = this;
    for (let checks = 0; measurements.transposes.failing.length === 0 && !outcome.stop;) {
      if (measurements.model.terms.noise > 0) await measurements.measureNoise();
      const failures = await sweep(
        found,
        this.#solvers,
        measurements.nextSeed(),
        () => runner.pause(),
      );
      if (this.#solvers.some((solver) => solver.hasSeenFaint)) measurements.beWary();
      const toRead = [0, 1].map((side) => this.#toRead(side));
      if (toRead[1]?.length === 0) found.states.fill(READ, 0, shape[0]);
      const open = [0, 1].map((side) => found.lines(side).length);
      if (this.#spent > 0) {
        if (outcome.rounds.at(-1)?.queries === this.#spent) outcome.rounds.pop();
        outcome.rounds.push({ queries: this.#spent, openRows: open[0], entries: found.count });
      }
      if (open[0] === 0) {
        if (await this.#check(++checks < MOST_CHECKS)) break;
        continue;
      }
      // Rows may be kept open by what their columns have left out, which is far below the tolerance.
      if (2 * failures[0].blurred > failures[0].failed && measurements.model.relax()) continue;
      if (await this.#doubt(open)) continue;
      if (this.#spent > shape[0] + shape[1]) this.#strategy.turnToReading();
      const move = this.#strategy.next({
        spent: this.#spent,
        open,
        reading: toRead.map((lines) => lines?.length ?? Infinity),
        lengths: equations.map(({ runs }) => runs.at(-1)?.moments.length ?? 0),
        failures,
      });
      // Noise that nobody has stated may be all that keeps the lines open.
      if (move.kind === "read" && move.count > DOUBT && await measurements.measureNoise()) continue;
      await this.#make(move, toRead[move.side]);
    }
    return outcome;
  }

  async #make({ kind, side, count }: Move, toRead?: Int32Array): Promise<void> {
    const { measurements, outcome, guidance: { maxQueries } } = this;
    // Left queries are weighted by the sizes of the rows, which right ones must show first.
    const isEarly = side === 1 && kind !== "read" && measurements.equations[0].count === 0;
    if (isEarly) [side, count] = [0, 1];
    const extra = kind === "read" ? 0 : measurements.witnesses(side, count, kind === "start");
    const left = maxQueries - this.#spent - extra;
    if (kind === "read" ? count > left : left <= 0) {
      outcome.stop = kind === "read"
        ? `Some lines are too wide to be solved, and reading them takes ${count} more products, which is beyond maxQueries (${maxQueries})`
        : `The matrix is not sparse enough for maxQueries (${maxQueries})`;
    } else if (kind === "read") await measurements.read(side, toRead!);
    else await measurements.askMoments(side, Math.min(count, left), kind === "start");
  }

  /** Where most lines stay open, looks for the cause: noise, or width. Says whether it has asked anything. */
  async #doubt(open: number[]): Promise<boolean> {
    const { measurements, outcome, measurements: { found, shape, settings } } = this;
    const fewest = Math.min(...shape);
    if (
      this.#isSampled || fewest <= TINY || this.#spent < Math.min(DOUBT, fewest * EARLY_DOUBT) ||
      open.some((count, side) => count < MOSTLY_OPEN * shape[side])
    ) return false;
    if (await measurements.measureNoise()) return true;
    this.#isSampled = true;
    const shares: string[] = [];
    let isSparse = false;
    for (const side of settings.symmetric ? [0] : settings.transpose ? [0, 1] : [1]) {
      const lines = found.lines(side);
      const sample: number[] = [];
      for (const k of new Random(measurements.nextSeed()).sample(lines.length, SAMPLED_LINES)) {
        if (this.#spent >= this.guidance.maxQueries) return true;
        const [width] = await measurements.read(side, lines.slice(k, k + 1));
        if (width <= Math.min(shape[1 - side] / 2, WIDEST_SOLVED)) return true;
        sample.push(width);
      }
      isSparse ||= Math.min(...sample) <= shape[1 - side] / 2;
      shares.push(
        `its ${side ? "columns" : "rows"} have about ${median(sample)} entries of ${
          shape[1 - side]
        }`,
      );
    }
    if (isSparse) this.#strategy.turnToReading();
    else outcome.stop = `The matrix is not sparse: ${shares.join(", and ")}`;
    return true;
  }

  #compare(check: Answer): FoundCheck {
    const { found, equations, model: { sizes, standard } } = this.measurements;
    const even = standard.noise.even * (equations[0].levels[0] ?? 0);
    const verdict = checkFound(found, check, standard, sizes, even);
    Object.assign(this.outcome, { residual: verdict.residual, failing: verdict.failing });
    return verdict;
  }

  /** Checks every row by a fresh query, and reopens those that fail if it may. Says whether the work is over. */
  async #check(mayReopen: boolean): Promise<boolean> {
    const { measurements, outcome, measurements: { found } } = this;
    let check = await measurements.askCheck("right");
    let verdict = this.#compare(check);
    // Where rows have closed wrongly, one may have passed by luck.
    if (verdict.failing.length === 0 && (verdict.isSurprising || outcome.reused > 0)) {
      verdict = this.#compare(check = await measurements.askCheck("right"));
    }
    const reopened = verdict.failing.length === 0
      ? []
      : verdict.doubtful.filter((i) => found.states[i] !== READ);
    if (reopened.length === 0 || !mayReopen || this.#spent >= this.guidance.maxQueries) {
      if (outcome.failing.length > 0 && measurements.equations[0].count === 0) {
        measurements.keep(check);
      }
      if (outcome.failing.length > 0 && await measurements.measureNoise()) this.#compare(check);
      return true;
    }
    found.reopen(reopened, outcome.residual!);
    measurements.keep(check);
    outcome.reused++;
    // A row that has closed wrongly twice would do so again.
    const stubborn = reopened.filter((i) => this.#reopened.has(i));
    for (const i of reopened) this.#reopened.add(i);
    if (
      measurements.settings.transpose &&
      stubborn.length <= Math.min(DOUBT, this.guidance.maxQueries - this.#spent)
    ) {
      await measurements.read(0, Int32Array.from(stubborn));
    }
    return false;
  }
}
