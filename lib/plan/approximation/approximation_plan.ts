import { decodeAll, Decoder } from "../../decode/decoder.ts";
import { type JointEstimate, solveJointly } from "../../decode/joint.ts";
import { symmetrize } from "../../decode/mirror.ts";
import type { Recipe } from "../../decode/recipe.ts";
import { firstNonFinite, norm } from "../../numeric/norm.ts";
import { OperatorError } from "../../operator/operator.ts";
import type { Answer, DenseBlock } from "../../operator/query_block.ts";
import { SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { checkResidual, transposeGap } from "../../verify/checks.ts";
import { transposeMismatch } from "../../verify/errors.ts";
import { SealCheck } from "../../verify/seal.ts";
import { BasePlan, type Run } from "../base_plan.ts";
import type { Settings } from "../settings.ts";
import { residualsSeeAll } from "./masked_steps.ts";
import type { Approximation, ApproximationPlan, Guarantee } from "./types.ts";

/** What an approximation plan holds besides its recipe. */
export interface ApproximationFacts extends Guarantee {
  method: string;
  maxIterations: number;
  /** The weights of the seal, the last check query. None if there is no seal. */
  seal: number[];
}

/** The random check products that a recipe needs: to estimate its error, or else to test a transpose. */
export function checksNeeded(recipe: Recipe, method: string, { symmetric }: Settings): number {
  if (method === "joint" || !residualsSeeAll(recipe)) return 3;
  return symmetric || recipe.blocks.some((block) => block.side === "left") ? 1 : 0;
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
  readonly converged: boolean;
  readonly iterations: number;
  readonly warnings: string[] = [];

  constructor(readonly plan: RecipeApproximationPlan, estimate: JointEstimate, checks?: SealCheck) {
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

export class RecipeApproximationPlan extends BasePlan<Approximation> implements ApproximationPlan {
  readonly task = "approximation";
  readonly method: string;
  readonly epsilon: number | undefined;
  readonly delta: number | "mean";

  constructor(
    recipe: Recipe,
    check: DenseBlock,
    settings: Settings,
    readonly facts: ApproximationFacts,
  ) {
    super(recipe, check, settings);
    ({ method: this.method, epsilon: this.epsilon, delta: this.delta } = facts);
  }

  protected async finish(run: Run): Promise<Approximation> {
    const { pattern, schedule, recipe: { blocks, stepBlocks } } = this;
    let checks: SealCheck | undefined;
    let gap = 0;
    // Residuals cannot show a wrong transpose here: they would take it for entries off the pattern.
    const fetch = async (indices: number[], isFirst: boolean): Promise<Answer[]> => {
      const [answers, first] = await run.fetch(indices, isFirst);
      if (first) checks = new SealCheck(first, this.facts.seal);
      for (const answer of answers) {
        checks?.add(answer);
        const check = checks?.random;
        if (check && (this.symmetric || answer.block.side === "left")) {
          gap = Math.max(gap, transposeGap(answer, check, 4));
        }
      }
      return answers;
    };
    let estimate: JointEstimate;
    if (this.method === "joint") {
      const answers = await fetch(blocks.map((_, index) => index), true);
      const [forRows, forColumns] = blocks[0]?.side === "left" ? [undefined, ...answers] : answers;
      estimate = await solveJointly(pattern, [forRows, forColumns], {
        symmetric: schedule.symmetric,
        maxIterations: this.facts.maxIterations,
        // On a thin budget the iteration is slow, but peeling is exact if A has the pattern.
        guess: (await decodeAll(this.recipe, answers, run.resources)).values,
        pause: run.pause,
      });
    } else {
      const decoder = new Decoder(schedule, run.resources, true);
      // A block at a time, so that only one step's queries and products are in memory.
      const solveBlock = async (index: number): Promise<void> => {
        const [answer] = await fetch([index], index === 0);
        if (stepBlocks.includes(index)) await decoder.solve(stepBlocks.indexOf(index), answer);
      };
      if (blocks.length === 0) await fetch([], true);
      for (let index = 0; index < blocks.length; index++) await solveBlock(index);
      const { values, errors, outside } = decoder.estimate;
      estimate = { values, errors: errors!, outside, iterations: 0, converged: true };
    }
    if (this.symmetric && !schedule.symmetric && pattern.isSymmetric()) {
      symmetrize(pattern, estimate);
    }
    if (firstNonFinite(estimate.values) >= 0) {
      throw new RangeError("Cannot decode the products: they are too large for double precision");
    }
    if (checks && checks.gap > Math.max(1e-4, 100 * run.noise())) {
      throw new OperatorError(
        `The products do not answer this plan's queries with one matrix: a check query is a sum of ` +
          `the others, but its product differs from their sum by a relative ${
            checks.gap.toExponential(1)
          }. ` +
          "If the operator is only that accurate, state its noise",
        "right",
        this.rightQueries + this.checkQueries - 1,
      );
    }
    const result = new ApproximationResult(this, estimate, checks);
    if (gap > Math.max(1e-6, 30 * run.noise())) {
      throw transposeMismatch(gap, this.symmetric, result);
    }
    return result;
  }
}
