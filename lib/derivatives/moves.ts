// The points between which the search for a pattern moves the variables.

import { Random } from "../numeric/random.ts";
import type { Vector } from "../validate.ts";
import { type Bounds, boundsOf, scalesOf } from "./bounds.ts";

/** The two ends of a move. In a group test, the variables of the group stand at `to`, and all others at `from`. */
export interface Segment {
  from: Float64Array;
  to: Float64Array;
}

/** The base lies this share of a variable's size from x: so near that it is on the same branch as a rule. */
const SHIFT = 2 ** -12;
/** A variable below the first share of its scale counts as zero, and is shifted by the second. A zero is often a factor of high powers. */
const [AS_ZERO, SHIFT_FROM_ZERO] = [2 ** -30, 2 ** -6];
/** A short move, as a share of the scale. It shows a slope of 1e-10, and seldom reaches the next kink. */
const SHORT = 2 ** -16;
/** A long move back covers between these shares of the way to the bound, where functions are often singular. */
const [LEAST_BACK, MOST_BACK] = [0.85, 0.95];
/** A long move needs so many scales of room. */
const LONG_ROOM = 1.5;

/** The moves around one point. All lengths are random, so that no two changes cancel. */
export class Moves {
  readonly #bounds: ReturnType<typeof boundsOf>;
  /** The scale of each variable, with the sign of the way that leads from zero, or that has room. */
  readonly #ahead: Float64Array;
  readonly #draws: Float64Array[];

  constructor(
    readonly x: Float64Array,
    { bounds, typical = 1 }: { bounds?: Bounds; typical?: number | Vector },
    seed: number,
  ) {
    const { lower, upper } = this.#bounds = boundsOf(x, bounds);
    this.#ahead = scalesOf(x, typical, this.#bounds, LONG_ROOM).map((scale, j) => {
      const away = x[j] < 0 ? -1 : 1;
      const room = away > 0 ? upper[j] - x[j] : x[j] - lower[j];
      return (room > LONG_ROOM * scale ? away : -away) * scale;
    });
    const random = new Random(seed);
    this.#draws = [0, 1, 2].map(() => x.map(() => random.uniform()));
  }

  #roomBehind(j: number): number {
    const { lower, upper } = this.#bounds;
    return this.#ahead[j] > 0 ? this.x[j] - lower[j] : upper[j] - this.x[j];
  }

  /** A point near x at which no derivative vanishes by chance. `length` is 1, or less where the function ends. */
  base(length: number): Float64Array {
    return this.x.map((xj, j) => {
      const size = Math.min(1, Math.abs(xj / this.#ahead[j]));
      const shift = size < AS_ZERO ? SHIFT_FROM_ZERO : SHIFT * size;
      return xj + this.#ahead[j] * Math.min(length / 16, shift) * (1 + this.#draws[0][j]) / 2;
    });
  }

  /** Each variable about one scale ahead. */
  far(length: number): Float64Array {
    return this.x.map((xj, j) => xj + this.#ahead[j] * length * (1 + this.#draws[1][j]) / 2);
  }

  /** Each variable far back, towards zero or its bound. */
  back(length: number): Float64Array {
    return this.x.map((xj, j) => {
      const way = Math.min(LONG_ROOM * Math.abs(this.#ahead[j]), this.#roomBehind(j));
      const share = LEAST_BACK + (MOST_BACK - LEAST_BACK) * this.#draws[2][j];
      return xj - Math.sign(this.#ahead[j]) * length * share * way;
    });
  }

  /**
   * A short move from x, `times` its usual length, which is ahead if `times` is positive. With
   * `bothWays`, a variable that has no room behind stays, and the others move so that twice the
   * move fits on either side. Only with `mayCross` does one that is at zero go below it.
   */
  near(times: number, bothWays: boolean, mayCross: boolean): Float64Array {
    const isFree = (j: number): boolean => mayCross && !this.#bounds.isBounded && this.x[j] === 0;
    return this.x.map((xj, j) => {
      const wanted = SHORT * Math.abs(this.#ahead[j]);
      const room = (times > 0 && !bothWays) || isFree(j) ? Infinity : this.#roomBehind(j) / 4;
      const length = Math.min(wanted, room) * (1 + this.#draws[2][j]) / 2;
      return xj + Math.sign(this.#ahead[j]) * times * length;
    });
  }
}

/** The point that lies the share t of the way along a move. */
export function partWay({ from, to }: Segment, t: number): Float64Array {
  return from.map((start, j) => start + t * (to[j] - start));
}
