// What all differences share: how values of a function become a slope, and how an increment keeps
// to the bounds.

import { addScaled } from "../../base/numeric/vectors.ts";
import type { Neighborhood } from "../../base/operator/differenced.ts";

/** A way to get J·d from the changes of the function at d and, for the second order, at one more multiple of d. */
export interface Stencil {
  /** The error goes as this power of the increment. It is also the evaluations that a product takes. */
  readonly order: 1 | 2;
  /** The other multiple of d. */
  readonly other?: number;
  /** The weights of the changes at d and at the other multiple. */
  readonly weights: readonly number[];
  /** The rounding of the product, against that of one change. */
  readonly roundingGain: number;
}

export const FORWARD: Stencil = { order: 1, weights: [1], roundingGain: 1 };
export const CENTRAL: Stencil = { order: 2, other: -1, weights: [0.5, -0.5], roundingGain: 0.5 };
/** At a bound, two steps to one side take the place of a central difference. */
export const ONE_SIDED: Stencil = { order: 2, other: 2, weights: [2, -0.5], roundingGain: 2 };

/** J·d, from the changes at d and at the stencil's other multiple. A first change may be returned as it is. */
export function productOf(
  { weights }: Stencil,
  first: Float64Array,
  second?: Float64Array,
): Float64Array {
  if (!second) return first;
  const product = first.map((change) => weights[0] * change);
  addScaled(product, weights[1], second);
  return product;
}

/** The increment, as a share of the scale, that balances rounding against truncation. */
export function relativeIncrement(precision: number, central: boolean): number {
  return precision ** (central ? 1 / 3 : 1 / 2);
}

/** A point and its bounds. */
export type Bounded = Pick<Neighborhood, "x" | "lower" | "upper">;

/** How far variable j may go up, for a positive `way`, or down. */
export function roomOf({ x, lower, upper }: Bounded, j: number, way: number): number {
  return way > 0 ? upper[j] - x[j] : x[j] - lower[j];
}

/** The wanted increment of variable j if `reach` times it fits the bounds, and else the longest that fits on either side. */
export function fitted(near: Bounded, j: number, wanted: number, reach: number): number {
  const ahead = Math.min(Math.abs(wanted), roomOf(near, j, wanted) / reach);
  if (ahead === Math.abs(wanted)) return wanted;
  const behind = Math.min(Math.abs(wanted), roomOf(near, j, -wanted) / reach);
  return Math.sign(wanted) * (ahead >= behind ? ahead : -behind);
}
