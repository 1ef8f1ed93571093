import {
  classOf,
  type Diagnostic,
  diagnostic,
  type DiagnosticCode,
  reporting,
} from "../base/diagnostics.ts";
import { firstNonFinite, norm } from "../base/numeric/vectors.ts";
import type { ProductSource } from "../base/operator/query_runner.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import type { Recipe } from "../engine/decode/recipe.ts";
import type { Estimate } from "../engine/decode/step_work.ts";
import { checkResidual } from "../engine/verify/residuals.ts";
import { type Approximation, type ApproximationPlan, UNPROVED } from "./approximation_types.ts";
import type { ProductAudit } from "./product_audit.ts";
import { residualsSeeAll } from "./proved/masked_steps.ts";

type Findings = Pick<Approximation, "structure" | "lowRank" | "iterations" | "converged">;

/** Values with their errors, and what the method knows besides. */
export interface Assessed extends Estimate, Partial<Findings> {
  errors: Float64Array;
  bestError?: number;
  patternError?: number;
  /** Its errors rest on a model alone, which no product has tested. */
  isUntested?: boolean;
  diagnostics?: Diagnostic[];
  /** The products, where they are not those of the plan. */
  spent?: Pick<Approximation, "queries" | "checkQueries">;
}

export class ApproximationResult extends classOf<Approximation>() {}

/** The codes with which an approximation has not kept its promise. */
const BROKEN: DiagnosticCode[] = ["not-converged", "underdetermined", "unverified"];

const UNVERIFIED = diagnostic(
  "unverified",
  "The products cannot vouch for the estimate of the error, since no entry was read twice. Keep the check on, or raise the budget",
);

/** The result of a run. It throws if the audit shows that its products are not those of one matrix. */
export function approximationOf(
  plan: ApproximationPlan & { recipe: Recipe },
  estimate: Assessed,
  { diagnostics: notes = [] }: ProductSource,
  noise: number,
  checks?: ProductAudit,
): Approximation {
  const { method, epsilon, delta } = plan;
  const { converged = true, iterations = 0, structure, lowRank } = estimate;
  const { queries = plan.queries, checkQueries = checks ? plan.checkQueries : 0 } =
    estimate.spent ?? {};
  if (firstNonFinite(estimate.values) >= 0) {
    throw new RangeError("Cannot decode the products: they are too large for double precision");
  }
  const [matrix, check] = [new SparseMatrix(plan.pattern, estimate.values), checks?.random];

  // ‖A − B‖² = ‖A − S∘A‖² + ‖B − S∘A‖², and the standard errors estimate the last term.
  const inside = estimate.patternError ?? norm(estimate.errors);
  let [error, best] = [NaN, NaN];
  if (estimate.bestError !== undefined || (estimate.outside && residualsSeeAll(plan.recipe))) {
    best = estimate.bestError ?? norm(estimate.outside!);
    error = Math.hypot(best, inside);
  }
  if (Number.isNaN(error) && check) {
    error = norm(checkResidual(matrix, check)) / Math.sqrt(check.block.count);
    best = error && error * Math.sqrt(Math.max(0, 1 - (inside / error) ** 2));
  }
  const ifKnown = (size: number): number | undefined => Number.isNaN(size) ? undefined : size;
  const isVouched = !estimate.isUntested && !(Number.isNaN(inside) && Number.isNaN(error));
  const diagnostics = [
    ...diagnosticsOf(plan, estimate),
    ...isVouched ? [] : [UNVERIFIED],
    ...notes,
  ];
  const result = new ApproximationResult({
    ...{ plan, method, epsilon, delta, queries, checkQueries },
    totalQueries: queries + checkQueries,
    converged: converged && isVouched,
    ...{ matrix, iterations, ...structure && { structure }, ...lowRank && { lowRank } },
    standardErrors: new SparseMatrix(plan.pattern, estimate.errors),
    estimatedError: ifKnown(error),
    estimatedBestError: ifKnown(best),
    // Where no query was to spare, the whole error is all that is known.
    estimatedPatternError: ifKnown(inside) ?? ifKnown(error),
    accurate: !diagnostics.some(({ code }) => BROKEN.includes(code)),
    ...reporting(diagnostics),
  });
  checks?.conclude(noise, result);
  return result;
}

/** What a method leaves unproved or unfinished. */
function* diagnosticsOf(
  { method, epsilon, schedule }: ApproximationPlan,
  { converged, iterations, diagnostics = [] }: Assessed,
): Generator<Diagnostic> {
  yield* diagnostics;
  if (epsilon === undefined) {
    const named = UNPROVED.includes(method) ? `The method "${method}"` : "A budget this small";
    const subject = method === "joint" ? "The joint solve" : named;
    yield diagnostic("no-proof", `${subject} carries no proof: no epsilon is guaranteed`);
  }
  if (method === "joint" && !schedule.complete) {
    const message = "The budget may be too small to determine all the entries of the pattern";
    yield diagnostic("underdetermined", `${message}. Raise it`);
  }
  if (method === "joint" && !converged) {
    const message = `The joint solve has not converged after ${iterations} iterations`;
    yield diagnostic("not-converged", `${message}. Raise maxIterations or the budget`);
  }
}

/** A copy of a result with some fields changed, and perhaps some more diagnostics. */
export function amended(
  result: Approximation,
  fields: Partial<Approximation>,
  ...more: Diagnostic[]
): Approximation {
  const said = reporting([...result.diagnostics, ...more]);
  return new ApproximationResult({ ...result, ...fields, ...said });
}
