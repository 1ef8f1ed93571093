// Tells rounding from dependence. An FFT, a dense solve or an inner iteration changes the last bits
// of outputs that do not depend on what has moved. A faint change is therefore made again with a
// slightly shorter move: dependence then changes in proportion, and rounding does not.

import { newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import { maxAbs } from "../../base/numeric/vectors.ts";

/** A change below this share of the largest in its row may be rounding, even in single precision. So may one of so many units in the last place. */
const [FAINT, LAST_PLACES] = [1e-5, 64];
/** An output on a flat branch has no large change to go by. Its change may be rounding if it is below this share of the largest in its test. */
const DROWNED = 1e-6;
/** The shorter move is this share of the first. Dependence then differs by less than the second share. */
export const [SHORTER_MOVE, IN_PROPORTION] = [31 / 32, 1 / 4];
/** A closer look takes this share of the move. A function that turns fast then differs by less than the second share, and rounding by as much as ever. */
export const [CLOSER_MOVE, NEARLY_SAME] = [1 - 2 ** -20, 1 / 16];
/** A floor lies so many times above the largest rounding that has been seen, which a few tests understate. */
export const ABOVE_ROUNDING = 64;
/** A function spreads its rounding if this share of the rows with faint changes shows it beyond doubt. */
const SPREADING = 1 / 4;
/** Faint changes in so many rows are no chance. A jump in so many for each moved variable has a shared cause, such as one more iteration. */
const WIDESPREAD = 8;

/** The floor that rows share is this quantile of their own. The highest may be that of one odd row. */
const WORSE_ROWS = 0.95;
/** In a large test, chance makes fewer than this share of the changes faint. */
const BY_CHANCE = 1e-3;

/** The changes of the outputs in one test, and with the shorter move. */
export type Repeated = [first: Float64Array, second: Float64Array];

export class RoundingFloors {
  /** For each output, the change that it must exceed to count. With 0, every bit counts. */
  readonly floors: Float64Array;
  /** For each output, the largest change that a long move has made. */
  readonly loudest: Float64Array;
  /** Whether the function has been seen to spread its rounding. */
  isSpreading = false;
  /** The outputs of which no test can rule out a variable, with the reason. Their floors are infinite. */
  readonly fullRows = new Map<number, "noisy" | "not finite">();

  constructor(readonly value: Float64Array) {
    [this.floors, this.loudest] = [newDoubles(value.length), newDoubles(value.length)];
  }

  takeAsFull(i: number, reason: "noisy" | "not finite"): void {
    this.fullRows.set(i, reason);
    this.floors[i] = Infinity;
  }

  /** Sets the changes of the full rows to 0, in place. */
  withoutFullRows(changes: Float64Array): Float64Array {
    for (const i of this.fullRows.keys()) changes[i] = 0;
    return changes;
  }

  /** Takes the outputs whose changes are not finite as full, and returns the others' changes. */
  giveUpOn(changes: Float64Array): Float64Array {
    changes.forEach((change, i) => Number.isFinite(change) || this.takeAsFull(i, "not finite"));
    return this.withoutFullRows(changes);
  }

  hear(changes: Float64Array): void {
    const { loudest } = this;
    for (let i = 0; i < changes.length; i++) {
      if (Math.abs(changes[i]) > loudest[i]) loudest[i] = Math.abs(changes[i]);
    }
  }

  /** The size of an output and of the terms in it. */
  sizeOf(i: number): number {
    return Math.abs(this.value[i]) + this.loudest[i];
  }

  /** For tests that cannot learn. Where rounding spreads, a row may have kept its last bits only by chance. */
  cautiousFloors(): Float64Array {
    if (!this.isSpreading) return this.floors;
    return this.floors.map((floor, i) => floor || LAST_PLACES * Number.EPSILON * this.sizeOf(i));
  }

  /** Whether a change is large for its row. */
  isLoud(i: number, size: number): boolean {
    return size > FAINT * this.loudest[i] &&
      size > LAST_PLACES * Number.EPSILON * Math.abs(this.value[i]);
  }

  /** The outputs whose changes are above their floors, and yet so faint that they may be rounding. */
  faint(changes: Float64Array): number[] {
    const { floors, loudest, value } = this;
    const drowned = DROWNED * maxAbs(changes);
    const rows: number[] = [];
    for (let i = 0; i < changes.length; i++) {
      const size = Math.abs(changes[i]);
      // Half of the changes are zero, at random, so one test that is seldom true is far faster than two.
      const isFaint = +(size <= drowned) | +(size <= FAINT * loudest[i]) |
        +(size <= LAST_PLACES * Number.EPSILON * Math.abs(value[i]));
      if (isFaint & +(size > floors[i])) rows.push(i);
    }
    return rows;
  }

  /** Whether the faint rows of some tests are more than chance gives, by changes that nearly cancel. */
  isWorthRepeating(faint: number[][]): boolean {
    const all = faint.flat();
    if (this.isSpreading) return all.length > 0;
    const many = Math.max(WIDESPREAD, BY_CHANCE * this.floors.length);
    return faint.some((rows) => rows.length >= many) || new Set(all).size < all.length;
  }

  /** The faint changes that are out of proportion. A limiter gives the same change twice, which is no fault if it is loud. */
  #erratic([first, second]: Repeated): number[] {
    const lastPlaces = LAST_PLACES * Number.EPSILON * maxAbs(first);
    return this.faint(first).filter((i) =>
      first[i] === second[i]
        ? Math.abs(first[i]) <= lastPlaces || !this.isLoud(i, Math.abs(first[i]))
        : Math.abs(first[i] - second[i]) > IN_PROPORTION * Math.abs(first[i])
    );
  }

  /** Whether one repeated test gives cause to repeat them all. */
  isSuspicious(test: Repeated): boolean {
    return this.#erratic(test).length >= SPREADING * this.faint(test[0]).length;
  }

  /** Whether most changes that were out of proportion are smooth on a closer look. */
  onlyTurnsFast(test: Repeated, [first, closer]: Repeated): boolean {
    const erratic = this.#erratic(test);
    const smooth = erratic.filter((i) =>
      first[i] !== closer[i] && Math.abs(first[i] - closer[i]) < NEARLY_SAME * Math.abs(first[i])
    );
    return 2 * smooth.length > erratic.length;
  }

  raise(i: number, rounding: number): void {
    this.floors[i] = Math.max(this.floors[i], ABOVE_ROUNDING * Math.abs(rounding));
  }

  /** Raises the floors over the changes that are small for their rows, and out of proportion. Each test has moved `share` of the variables. */
  learnFromFaint(tests: Repeated[], share: number): void {
    const erratic = tests.map((test) => this.#erratic(test));
    this.isSpreading ||= this.#showsSpreading(tests, erratic, share);
    if (!this.isSpreading) return;
    tests.forEach(([first], t) => {
      for (const i of erratic[t]) if (!this.isLoud(i, Math.abs(first[i]))) this.raise(i, first[i]);
    });
  }

  /** One true change in thirty is out of proportion, so one that is loud for its row is rounding only if most are. */
  learnFromLoud(tests: Repeated[]): void {
    if (!this.isSpreading) return;
    const faint = tests.map(([first]) => this.faint(first));
    const erratic = tests.map((test) => this.#erratic(test));
    const [seen, odd] = [faint, erratic].map((rows) => tally(rows.flat(), this.floors.length));
    tests.forEach(([first], t) => {
      for (const i of erratic[t]) if (2 * odd[i] >= seen[i]) this.raise(i, first[i]);
    });
  }

  /**
   * Rounding that spreads has one cause, and a row may have seen only little of it so far. So all the
   * rows that have shown it get the floor of the worse ones, against their sizes. So does a row whose
   * change below that floor was in one of the tests that could not be repeated.
   */
  share(unrepeated: Float64Array[]): void {
    if (!this.isSpreading) return;
    const { floors, loudest } = this;
    const levels = floors.map((floor, i) => floor < loudest[i] ? floor / this.sizeOf(i) : 0)
      .filter((level) => level > 0).sort();
    const level = levels[Math.floor(WORSE_ROWS * levels.length)] ?? LAST_PLACES * Number.EPSILON;
    floors.forEach((floor, i) => {
      const shared = Math.min(level * this.sizeOf(i), FAINT * loudest[i]);
      const isShown = ({ [i]: change }: Float64Array): boolean =>
        change !== 0 && Math.abs(change) <= shared;
      if (floor < shared && (floor > 0 || unrepeated.some(isShown))) floors[i] = shared;
    });
  }

  /** A row shows rounding beyond doubt by two changes that are out of proportion, or by a jump that it shares with many. */
  #showsSpreading(tests: Repeated[], erratic: number[][], share: number): boolean {
    const faint = tests.map(([first]) => this.faint(first));
    const strikes = tests.flatMap(([first, second], t) => {
      const quiet = first.filter((change) => change === 0).length + faint[t].length;
      const many = Math.max(WIDESPREAD, quiet * Math.min(1 / 2, WIDESPREAD * share));
      return erratic[t].length >= many
        ? [...erratic[t], ...erratic[t]]
        : erratic[t].filter((i) => first[i] !== second[i]);
    });
    const struck = tally(strikes, this.floors.length).filter((count) => count >= 2).length;
    return struck > 0 && struck >= SPREADING * new Set(faint.flat()).size;
  }
}

/** How often each row occurs. */
function tally(rows: number[], length: number): Int32Array {
  const counts = newIntegers(length);
  for (const i of rows) counts[i]++;
  return counts;
}
