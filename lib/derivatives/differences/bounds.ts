// Where the variables of a function may go, and how far an increment takes each.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { nearestPowerOfTwo } from "../../base/numeric/vectors.ts";
import type { Neighborhood } from "../../base/operator/differenced.ts";
import { checkArray, checkNumber, shown, type Vector } from "../../base/validate.ts";

/** No scale or increment is smaller, so that its products with small factors do not underflow. */
export const TINIEST = 1e-290;

/** The lower and the upper bounds, each one number or one for each variable. They may be infinite. */
export type Bounds = readonly [
  lower: number | Vector,
  upper: number | Vector,
];

/** How differences are taken. */
export interface DifferenceOptions {
  /** "forward", the default, keeps about 7 digits for one evaluation; "central" 10 for two. */
  scheme?: "forward" | "central";
  /**
   * The usual size of the variables, one number or one for each. A variable's increment is in proportion
   * to this or to its own size, whichever is more. Default 1; give less for tiny variables.
   */
  typical?: number | Vector;
  /**
   * No increment leaves [lower, upper], each one number or one for each variable. Without them, no increment
   * takes a variable across zero, and one at zero goes up.
   */
  bounds?: Bounds;
  /** The relative error of the function's values. By default that of their number type, or what `recover` measures where that fails. */
  precision?: number;
  /** The function's value at x, if it is at hand. That saves one evaluation. */
  value?: Vector;
}

/** One number for each variable, from one for all or from an array. */
function perVariable(
  name: string,
  given: number | Vector,
  length: number,
  wanted: string,
  test: (x: number) => boolean,
): Float64Array {
  if (typeof given === "number") {
    return newDoubles(length).fill(checkNumber(name, given, wanted, test));
  }
  given = checkArray(name, given, length);
  return Float64Array.from(given, (value, j) => checkNumber(`${name}[${j}]`, value, wanted, test));
}

/** The lower and the upper bound of each of so many variables. */
function checkBounds(bounds: Bounds, length: number): Float64Array[] {
  if (!Array.isArray(bounds) || bounds.length !== 2) {
    throw new TypeError(`bounds must be [lower, upper], but it is ${shown(bounds)}`);
  }
  return bounds.map((side, s) =>
    perVariable(`bounds[${s}]`, side, length, "that is not NaN", (bound) => !Number.isNaN(bound))
  );
}

/** The bounds of so many variables. Equal ones are dropped, since a solver that fixes a variable still wants its column. */
export function movable(bounds: Bounds, length: number): [Float64Array, Float64Array] {
  const [lower, upper] = checkBounds(bounds, length);
  lower.forEach((least, j) => {
    if (least > upper[j]) {
      throw new RangeError(`The bounds of x[${j}] are in the wrong order: [${least}, ${upper[j]}]`);
    }
    if (least === upper[j]) [lower[j], upper[j]] = [-Infinity, Infinity];
  });
  return [lower, upper];
}

/** The usual size of each of so many variables. */
export function checkTypical(typical: number | Vector, length: number): Float64Array {
  const wanted = "that is finite and 0 or more";
  return perVariable("typical", typical, length, wanted, (t) => t >= 0 && t < Infinity);
}

function bySign(x: Float64Array, otherwise: number, ifNegative: number): Float64Array {
  const chosen = newDoubles(x.length);
  for (let j = 0; j < x.length; j++) chosen[j] = x[j] >= 0 ? otherwise : ifNegative;
  return chosen;
}

/** The bounds of each variable. Without any, each stays on its side of zero, and one at zero goes up. */
export function boundsOf(
  x: Float64Array,
  bounds?: Bounds,
): Pick<Neighborhood, "lower" | "upper" | "isBounded"> {
  if (bounds === undefined) {
    return { lower: bySign(x, 0, -Infinity), upper: bySign(x, Infinity, 0), isBounded: false };
  }
  const [lower, upper] = checkBounds(bounds, x.length);
  x.forEach((xj, j) => {
    if (lower[j] <= xj && xj <= upper[j]) return;
    throw new RangeError(`x[${j}] is ${xj}, outside its bounds [${lower[j]}, ${upper[j]}]`);
  });
  return { lower, upper, isBounded: true };
}

/**
 * The scale of each variable: its size or its typical one, but so small that `span` times it fits
 * on one side. They are powers of two, so that scaling by them rounds nothing.
 */
export function scalesOf(
  x: Float64Array,
  typical: number | Vector,
  { lower, upper }: Pick<Neighborhood, "lower" | "upper">,
  span: number,
): Float64Array {
  return checkTypical(typical, x.length).map((size, j) => {
    const room = Math.max(upper[j] - x[j], x[j] - lower[j]);
    return nearestPowerOfTwo(
      Math.max(TINIEST, Math.min(Math.max(Math.abs(x[j]), size) || 1, room / span / 2)),
    );
  });
}
