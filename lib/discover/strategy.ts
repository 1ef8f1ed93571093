// What discovery asks next. Nothing is known of the open lines but how fast the others have closed.

import type { Failures } from "./sweep.ts";

/** The columns go first where they are so many times as many as the rows. */
const WIDE = 1.2;
/** Moments cannot beat reading so few lines. */
const FEW_LINES = 6;
/** A line that is still open has about this many entries for each moment of the run. */
const OPEN_WIDTH = 0.75;
/** A short run is cheap to try further, so it is taken to need at most so many times its length. */
const HOPE = 4;
/** New angles pay where this share of the failures is blurred. */
const MOSTLY_BLURRED = 0.8;
/** A run grows by this share, which is the most that is asked in vain. */
const GROWTH = 1 / 6;

/** Side 0 is the rows, which right queries solve, and side 1 the columns. */
export interface Move {
  /** More moments of a side's last run, a new run, or a unit vector for each of its open lines. */
  kind: "grow" | "start" | "read";
  side: number;
  count: number;
}

/** Each array has one item for each side. */
export interface Situation {
  spent: number;
  open: number[];
  /** The products that would finish by reading the lines of a side. */
  reading: number[];
  /** The moments of the last run. */
  lengths: number[];
  failures: Failures[];
}

/** Longer runs take too much time, and resolve little more. */
const LONGEST_RUN = 320;
/** A run of length k takes k³ operations for each open line. Beyond so many, some ten seconds, reading is better if it takes at most so many times k products. */
const [MOST_WORK, READING_PER_MOMENT] = [1e10, 24];

export class Strategy {
  /** For each side, the products of its last moves and the logarithm of the share that they closed. */
  readonly #history: [count: number, gain: number][][] = [[], []];
  #last?: [Move, open: number];
  /** The least total cost that reading would have given at any time. */
  #least = Infinity;
  #isReading = false;
  /** The side with more lines has the shorter ones, on average. */
  readonly #primary: number;

  constructor(
    readonly shape: readonly number[],
    /** How many sides can have runs. */
    readonly sides: number,
    /** With a hint, the moments that each side needs if the hint is right. */
    readonly expected = [0, 0],
  ) {
    this.#primary = sides === 2 && shape[1] > WIDE * shape[0] ? 1 : 0;
  }

  /** From now on, the open lines are read. */
  turnToReading(): void {
    this.#isReading = true;
  }

  next(now: Situation): Move {
    if (this.#last) {
      const [{ side, count }, before] = this.#last;
      this.#history[side].push([count, Math.log((before + 1) / (now.open[side] + 1))]);
    }
    const side = now.reading[1] < now.reading[0] ? 1 : 0;
    const reading = now.reading[side];
    this.#least = Math.min(this.#least, now.spent + reading);
    const asking = this.#isReading ? undefined : this.#asking(now);
    // As with renting skis: read once the products that were of no use come to half of what that costs.
    const regret = now.spent + reading - this.#least;
    const isTiny = now.spent === 0 && reading <= FEW_LINES;
    const isExpected = asking && now.lengths[asking.side] === 0 && this.expected[asking.side] > 0;
    if (
      !asking || isTiny || reading <= asking.count ||
      (!isExpected && 2 * (regret + asking.count) > reading + 1)
    ) {
      this.#last = undefined;
      return { kind: "read", side, count: reading };
    }
    this.#last = [asking, now.open[asking.side]];
    return asking;
  }

  /** The products that a side would take to close at the rate of its last moves. */
  #remaining(side: number, { open }: Situation, moves = 2): number {
    const recent = this.#history[side].slice(-moves);
    const [count, gain] = [0, 1].map((k) => recent.reduce((sum, move) => sum + move[k], 0));
    return count * Math.log(open[side] + 1) / Math.max(gain, 1e-9);
  }

  #asking(now: Situation): Move | undefined {
    const { open, lengths } = now;
    for (let side = 0; side < this.sides; side++) {
      const count = this.expected[side] - lengths[side];
      if (count > 0 && lengths[side] === 0) return { kind: "start", side, count };
    }
    const [primary, other] = [this.#primary, 1 - this.#primary];
    if (lengths[primary] === 0) return { kind: "start", side: primary, count: 3 };
    if (this.sides === 1 || this.#history[primary].length < 2) return this.#more(primary, now);
    const remaining = [0, 1].map((side) => this.#remaining(side, now));
    if (lengths[other] === 0) {
      // The open lines are wider than half the run, and their entries are spread over the other side.
      const width = OPEN_WIDTH * lengths[primary] * open[primary] / this.shape[other];
      const cost = 2 * (2 * width + 2) + 1;
      const isWorthIt = cost < Math.min(remaining[primary], ...now.reading) &&
        cost < 2 * lengths[primary];
      return isWorthIt ? { kind: "start", side: other, count: 2 } : this.#more(primary, now);
    }

    const costs = remaining.map((cost, side) => Math.min(cost, HOPE * lengths[side]));
    const side = open[1] === 0 || costs[0] <= costs[1] ? 0 : 1;
    return this.#more(side, now) ?? this.#more(1 - side, now);
  }

  #more(side: number, now: Situation): Move | undefined {
    const length = now.lengths[side];
    const { failed, blurred } = now.failures[side];
    // Nodes that are too close part slowly as a run grows, and at once under other angles.
    if (
      blurred > MOSTLY_BLURRED * failed && this.#history[side].length >= 2 &&
      this.#remaining(side, now, 1) > 0.5 * length
    ) {
      this.#history[side] = [];
      return { kind: "start", side, count: Math.max(2, length >> 2) };
    }
    const isSlow = now.open[side] * length ** 3 > MOST_WORK &&
      Math.min(...now.reading) <= READING_PER_MOMENT * length;
    if (isSlow || length >= LONGEST_RUN) return undefined;
    return { kind: "grow", side, count: Math.max(2, Math.floor(length * GROWTH)) };
  }
}
