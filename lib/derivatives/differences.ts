// Directional derivatives by finite differences, within bounds.

import { addScaled } from "../numeric/add.ts";
import { newDoubles } from "../numeric/allocate.ts";
import { maxAbs, nearestPowerOfTwo, norm } from "../numeric/norm.ts";
import { NoiseMeter } from "../operator/adapters/apply.ts";
import type { Differenced, Neighborhood } from "../operator/differenced.ts";

/** One increment serves variables whose scales are within this factor of what it suits. */
const SPREAD = 64;
/** The most increments that a query moves a variable. */
const REACH = 8;
/** The increments of room that a variable needs on one side: twice what a shifted, second-order difference takes. */
export const ROOM = 8 * REACH;

/** The increment, as a share of the scale, that balances rounding against truncation. */
export function relativeIncrement(precision: number, central: boolean): number {
  return precision ** (central ? 1 / 3 : 1 / 2);
}

export class Differences implements Differenced {
  readonly meter: NoiseMeter;
  readonly increment: number;
  readonly ways: Int8Array;
  /** The changes along the shifts that have been needed, by their length in increments. */
  readonly #shifts = new Map<number, Promise<Float64Array>>();

  constructor(
    readonly near: Neighborhood,
    readonly central: boolean,
    readonly evaluate: (x: Float64Array) => Promise<Float64Array>,
  ) {
    const { x, scales, lower, upper, precision } = near;
    const increment = this.increment = nearestPowerOfTwo(relativeIncrement(precision, central));
    // The balance leaves precision/increment. The factor allows for curvature and for uneven directions.
    this.meter = new NoiseMeter(8 * precision / relativeIncrement(precision, central));
    this.ways = new Int8Array(x.length);
    for (let j = 0; j < x.length; j++) {
      const up = upper[j] - x[j], down = x[j] - lower[j];
      if (Math.min(up, down) < ROOM * increment * scales[j]) this.ways[j] = up >= down ? 1 : -1;
    }
  }

  /**
   * Jv. No variable moves much further than its own scale allows. One that is so large that it
   * would then hardly move is left to a further difference.
   */
  async along(v: Float64Array): Promise<Float64Array> {
    const { scales, value, precision } = this.near;
    const total = new Float64Array(value.length);
    let error = 0;
    for (let rest = v; maxAbs(rest) > 0;) {
      const reach = maxAbs(rest.map((vj, j) => vj / scales[j]));
      const largest = SPREAD * maxAbs(rest) / reach;
      const now = rest.map((vj, j) => scales[j] > largest ? 0 : vj);
      rest = rest.map((vj, j) => vj - now[j]);
      const h = nearestPowerOfTwo(this.increment / reach);
      const change = await this.#linearChange(now.map((vj) => h * vj), 2);
      addScaled(total, 1 / h, change);
      error = Math.hypot(
        error,
        precision * (norm(value) + norm(change)) / (this.central ? 2 * h : h),
      );
    }
    return this.meter.record(total, error);
  }

  async unnormalized(v: Float64Array): Promise<Float64Array> {
    const { scales } = this.near;
    let reach = 0;
    for (let j = 0; j < v.length; j++) reach = Math.max(reach, Math.abs(v[j] / scales[j]));
    const h = reach > REACH
      ? nearestPowerOfTwo(this.increment * REACH / reach / 2)
      : this.increment;
    return (await this.#linearChange(v.map((vj) => h * vj), REACH)).map((change) => change / h);
  }

  async change(move: Float64Array): Promise<Float64Array> {
    const { x, value, lower, upper } = this.near;
    const at = newDoubles(x.length);
    // The bounds are met already, but for rounding.
    for (let j = 0; j < x.length; j++) {
      at[j] = Math.min(upper[j], Math.max(lower[j], x[j] + move[j]));
    }
    const moved = await this.evaluate(at);
    for (let i = 0; i < moved.length; i++) moved[i] -= value[i];
    return moved;
  }

  /**
   * J·move, for a move of at most `increments` increments. If it goes against a bound, it is added to a shift
   * s away from all the bounds: J·move = J(move + s) − Js. One Js serves all the moves.
   */
  async #linearChange(move: Float64Array, increments: number): Promise<Float64Array> {
    const { ways, increment, near: { scales } } = this;
    if (!ways.some((way, j) => way * move[j] < 0)) return await this.#allowedChange(move);
    const shift = scales.map((scale, j) => increments * increment * scale * ways[j]);
    if (!this.#shifts.has(increments)) this.#shifts.set(increments, this.#allowedChange(shift));
    const ofShift = await this.#shifts.get(increments)!.catch((error) => {
      this.#shifts.delete(increments);
      throw error;
    });
    const change = await this.#allowedChange(move.map((length, j) => length + shift[j]));
    addScaled(change, -1, ofShift);
    return change;
  }

  /** At a bound, two increments to one side take the place of a central difference, and are of the same order. */
  async #allowedChange(move: Float64Array): Promise<Float64Array> {
    const ahead = await this.change(move);
    if (!this.central) return ahead;
    const isOneSided = this.ways.some((way, j) => way * move[j] !== 0);
    const other = await this.change(move.map((length) => (isOneSided ? 2 : -1) * length));
    return ahead.map((change, i) => (isOneSided ? 2 * change : change / 2) - other[i] / 2);
  }
}
