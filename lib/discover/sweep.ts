// Peeling with no pattern: each line that closes may let the lines that cross it close too.

import { Random } from "../base/numeric/random.ts";
import { type FoundEntries, OPEN, ROUGH } from "./found_entries.ts";
import type { LineSolver } from "./line_solver.ts";

/** A side is given up for now if fewer than one in so many lines of a sample close. */
const HOPELESS = 50;
/** The times that postponed lines are called up in a sweep. Later ones seldom close any. */
const MOST_RECALLS = 4;
/** A line is tried again once its news come to one in so many of its entries and equations. */
const NEWS_WORTH_A_TRY = 16;

/** The multiplications that may go into trying the lines of a side with little hope. */
const PATIENCE = 1e8;

/** For each side: the lines that failed in a sweep, and the blurred ones among them. */
export interface Failures {
  failed: number;
  blurred: number;
}

class Sweep {
  readonly failures: Failures[] = [0, 1].map(() => ({ failed: 0, blurred: 0 }));
  /** For each line, the entries and guesses that it has gained since its last try, or −1 while it waits. */
  readonly #news: Int32Array;
  #waiting: number[] = [];
  /** Wide lines wait for more news before they are tried again. */
  #postponed: number[] = [];
  /** Most searches fail, so a line that no model fits is searched only when all the news has been followed. */
  readonly #unsearched = new Set<number>();

  constructor(
    readonly found: FoundEntries,
    readonly solvers: LineSolver[],
    readonly pause: () => Promise<void>,
  ) {
    this.#news = new Int32Array(found.states.length);
  }

  #enqueue(line: number): void {
    if (this.found.states[line] !== OPEN || this.#news[line] < 0) return;
    this.#news[line] = -1;
    this.#waiting.push(line);
  }

  #tell(line: number): void {
    const { states, degrees } = this.found;
    if (states[line] !== OPEN || this.#news[line] < 0) return;
    if (++this.#news[line] > (degrees[line] + this.solvers[0].equations.count) / NEWS_WORTH_A_TRY) {
      this.#enqueue(line);
    } else if (this.#news[line] === 1) this.#postponed.push(line);
  }

  #try(line: number, mayWait: boolean): boolean {
    const { found, solvers } = this;
    const side = line < found.shape[0] ? 0 : 1;
    const own = found.first(side), other = found.first(1 - side);
    this.#news[line] = 0;
    const isQuick = mayWait && solvers[side].hasModels;
    const places = solvers[side].solve(line - own, !isQuick);
    if (!places && isQuick) {
      this.#unsearched.add(line);
      return false;
    }
    this.#unsearched.delete(line);
    if (!places) {
      // A rough line that does not stand up to further equations was wrong.
      found.states[line] = OPEN;
      this.failures[side].failed++;
      if (solvers[side].isBlurred) this.failures[side].blurred++;
      return false;
    }
    const hasMirrors = !found.symmetric && found.shape[0] === found.shape[1];
    const crosses = found.symmetric || solvers[1 - side].equations.count > 0;
    for (const place of places) {
      if (crosses) this.#tell(other + place);
      if (hasMirrors) this.#tell(own + place);
    }
    return true;
  }

  /** Tries lines, and says how many of them closed. */
  async #tryAll(lines: ArrayLike<number>, state: number, mayWait = false): Promise<number> {
    let closed = 0;
    for (let k = 0; k < lines.length; k++) {
      if (k % 256 === 0) await this.pause();
      if (this.found.states[lines[k]] <= state && this.#try(lines[k], mayWait)) closed++;
    }
    return closed;
  }

  /** Tries the lines of a side that are in a state: all, unless they are many and a sample fails. */
  async visit(side: number, state: number, seed: number): Promise<void> {
    const { found } = this;
    const { count } = this.solvers[side].equations;
    const first = found.first(side);
    const lines = found.lines(side, state).map((index) => first + index)
      .filter((line) => found.states[line] === state);
    const size = Math.ceil(16 + PATIENCE / (count + 16) ** 3);
    if (lines.length > size) {
      const sample = Array.from(new Random(seed).sample(lines.length, size), (k) => lines[k]);
      if (await this.#tryAll(sample, state) < size / HOPELESS) return;
    }
    // Those that are still to come need not be told of news.
    if (state === OPEN) { for (const line of lines) this.#news[line] = -1; }
    await this.#tryAll(lines, state, state === OPEN);
  }

  async followNews(): Promise<void> {
    for (let calls = 0;;) {
      for (const line of this.#waiting.length === 0 ? this.#unsearched : []) {
        if (await this.#tryAll([line], OPEN) > 0 && this.#waiting.length > 0) break;
      }
      if (this.#waiting.length === 0) {
        if (this.#postponed.length === 0 || ++calls > MOST_RECALLS) return;
        for (const line of this.#postponed.splice(0)) if (this.#news[line] > 0) this.#enqueue(line);
      }
      const lines = this.#waiting.filter((line) => this.#news[line] < 0);
      this.#waiting = [];
      await this.#tryAll(lines, OPEN, true);
    }
  }
}

/** Closes all the lines that the equations allow. `solvers` has one for each side. */
export async function sweep(
  found: FoundEntries,
  solvers: LineSolver[],
  seed: number,
  pause: () => Promise<void>,
): Promise<Failures[]> {
  const work = new Sweep(found, solvers, pause);
  const sides = solvers.filter(({ equations }) => equations.count > 0).map(({ side }) => side);
  for (const side of sides) await work.visit(side, ROUGH, seed);
  for (const side of sides) {
    await work.visit(side, OPEN, seed);
    await work.followNews();
  }
  return work.failures;
}
