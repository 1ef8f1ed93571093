// What recovery may know of an operator whose products are differences of a function.

import { newDoubles } from "../numeric/allocate.ts";
import type { Pattern } from "../sparse/pattern.ts";
import type { Operator, VectorMap } from "./operator.ts";
import { hasOwnForm } from "./product.ts";

/** A function is not finite a step from x. */
export class NotFiniteStep extends RangeError {}

/** A function near a point. */
export interface Neighborhood {
  x: Float64Array;
  /** The function at x. */
  value: Float64Array;
  /** For each variable, the distance over which the function changes much. A power of two. */
  scales: Float64Array;
  /** No increment leaves these. */
  lower: Float64Array;
  upper: Float64Array;
  /** Whether the user gave the bounds. If not, they keep each variable on its side of zero. */
  isBounded: boolean;
  /** The relative error of the function's values. */
  precision: number;
}

/** How the products of an operator are made from a function. */
export interface Differenced {
  readonly near: Neighborhood;
  /** The increment, as a share of the scale, that balances rounding against truncation. */
  readonly increment: number;
  /** For each variable, 0 if it is free, and else the only way that it can move: 1 or −1. */
  readonly ways: Int8Array;
  /** The relative error of a product that is expected, and the one that has been seen. */
  readonly meter: { readonly expected: number; hasReported(noise: number): boolean };
  /** The map that the differences give. An operator that has another `matvec` is a wrapper. */
  readonly matvec: VectorMap;
  /** Whether that map has answered the query with this fingerprint by just this product. */
  hasAnswered(query: string, product: Float64Array): boolean;
  /** f(x + move) − f(x), for a move that keeps to the bounds. */
  change(move: Float64Array): Promise<Float64Array>;
  /** The evaluations of the function so far. */
  readonly tally: { readonly count: number };
}

/** What an operator says of its differences, if that can be true of it. A wrapper may have changed the shape, or added a block form. */
export function differencesOf(A: Operator): Differenced | undefined {
  const { differences, matvec, shape } = A;
  const { near } = differences as Partial<Differenced> ?? {};
  const fits = near?.value?.length === shape[0] && near.x.length === shape[1];
  return fits && matvec && !hasOwnForm(A, "matmat") ? differences as Differenced : undefined;
}

/** The noise to plan for. What differences have shown beyond that is mended row by row. */
export function statedNoise(A: Operator): number {
  const { noise = 0 } = A;
  const meter = differencesOf(A)?.meter;
  return meter?.hasReported(noise) ? meter.expected : noise;
}

/**
 * The rounding error in each value of the function. Its terms may cancel, so the Jacobian J stands
 * in for them: they are about as large as its entries times `sizes`.
 */
export function roundingOf(
  { value, x, precision }: Pick<Neighborhood, "value" | "x" | "precision">,
  { shape: [m], rowStarts, columnIndices }: Pattern,
  J: Float64Array,
  sizes: Float64Array,
): Float64Array {
  const rounding = newDoubles(m);
  for (let i = 0; i < m; i++) {
    let sum = 0, most = 0;
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      sum += J[e] * x[columnIndices[e]];
      const term = Math.abs(J[e] * sizes[columnIndices[e]]);
      if (term > most) most = term;
    }
    const roundings = Math.sqrt(1 + (rowStarts[i + 1] - rowStarts[i]) / 12);
    rounding[i] = precision / 2 * roundings * (Math.abs(value[i]) + Math.abs(sum) + most);
  }
  return rounding;
}

/** A step from this share of its variable on may reach past the function's own scale. */
const LONG_STEP = 0.1;

/** Whether a variable is tiny against its step. One at zero has no size to go by. */
export function isTiny(xj: number, step: number): boolean {
  return xj !== 0 && LONG_STEP * Math.abs(xj) < Math.abs(step);
}
