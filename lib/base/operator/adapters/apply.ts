// What adapters share: single products with any operator, and a running account of noise.

import { norm } from "../../numeric/vectors.ts";
import { FLOAT32_NOISE, type Operator, type Side } from "../operator.ts";
import { callOperator, methodFor } from "../product.ts";

/** No adapter states more noise than this, since a noise of 1 is refused. */
export const WORST_NOISE = 0.5;

/** A product and its relative error. */
export interface Inexact {
  values: Float64Array;
  noise: number;
}

/** One product, through whichever form the operator has. `x` is left as it is. */
export async function apply(A: Operator, side: Side, x: Float64Array): Promise<Inexact> {
  const method = methodFor(A, side);
  if (!method) {
    throw new TypeError(`The operator has no ${side === "right" ? "matvec" : "rmatvec"}`);
  }
  const { values, float32 } = await callOperator(A, method, x.slice(), 1);
  return { values, noise: Math.max(A.noise ?? 0, float32 ? FLOAT32_NOISE : 0) };
}

/**
 * The noise of an adapter: what it expects beforehand, or what its products have shown if that is
 * more. Cancellation, for one, shows only in the products.
 */
export class NoiseMeter {
  #error = 0;
  #size = 0;
  readonly #reported = new Set<number>();

  constructor(readonly expected: number) {}

  /** Notes the absolute error of a product, which it returns. */
  record(product: Float64Array, error: number): Float64Array {
    this.#error = Math.hypot(this.#error, error);
    this.#size = Math.hypot(this.#size, norm(product));
    return product;
  }

  get noise(): number {
    const noise = Math.min(WORST_NOISE, Math.max(this.expected, this.#error / this.#size || 0));
    this.#reported.add(noise);
    return noise;
  }

  /** Whether a stated noise was taken from this meter, at any time, and is not the user's own. */
  hasReported(noise: number): boolean {
    return this.#reported.has(noise);
  }
}
