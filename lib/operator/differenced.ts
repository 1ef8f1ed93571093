// What recovery may know of an operator whose products are differences of a function.

import { newDoubles } from "../numeric/allocate.ts";
import type { Pattern } from "../sparse/pattern.ts";
import type { Operator, VectorMap } from "./operator.ts";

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

export interface Differenced {
  readonly near: Neighborhood;
  /** The increment, as a share of the scale, that balances rounding against truncation. */
  readonly increment: number;
  /** For each variable, 0 if it is free, and else the only way that it can move: 1 or −1. */
  readonly ways: Int8Array;
  /** The relative error of a product that is expected, and the one that has been seen. */
  readonly meter: { readonly expected: number; readonly noise: number };
  /** Jv by a move of `increment`·v, for a v whose entries are at most a few times the scales. */
  unnormalized(v: Float64Array): Promise<Float64Array>;
  /** f(x + move) − f(x), for a move that keeps to the bounds. */
  change(move: Float64Array): Promise<Float64Array>;
}

/** Keyed by `matvec`: a copy of the operator is still known, and one with a new `matvec` is not. */
export const DIFFERENCED = new WeakMap<VectorMap, Differenced>();

export function differencesOf({ matvec, matmat }: Operator): Differenced | undefined {
  return matvec && !matmat ? DIFFERENCED.get(matvec) : undefined;
}

/** The noise to plan for. What differences have shown beyond that is mended row by row. */
export function statedNoise(A: Operator): number {
  const meter = differencesOf(A)?.meter;
  return meter && meter.noise === A.noise ? meter.expected : A.noise ?? 0;
}

/**
 * The rounding error in each value of the function. Its terms may cancel, so the Jacobian J stands
 * in for them: they are about as large as its entries times `sizes`.
 */
export function roundingOf(
  { value, x, precision }: Neighborhood,
  { shape: [m], rowStarts, columnIndices }: Pattern,
  J: Float64Array,
  sizes: Float64Array,
): Float64Array {
  return newDoubles(m).map((_, i) => {
    let sum = 0, most = 0;
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      sum += J[e] * x[columnIndices[e]];
      most = Math.max(most, Math.abs(J[e] * sizes[columnIndices[e]]));
    }
    const roundings = Math.sqrt(1 + (rowStarts[i + 1] - rowStarts[i]) / 12);
    return precision / 2 * roundings * (Math.abs(value[i]) + Math.abs(sum) + most);
  });
}
