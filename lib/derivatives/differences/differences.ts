// Directional derivatives by finite differences, within bounds.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { fingerprint } from "../../base/numeric/fingerprint.ts";
import { addScaled, maxAbs, nearestPowerOfTwo, norm } from "../../base/numeric/vectors.ts";
import { NoiseMeter } from "../../base/operator/adapters/apply.ts";
import type { Differenced, Neighborhood } from "../../base/operator/differenced.ts";
import { finiteCopy } from "../../base/operator/product.ts";
import type { Repairs } from "../../recover/attempt.ts";
import { CENTRAL, FORWARD, ONE_SIDED, productOf, relativeIncrement } from "./stencils.ts";

/** One increment serves variables whose scales are within this factor of what it suits. */
const SPREAD = 64;
/** The most increments that a query moves a variable. */
const REACH = 8;
/** A query that would move no variable by this share of an increment is lengthened. */
const LEAST_REACH = 1 / 4;
/** The products that are remembered: more than are ever under way at once. */
const REMEMBERED = 4096;
/** The increments of room that a variable needs on one side: twice what a shifted, second-order difference takes. */
export const ROOM = 8 * REACH;

/** The balance leaves an error of precision/increment. This factor allows for curvature and for uneven directions. */
const ABOVE_BALANCE = 8;

export class Differences implements Differenced, Repairs {
  readonly meter: NoiseMeter;
  readonly increment: number;
  readonly ways: Int8Array;
  /** The change along the shift, once it has been needed. */
  #ofShift?: Promise<Float64Array>;
  /** The fingerprints of the latest queries, with those of their products. */
  readonly #answers = new Map<string, string>();

  constructor(
    readonly near: Neighborhood,
    readonly central: boolean,
    readonly evaluate: (x: Float64Array) => Promise<Float64Array>,
    readonly reread: Repairs["reread"],
    readonly tally: { count: number },
  ) {
    const { x, scales, lower, upper, precision } = near;
    const increment = this.increment = nearestPowerOfTwo(relativeIncrement(precision, central));
    this.meter = new NoiseMeter(ABOVE_BALANCE * precision / relativeIncrement(precision, central));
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
  async #along(v: Float64Array): Promise<Float64Array> {
    const { scales, value, precision } = this.near;
    const total = new Float64Array(value.length);
    let error = 0;
    // Each pass takes the variable that reaches furthest, and all up to SPREAD times its scale. So
    // there is at most one for each factor of SPREAD between the scales.
    for (let rest = v, size; (size = maxAbs(rest)) > 0;) {
      const largest = SPREAD / maxAbs(rest.map((vj, j) => vj / size / scales[j]));
      const reach = maxAbs(rest.map((vj, j) => vj / scales[j]));
      const now = rest.map((vj, j) => scales[j] > largest ? 0 : vj);
      rest = rest.map((vj, j) => vj - now[j]);
      // A query of about the size of the scales is taken as it is, so that a plan can choose its length.
      const isScaled = reach >= LEAST_REACH && reach <= REACH;
      const h = isScaled ? this.increment : nearestPowerOfTwo(this.increment / reach);
      const change = await this.#linearChange(now.map((vj) => h * vj));
      addScaled(total, 1 / h, change);
      error = Math.hypot(
        error,
        precision * (norm(value) + norm(change)) / (this.central ? 2 * h : h),
      );
    }
    return this.meter.record(total, error);
  }

  readonly matvec = async (vector: Float64Array): Promise<Float64Array> => {
    const v = finiteCopy("The vector", vector, this.near.x.length);
    const product = await this.#along(v);
    this.#answers.set(fingerprint(v), fingerprint(product));
    if (this.#answers.size > REMEMBERED) this.#answers.delete(this.#answers.keys().next().value!);
    return product;
  };

  hasAnswered(query: string, product: Float64Array): boolean {
    return this.#answers.get(query) === fingerprint(product);
  }

  async change(move: Float64Array): Promise<Float64Array> {
    const { x, value, lower, upper } = this.near;
    const at = newDoubles(x.length);
    // The bounds are met already, but for rounding.
    for (let j = 0; j < x.length; j++) {
      at[j] = Math.min(upper[j], Math.max(lower[j], x[j] + move[j]));
    }
    this.tally.count++;
    const moved = await this.evaluate(at);
    for (let i = 0; i < moved.length; i++) moved[i] -= value[i];
    return moved;
  }

  /**
   * J·move, for a move of at most REACH increments. If it goes against a bound, it is added to a shift
   * s away from all the bounds: J·move = J(move + s) − Js. One Js serves all the moves.
   */
  async #linearChange(move: Float64Array): Promise<Float64Array> {
    const { ways, increment, near: { scales } } = this;
    if (!ways.some((way, j) => way * move[j] < 0)) return await this.#allowedChange(move);
    const shift = scales.map((scale, j) => REACH * increment * scale * ways[j]);
    this.#ofShift ??= this.#allowedChange(shift);
    const ofShift = await this.#ofShift.catch((error) => {
      this.#ofShift = undefined;
      throw error;
    });
    const change = await this.#allowedChange(move.map((length, j) => length + shift[j]));
    addScaled(change, -1, ofShift);
    return change;
  }

  async #allowedChange(move: Float64Array): Promise<Float64Array> {
    const isAtBound = this.ways.some((way, j) => way * move[j] !== 0);
    const stencil = !this.central ? FORWARD : isAtBound ? ONE_SIDED : CENTRAL;
    const { other } = stencil;
    const first = await this.change(move);
    return productOf(
      stencil,
      first,
      other ? await this.change(move.map((d) => other * d)) : undefined,
    );
  }
}
