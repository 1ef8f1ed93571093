// How the tolerance, the noise and the rehearsed error relate.

import { figure, listed } from "../../base/diagnostics.ts";
import { SAFE } from "./margins.ts";

/** The default tolerance for exact products, and the most that noise may raise it to. */
const [EXACT_TOLERANCE, LOOSEST_TOLERANCE] = [1e-9, 0.1];
/** By default a plan may amplify stated noise so many times. */
const AMPLIFICATION = 1000;
/** Real values can sit where a plan is weakest, and give up to so many times the rehearsed error. */
const WIDEST_MARGIN = 100;
/** No row is held to less than this. It keeps Newton's method converging, and is within reach of differences. */
export const ROW_TOLERANCE = 1e-5;

/** The tolerance where none is given.  */
export function defaultTolerance(noise: number): number {
  return Math.min(LOOSEST_TOLERANCE, Math.max(EXACT_TOLERANCE, AMPLIFICATION * noise));
}

/**
 * How far below the tolerance a rehearsal must stay.  Where the tolerance leaves little room above the
 * noise, half of its digits go to the plan and half to the margin.
 */
export function margin(tolerance: number, noise: number): number {
  return Math.min(
    WIDEST_MARGIN,
    Math.max(1, Math.sqrt(tolerance / Math.max(noise, Number.EPSILON))),
  );
}

/** What a recovery promises: of the whole matrix alone, of each row too, or besides to read each entry alone. */
export type Accuracy = "matrix" | "rows" | "entries";

/** What a result is held to. */
export interface Terms {
  accuracy: Accuracy;
  tolerance: number;
  /** The relative error of a product. */
  noise: number;
  /** For each column, the factor that turns the decoded entries into the user's, but for a sign. */
  weights?: Float64Array;
}

/** The bound on the error of a row, against its own norm. */
export function rowTolerance({ accuracy, tolerance }: Terms): number {
  return accuracy === "matrix" ? Infinity : Math.max(tolerance, ROW_TOLERANCE);
}

/** The start of the warning for rows that miss the promise. */
export function mayMiss(terms: Terms, rows: number[]): string {
  const each = terms.accuracy === "matrix"
    ? ""
    : `, or ${figure(rowTolerance(terms))} in each row,`;
  return `The result may miss the tolerance ${figure(terms.tolerance)}${each} in ${
    listed("row", rows)
  }`;
}

/** How many standard errors must fit into a tolerance. */
export function safety(tolerance: number, noise: number): number {
  return Math.min(SAFE, margin(tolerance, noise));
}

/** The relative errors of a plan on synthetic values. */
export interface Rehearsed {
  /** In the Frobenius norm. */
  error: number;
  /** The error of the worst row, against the norm of an average one. */
  worstRow: number;
}
