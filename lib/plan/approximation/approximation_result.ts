import type { JointEstimate } from "../../decode/joint.ts";
import { norm } from "../../numeric/norm.ts";
import { SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { checkResidual } from "../../verify/checks.ts";
import type { ProductAudit } from "../../verify/product_audit.ts";
import type { RecipeApproximationPlan } from "./approximation_plan.ts";
import { residualsSeeAll } from "./masked_steps.ts";
import type { Approximation } from "./types.ts";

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
  readonly converged: boolean;
  readonly iterations: number;
  readonly warnings: string[] = [];

  constructor(
    readonly plan: RecipeApproximationPlan,
    estimate: JointEstimate,
    checks?: ProductAudit,
  ) {
    const check = checks?.random;
    ({ method: this.method, queries: this.queries, epsilon: this.epsilon, delta: this.delta } =
      plan);
    ({ converged: this.converged, iterations: this.iterations } = estimate);
    this.checkQueries = checks ? plan.checkQueries : 0;
    this.matrix = new SparseMatrix(plan.pattern, estimate.values);
    this.standardErrors = new SparseMatrix(plan.pattern, estimate.errors);

    // ‖A − B‖² = ‖A − S∘A‖² + ‖B − S∘A‖², and the standard errors estimate the last term.
    const inside = norm(estimate.errors);
    let [error, best] = [NaN, NaN];
    if (estimate.outside && residualsSeeAll(plan.recipe)) {
      best = norm(estimate.outside);
      error = Math.hypot(best, inside);
    }
    if (Number.isNaN(error) && check) {
      error = norm(checkResidual(this.matrix, check)) / Math.sqrt(check.block.count);
      best = error && error * Math.sqrt(Math.max(0, 1 - (inside / error) ** 2));
    }
    this.estimatedError = Number.isNaN(error) ? undefined : error;
    this.estimatedBestError = Number.isNaN(best) ? undefined : best;

    if (this.epsilon === undefined) {
      const subject = this.method === "joint" ? "The joint solve" : "So small a budget";
      this.warnings.push(`${subject} carries no proof: no epsilon is guaranteed`);
    }
    if (this.method === "joint" && !plan.schedule.complete) {
      this.warnings.push("The queries do not peel the pattern, so they may not determine it");
    }
    if (!this.converged) {
      this.warnings.push(
        `The joint solve has not converged after ${this.iterations} iterations. ` +
          "Raise maxIterations or the budget",
      );
    }
  }
}
