// How the tolerance, the noise and the rehearsed error relate.

/** The tolerance where none is given. A plan may amplify stated noise a thousandfold. */
export function defaultTolerance(noise: number): number {
  return Math.min(0.1, Math.max(1e-9, 1000 * noise));
}

/**
 * How far below the tolerance a rehearsal must stay. Real values can sit where the plan is weakest,
 * and give tens of times the rehearsed error. Where the tolerance leaves little room above the
 * noise, half of its digits go to the plan and half to the margin.
 */
export function margin(tolerance: number, noise: number): number {
  return Math.min(100, Math.max(1, Math.sqrt(tolerance / Math.max(noise, Number.EPSILON))));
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
  return accuracy === "matrix" ? Infinity : Math.max(tolerance, 1e-5);
}

/** How many standard errors must fit into a tolerance. */
export function safety(tolerance: number, noise: number): number {
  return Math.min(3, margin(tolerance, noise));
}

/** The relative errors of a plan on synthetic values. */
export interface Rehearsed {
  /** In the Frobenius norm. */
  error: number;
  /** The error of the worst row, against the norm of an average one. */
  worstRow: number;
}
