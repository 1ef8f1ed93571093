import { maxAbs } from "../numeric/norm.ts";
import type { Side } from "../operator/operator.ts";
import type { Comparison } from "../verify/residuals.ts";
import type { Fit } from "./decoded_matrix.ts";
import type { Rehearsed, Terms } from "../verify/tolerance.ts";

/** A fault of the input. */
export type Fault =
  | { kind: "pattern"; lines: number[]; side: Side }
  | { kind: "noise"; lines: number[]; level: number; isCertain: boolean }
  | { kind: "transpose"; failing: [query: number, gap: number][]; tested: number };

export interface Verdict {
  /** The matrix, with the noise that the check has shown. */
  fit: Fit;
  measured?: number;
  /** The rows that may break the promise, the worst first. */
  misses: number[];
  /** The lines in which the products are less exact than was stated, each with that error. */
  unsteady: Map<number, number>;
  fault?: Fault;
}

/** What a verdict goes by. */
export interface Case extends Terms {
  rehearsed: Rehearsed;
  /** Whether the right products are differences of a function. */
  isDifferenced: boolean;
}

/** The fit, with the errors raised in the rows that the check shows to be worse than the replay says. */
export function heeding(
  fit: Fit,
  comparison: Comparison,
  own: Float64Array,
  more: number[] = [],
): Fit {
  const { residual, measured, terms, check } = comparison;
  if (check.block.side === "left") return fit;
  const notable = measured > terms.tolerance ? maxAbs(residual) / 4 : Infinity;
  const doubts = new Map(fit.doubts);
  const doubt = (i: number): unknown => doubts.set(i, Math.abs(residual[i]));
  residual.forEach((r, i) =>
    Math.abs(r) > Math.max(Math.min(notable, comparison.limit(i)), 4 * own[i]) && doubt(i)
  );
  more.forEach(doubt);
  return doubts.size > fit.doubts.size ? fit.with({ doubts }) : fit;
}
