import { maxAbs } from "../../base/numeric/vectors.ts";
import type { Side } from "../../base/operator/operator.ts";
import type { Rehearsed, Terms } from "../../engine/verify/tolerance.ts";
import type { DecodedMatrix } from "../running/decoded_matrix.ts";
import { type Comparison, NOTABLE } from "./comparison.ts";

/** A residual up to so many times the error of the check product is that product's own. */
const OWN_ERRORS = 4;

/** A fault of the input. */
export type Fault =
  | { kind: "pattern"; lines: number[]; side: Side }
  | { kind: "noise"; lines: number[]; level: number; isCertain: boolean }
  | { kind: "transpose"; failing: [query: number, gap: number][]; tested: number };

export interface Verdict {
  /** The matrix, with the noise that the check has shown. */
  decoded: DecodedMatrix;
  measured?: number;
  /** The rows that may break the promise, the worst first. */
  misses: number[];
  /** The lines in which the products are less exact than was stated, each with that error. */
  unsteady: Map<number, number>;
  fault?: Fault;
}

/** What a verdict goes by. */
export interface RecoveryTerms extends Terms {
  rehearsed: Rehearsed;
  /** Whether the right products are differences of a function. */
  isDifferenced: boolean;
}

/** The matrix, with the errors raised in the rows that the check shows to be worse than the replay says. */
export function heeding(
  decoded: DecodedMatrix,
  comparison: Comparison,
  own: Float64Array,
  more: number[] = [],
): DecodedMatrix {
  const { residual, measured, terms, check } = comparison;
  if (check.block.side === "left") return decoded;
  const notable = measured > terms.tolerance ? NOTABLE * maxAbs(residual) : Infinity;
  const doubts = new Map(decoded.doubts);
  const doubt = (i: number): unknown => doubts.set(i, Math.abs(residual[i]));
  residual.forEach((r, i) =>
    Math.abs(r) > Math.max(Math.min(notable, comparison.limit(i)), OWN_ERRORS * own[i]) && doubt(i)
  );
  more.forEach(doubt);
  return doubts.size > decoded.doubts.size ? decoded.with({ doubts }) : decoded;
}
