// From a judged run to what the user is told of it.

import { type Diagnostic, diagnostic } from "../../base/diagnostics.ts";
import { firstNonFinite, norm } from "../../base/numeric/vectors.ts";
import type { ScaledOperator } from "../../base/operator/scaled_operator.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { SAFE } from "../../engine/verify/margins.ts";
import { rowTolerance } from "../../engine/verify/tolerance.ts";
import type { Finding } from "../recovery_result.ts";
import type { Recovery } from "../recovery_types.ts";
import type { DecodedMatrix } from "../running/decoded_matrix.ts";
import type { JudgedRun } from "../running/judged_run.ts";
import {
  type Cause,
  errorFor,
  inaccuracy,
  incrementWarnings,
  looseTolerance,
} from "./verdict_messages.ts";

/** A tolerance that noise has raised by more than this factor, one digit, is worth a warning. */
const NOTABLE_LOSS = 10;

/** Values or errors of the decoded matrix in the user's units. */
export function unscaled({ live, plan }: JudgedRun, values: Float64Array): Float64Array {
  return live?.scaled.undo(plan.pattern, values) ?? values;
}

function causeOf({ plan, terms, verdict }: JudgedRun, misses: number[]): Cause {
  const { noise, matrix: { pattern, values } } = verdict.decoded;
  if (plan.method === "paper") return "paper";
  if (firstNonFinite(values) >= 0) return "overflow";
  if (terms.isDifferenced && misses.some((i) => verdict.unsteady.has(i))) return "curvature";

  // The worst row tells: either even its own products cannot give it, or others have spoilt it.
  const [start, end] = pattern.rowStarts.subarray(misses[0], misses[0] + 2);
  const size = norm(values, start, end);
  const own = (noise.floors?.[misses[0]] ?? 0) * Math.sqrt(end - start) +
    noise.relative * size + noise.even * norm(values) / Math.sqrt(pattern.shape[0]);
  const promise = terms.accuracy === "matrix" ? terms.tolerance : rowTolerance(terms);
  if (SAFE * own > promise * size) return terms.isDifferenced ? "rounding" : "noise";
  return terms.noise > plan.settings.noise && !terms.isDifferenced ? "unplanned noise" : "peeling";
}

function diagnosticsOf(judged: JudgedRun, misses: number[]): Diagnostic[] {
  const { plan, terms, live, products } = judged;
  const differences = live?.scaled.differences;
  const isLoosened = misses.length === 0 && terms.tolerance > NOTABLE_LOSS * plan.tolerance;
  return [
    ...misses.length > 0 ? [inaccuracy(misses, causeOf(judged, misses), terms)] : [],

    ...isLoosened ? [looseTolerance(terms)] : [],
    ...differences ? incrementWarnings(differences, Boolean(products.check)) : [],
    ...live?.runner.diagnostics ?? [],
  ];
}

/** The products that a run has made, for the matrix and for checks. */
export function spentOn(
  { plan, live, products }: JudgedRun,
): Pick<Recovery, "queries" | "checkQueries"> {
  const beyond = live?.runner.beyond ?? { queries: 0, checks: 0 };
  return {
    queries: plan.queries + beyond.queries,
    checkQueries: (products.check ? plan.checkQueries : 0) + beyond.checks,
  };
}

/** What a run has found. */
export function findingOf(judged: JudgedRun): Finding {
  const { plan, terms, verdict, live } = judged;
  const { misses, fault, measured } = verdict;
  const values = unscaled(judged, verdict.decoded.matrix.values);
  const suspectRows = fault && "lines" in fault ? fault.lines : misses;
  return {
    ...spentOn(judged),
    plan,
    matrix: new SparseMatrix(plan.pattern, values),
    expectedError: terms.rehearsed.error,
    measuredError: measured,
    accurate: !fault && misses.length === 0,
    suspectRows,
    diagnostics: fault
      ? [diagnostic("check-failed", "The check has failed", suspectRows)]
      : diagnosticsOf(judged, misses),
    errors: errorsOf(verdict.decoded, live?.scaled),
    failure: fault && ((result) => errorFor(fault, result, measured ?? NaN, plan.symmetric)),
  };
}

// This is made out here, so that a result does not hold on to the products of its run.

function errorsOf(decoded: DecodedMatrix, scaled?: ScaledOperator): () => Float64Array {
  return () =>
    (scaled?.undo(decoded.matrix.pattern, decoded.errors()) ?? decoded.errors()).map(Math.abs);
}
