import { firstNonFinite, norm } from "../base/numeric/norm.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import type { Recipe } from "../engine/decode/recipe.ts";
import { checkResidual } from "../engine/verify/residuals.ts";
import { type Approximation, type ApproximationPlan, UNPROVED } from "./approximation_types.ts";
import type { ProductAudit } from "./product_audit.ts";
import type { JointEstimate } from "./proved/joint_solve.ts";
import { residualsSeeAll } from "./proved/masked_steps.ts";

/** Values with their errors, and what the structured method knows besides. */
export interface Assessed extends JointEstimate, Pick<Approximation, "structure" | "lowRank"> {
  bestError?: number;
  patternError?: number;
  warnings?: string[];
  /** The products, where they are not those of the plan. */
  spent?: Pick<Approximation, "queries" | "checkQueries">;
}

export class ApproximationResult implements Approximation {
  readonly method: string;
  readonly queries: number;
  readonly checkQueries: number;
  readonly epsilon: number | undefined;
  readonly delta: number | "mean";
  readonly matrix: SparseMatrix;
  readonly standardErrors: SparseMatrix;
  readonly estimatedError: number | undefined;
  readonly estimatedBestError: number | undefined;
  readonly estimatedPatternError: number | undefined;
  declare readonly structure?: Approximation["structure"];
  declare readonly lowRank?: Approximation["lowRank"];
  readonly converged: boolean;
  readonly iterations: number;
  readonly warnings: readonly string[];

  constructor(
    readonly plan: ApproximationPlan & { recipe: Recipe },
    estimate: Assessed,
    checks?: ProductAudit,
    warnings: string[] = [],
  ) {
    const check = checks?.random;
    ({ method: this.method, queries: this.queries, epsilon: this.epsilon, delta: this.delta } =
      plan);
    ({ converged: this.converged, iterations: this.iterations } = estimate);
    this.checkQueries = checks ? plan.checkQueries : 0;
    Object.assign(this, estimate.spent);
    if (estimate.structure) this.structure = estimate.structure;
    if (estimate.lowRank) this.lowRank = estimate.lowRank;
    if (firstNonFinite(estimate.values) >= 0) {
      throw new RangeError("Cannot decode the products: they are too large for double precision");
    }
    this.matrix = new SparseMatrix(plan.pattern, estimate.values);
    this.standardErrors = new SparseMatrix(plan.pattern, estimate.errors);

    // ‖A − B‖² = ‖A − S∘A‖² + ‖B − S∘A‖², and the standard errors estimate the last term.
    const inside = estimate.patternError ?? norm(estimate.errors);
    let [error, best] = [NaN, NaN];
    if (estimate.bestError !== undefined || (estimate.outside && residualsSeeAll(plan.recipe))) {
      best = estimate.bestError ?? norm(estimate.outside!);
      error = Math.hypot(best, inside);
    }
    if (Number.isNaN(error) && check) {
      error = norm(checkResidual(this.matrix, check)) / Math.sqrt(check.block.count);
      best = error && error * Math.sqrt(Math.max(0, 1 - (inside / error) ** 2));
    }
    this.estimatedError = Number.isNaN(error) ? undefined : error;
    this.estimatedBestError = Number.isNaN(best) ? undefined : best;
    // Where no query was to spare, the whole error is all that is known.
    this.estimatedPatternError = Number.isNaN(inside) ? this.estimatedError : inside;

    this.warnings = [...estimate.warnings ?? [], ...methodWarnings(plan, estimate), ...warnings];
  }
}

/** What a method leaves unproved or unfinished. */
function methodWarnings(
  { method, epsilon, schedule }: ApproximationPlan,
  { converged, iterations }: Assessed,
): string[] {
  const warnings: string[] = [];
  if (epsilon === undefined) {
    const subject = method === "joint"
      ? "The joint solve"
      : UNPROVED.includes(method)
      ? `The method "${method}"`
      : "A budget this small";
    warnings.push(`${subject} carries no proof: no epsilon is guaranteed`);
  }
  if (method === "joint" && !schedule.complete) {
    warnings.push(
      "The budget may be too small to determine all the entries of the pattern. Raise it",
    );
  }
  if (method === "joint" && !converged) {
    warnings.push(
      `The joint solve has not converged after ${iterations} iterations. Raise maxIterations or the budget`,
    );
  }
  return warnings;
}
