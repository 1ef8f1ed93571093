// The increment of each variable, and what a tracker remembers to choose it.

import { type Bounds, checkBounds, checkTypical, TINIEST } from "../derivatives/bounds.ts";
import { newDoubles } from "../numeric/allocate.ts";
import type { Vector } from "../validate.ts";

/** A check moves a variable by less than 4 increments, and a one-sided difference twice as far. */
const ROOM_IN_INCREMENTS = 8;
/** An increment is at least this share of its variable, which leaves it twelve bits, and at most this share of its scale. */
const [SHORTEST, LONGEST] = [2 ** -40, 2 ** -4];

/** What the user says of the variables. */
export interface VariableOptions {
  bounds?: Bounds;
  typical?: number | Vector;
}

export class Increments {
  /**
   * For a variable whose usual increment has failed, the one that has worked, and else 0. It grows
   * where rounding calls for that, but only a further repair shortens it: the function may hide a
   * large term, in whose rounding a shorter one would be lost without a trace.
   */
  readonly kept: Float64Array;
  /** The variables that go the other way where they can, since the function ends on the usual one. */
  readonly turned: Uint8Array;
  isTuning = false;
  readonly #bounds?: Float64Array[];
  readonly #typical: Float64Array;

  constructor(length: number, { bounds, typical = 1 }: VariableOptions) {
    [this.kept, this.turned] = [newDoubles(length), new Uint8Array(length)];
    this.#typical = checkTypical(typical, length);
    if (bounds === undefined) return;
    const [lower, upper] = this.#bounds = checkBounds(bounds, length);
    lower.forEach((least, j) => {
      if (least > upper[j]) {
        throw new RangeError(
          `The bounds of x[${j}] are in the wrong order: [${least}, ${upper[j]}]`,
        );
      }
      // A solver that fixes a variable still wants its column.
      if (least === upper[j]) [lower[j], upper[j]] = [-Infinity, Infinity];
    });
  }

  /** The bounds, widened to hold x, since solvers relax theirs. */
  boundsAround(x: Float64Array): [Float64Array, Float64Array] | undefined {
    return this.#bounds && [
      this.#bounds[0].map((least, j) => Math.min(least, x[j])),
      this.#bounds[1].map((most, j) => Math.max(most, x[j])),
    ];
  }

  scaleOf(x: Float64Array, j: number): number {
    return Math.max(Math.abs(x[j]), this.#typical[j]) || 1;
  }

  /** How far variable j may go up, for the way 1, or down. Without bounds it does not cross zero. */
  #room(x: Float64Array, j: number, way: number): number {
    if (!this.#bounds) return way * x[j] < 0 || (way < 0 && x[j] === 0) ? Math.abs(x[j]) : Infinity;
    return Math.max(0, way * (this.#bounds[way > 0 ? 1 : 0][j] - x[j]));
  }

  /** Whether a variable has room to go against its increment too. */
  canReverse(x: Float64Array, j: number, increment: number): boolean {
    return this.#room(x, j, -Math.sign(increment)) >= ROOM_IN_INCREMENTS * Math.abs(increment);
  }

  /**
   * The signed increments at x, each exactly representable as a change of its variable. The usual
   * one is `share` of the scale. A variable with a length in `least` takes that, or more if it is `needed`.
   */
  at(x: Float64Array, share: number, needed?: Float64Array, least = this.kept): Float64Array {
    const increments = newDoubles(x.length);
    for (let j = 0; j < x.length; j++) {
      const scale = this.scaleOf(x, j);
      let length = share * scale;
      if (needed && least[j] > 0) {
        const wanted = Math.max(needed[j], least[j], SHORTEST * Math.abs(x[j]));
        length = Math.min(wanted, LONGEST * Math.max(scale, 1));
      }
      let way = (x[j] < 0) === (this.turned[j] === 0) ? -1 : 1;
      const room = this.#room(x, j, way);
      if (room < ROOM_IN_INCREMENTS * length && !(this.turned[j] && !this.#bounds)) {
        const other = this.#room(x, j, -way);
        if (other > room) way = -way;
        length = Math.min(length, Math.max(room, other) / ROOM_IN_INCREMENTS);
      }
      length = Math.max(length, Number.EPSILON * Math.abs(x[j]), TINIEST);
      increments[j] = x[j] + way * length - x[j];
    }
    return increments;
  }
}
