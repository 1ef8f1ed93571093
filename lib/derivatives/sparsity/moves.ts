// The points between which the search for a pattern moves the variables.

import { Random } from "../../base/numeric/random.ts";
import type { Vector } from "../../base/validate.ts";
import { type Bounds, boundsOf, scalesOf } from "../differences/bounds.ts";
import { type Bounded, roomOf } from "../differences/stencils.ts";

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
/** The base lies at most this share of the way along a long move. */
const BASE_SHARE = 1 / 16;
/** Where the function is not defined along a move, the move is cut by this factor. */
export const CUT = 8;
/** No move is cut below this share of the scale. A shorter one would hide entries of 1e-7 in rounding. */
export const SHORTEST_LENGTH = 2 ** -30;
/** The moves of a tracker, as a share of the scale. They seldom leave the domain, or change a model that has a history. */
export const NEAR_LENGTH = 2 ** -9;
/** A variable turns round only if it has room for this share of its move. */
const ROOM_TO_TURN = 1 / 4;

/** What the user says of the variables. */
export interface VariableOptions {
  bounds?: Bounds;
  typical?: number | Vector;
}

/** How far moves go, and which way. */
export interface Reach {
  /** The length of a long move, as a share of the scale. */
  length: number;
  /** For each variable 1 if it goes ahead, −1 if it turns round, and 0 if it bears neither. By default all go ahead. */
  ways?: Int8Array;
}

/** What all the moves around one point have in common. */
interface Frame {
  bounds: Bounded & { isBounded: boolean };
  /** The scale of each variable, with the sign of the way that leads from zero, or that has room. */
  ahead: Float64Array;
  draws: Float64Array[];
}

/** The moves around one point. All lengths are random, so that no two changes cancel. */
export class Moves {
  private constructor(readonly x: Float64Array, readonly frame: Frame, readonly reach: Reach) {}

  static around(x: Float64Array, options: VariableOptions, seed: number, length: number): Moves {
    const bounds = { x, ...boundsOf(x, options.bounds) };
    const ahead = scalesOf(x, options.typical ?? 1, bounds, LONG_ROOM * length).map((scale, j) => {
      const away = x[j] < 0 ? -1 : 1;
      return (roomOf(bounds, j, away) > LONG_ROOM * length * scale ? away : -away) * scale;
    });
    const random = new Random(seed);
    const draws = [0, 1, 2].map(() => x.map(() => random.uniform()));
    return new Moves(x, { bounds, ahead, draws }, { length });
  }

  get length(): number {
    return this.reach.length;
  }

  with(reach: Partial<Reach>): Moves {
    return new Moves(this.x, this.frame, { ...this.reach, ...reach });
  }

  #roomBehind(j: number): number {
    const { bounds, ahead } = this.frame;
    return roomOf(bounds, j, -ahead[j]);
  }

  /** The signed move of a variable, for a share of its scale. */
  #step(j: number, length: number): number {
    const step = this.frame.ahead[j] * length;
    if (this.reach.ways?.[j] !== -1) return step;
    const room = this.#roomBehind(j);
    if (room < ROOM_TO_TURN * Math.abs(step)) return step;
    return -Math.sign(step) * Math.min(Math.abs(step), LEAST_BACK * room);
  }

  /** A point near x at which no derivative vanishes by chance. */
  base(): Float64Array {
    const { frame: { ahead, draws }, reach: { length, ways } } = this;
    return this.x.map((xj, j) => {
      if (ways?.[j] === 0) return xj;
      const size = Math.min(1, Math.abs(xj / ahead[j]));
      const shift = size < AS_ZERO ? SHIFT_FROM_ZERO : SHIFT * size;
      const share = Math.min(BASE_SHARE, shift / length);
      return xj + this.#step(j, length) * share * (1 + draws[0][j]) / 2;
    });
  }

  /** Each variable at the end of its long move. One that bears no move stays, unless `all` is set. */
  far(all = false): Float64Array {
    const { frame: { draws }, reach: { length, ways } } = this;
    return this.x.map((xj, j) =>
      ways?.[j] === 0 && !all ? xj : xj + this.#step(j, length) * (1 + draws[1][j]) / 2
    );
  }

  /** Each variable far back, towards zero or its bound. */
  back(): Float64Array {
    const { ahead, draws } = this.frame;
    return this.x.map((xj, j) => {
      const way = Math.min(LONG_ROOM * Math.abs(ahead[j]), this.#roomBehind(j));
      return xj - Math.sign(ahead[j]) * (LEAST_BACK + (MOST_BACK - LEAST_BACK) * draws[2][j]) * way;
    });
  }

  /**
   * A short move from x, `times` its usual length, which is ahead if `times` is positive. With
   * `bothWays`, a variable that has no room behind stays, and the others move so that twice the
   * move fits on either side. Only with `mayCross` does one that is at zero go below it.
   */
  near(times: number, bothWays: boolean, mayCross: boolean): Float64Array {
    const { bounds, ahead, draws } = this.frame;
    const length = Math.min(SHORT, this.length);
    return this.x.map((xj, j) => {
      const draw = times * (1 + draws[2][j]) / 2;
      if (times > 0 && !bothWays) return xj + this.#step(j, length) * draw;
      const room = mayCross && !bounds.isBounded && xj === 0 ? Infinity : this.#roomBehind(j) / 4;
      return xj + Math.sign(ahead[j]) * Math.min(length * Math.abs(ahead[j]), room) * draw;
    });
  }
}

/** The point that lies the share t of the way along a move. */
export function partWay({ from, to }: Segment, t: number): Float64Array {
  return from.map((start, j) => start + t * (to[j] - start));
}
