// Directional derivatives by finite differences.

import { addScaled } from "../numeric/add.ts";
import { maxAbs, norm } from "../numeric/norm.ts";
import { NoiseMeter } from "../operator/adapters/apply.ts";

/** A function near a point. */
export interface Neighborhood {
  evaluate(x: Float64Array): Promise<Float64Array>;
  x: Float64Array;
  /** The function at x. */
  value: Float64Array;
  /** For each variable, the distance over which the function changes much. */
  scales: Float64Array;
  /** The relative error of the function's values. */
  precision: number;
  central: boolean;
}

/** One step serves variables whose scales are within this factor of what it suits. */
const SPREAD = 64;

export function nearestPowerOfTwo(x: number): number {
  return 2 ** Math.round(Math.log2(x));
}

export class Differences {
  readonly meter: NoiseMeter;
  /** The relative step that balances rounding against truncation. */
  readonly #step: number;

  constructor(readonly near: Neighborhood) {
    this.#step = near.precision ** (near.central ? 1 / 3 : 1 / 2);
    // The balance leaves precision/step. The factor allows for curvature and for uneven directions.
    this.meter = new NoiseMeter(8 * near.precision / this.#step);
  }

  /**
   * Jv. No variable moves much further than its own scale allows. One that is so large that it
   * would then hardly move is left to a further difference.
   */
  async along(v: Float64Array): Promise<Float64Array> {
    const { scales, value } = this.near;
    const total = new Float64Array(value.length);
    let error = 0;
    for (let rest = v; maxAbs(rest) > 0;) {
      const reach = maxAbs(rest.map((vj, j) => vj / scales[j]));
      const largest = SPREAD * maxAbs(rest) / reach;
      const now = rest.map((vj, j) => scales[j] > largest ? 0 : vj);
      rest = rest.map((vj, j) => vj - now[j]);
      error = Math.hypot(error, await this.#add(total, now, nearestPowerOfTwo(this.#step / reach)));
    }
    return this.meter.record(total, error);
  }

  /** Adds one difference quotient, and returns the error that rounding of the values puts in it. */
  async #add(total: Float64Array, v: Float64Array, h: number): Promise<number> {
    const { evaluate, x, value, central, precision } = this.near;
    const ahead = await evaluate(x.map((xj, j) => xj + h * v[j]));
    const behind = central ? await evaluate(x.map((xj, j) => xj - h * v[j])) : value;
    const width = central ? 2 * h : h;
    addScaled(total, 1 / width, ahead.map((fi, i) => fi - behind[i]));
    return precision * norm(ahead) / width;
  }
}
