import { decodeAll } from "../../decode/decoder.ts";
import { symmetrize } from "../../decode/mirror.ts";
import type { Recipe } from "../../decode/recipe.ts";
import { firstNonFinite, maxAbs, norm, relative } from "../../numeric/norm.ts";
import { rescaled } from "../../operator/adapters/rescaled.ts";
import type { Operator } from "../../operator/operator.ts";
import type { Answer, DenseBlock } from "../../operator/query_block.ts";
import { SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { checkResidual, largestRowNorm, rowsAbove, transposeGap } from "../../verify/checks.ts";
import {
  PatternMismatchError,
  transposeMismatch,
  TransposeMismatchError,
} from "../../verify/errors.ts";
import { defaultTolerance, margin } from "../../verify/tolerance.ts";
import { BasePlan, type Run } from "../base_plan.ts";
import type { RunOptions } from "../plan.ts";
import { checkMemory, type Settings } from "../settings.ts";
import { Rehearsal, type Rehearsed } from "./rehearsal.ts";
import type { Recovery, RecoveryPlan } from "./types.ts";

/** What a recovery plan holds besides its recipe. */
export interface RecoveryFacts extends Rehearsed {
  method: string;
  /** The tolerance, if the user gave one. The default follows the noise of each run. */
  tolerance?: number;
}

export class RecoveryResult implements Recovery {
  readonly method: string;
  readonly queries: number;
  readonly checkQueries: number;

  constructor(
    readonly plan: RecoveryPlan,
    readonly matrix: SparseMatrix,
    readonly expectedError: number,
    readonly measuredError: number | undefined,
    readonly accurate: boolean,
    readonly warnings: string[],
  ) {
    this.method = plan.method;
    this.queries = plan.queries;
    this.checkQueries = measuredError === undefined ? 0 : plan.checkQueries;
  }
}

const figure = (x: number): string => x.toExponential(1);

export class RecipeRecoveryPlan extends BasePlan<Recovery> implements RecoveryPlan {
  readonly task = "recovery";
  readonly method: string;
  readonly vectors: RecoveryPlan["vectors"];
  readonly tolerance: number;
  readonly expectedError: number;

  constructor(
    recipe: Recipe,
    check: DenseBlock,
    settings: Settings,
    readonly facts: RecoveryFacts,
  ) {
    super(recipe, check, settings);
    checkMemory(this.pattern, this.queries, settings);
    this.method = facts.method;
    this.vectors = recipe.blocks.some((block) => block.kind === "dense") ? "gaussian" : "colors";
    this.tolerance = this.#toleranceAt(settings.noise);
    this.expectedError = facts.error;
  }

  #toleranceAt(noise: number): number {
    return this.facts.tolerance ?? defaultTolerance(noise);
  }

  #rehearsedAt(noise: number): Promise<Rehearsed> {
    return noise > this.settings.noise
      ? new Rehearsal(this.pattern, { ...this.settings, noise }).run(this.recipe)
      : Promise.resolve(this.facts);
  }

  /** Whether the planner would accept this plan for products with that noise. */
  async bears(noise: number): Promise<boolean> {
    const tolerance = this.#toleranceAt(noise);
    return (await this.#rehearsedAt(noise)).error * margin(tolerance, noise) <= tolerance;
  }

  override async runWatched(
    A: Operator,
    options: RunOptions,
    onFloat32?: (done: number) => Promise<void>,
  ): Promise<Recovery> {
    this.checkRun(A, options);
    // Kept products must answer the saved queries as they stand.
    if (!A.scales || options.checkpoint) return await super.runWatched(A, options, onFloat32);
    const [scaled, undo] = rescaled(A, this.symmetric);
    try {
      const result = await super.runWatched(scaled, options, onFloat32);
      undo(result.matrix);
      return result;
    } catch (error) {
      if (error instanceof PatternMismatchError || error instanceof TransposeMismatchError) {
        undo(error.result.matrix);
        error.message +=
          ". With differences, also see that `typical` and `precision` suit the function";
      }
      throw error;
    }
  }

  protected async finish(run: Run): Promise<Recovery> {
    const { pattern, schedule, recipe: { blocks } } = this;
    const [answers, check] = await run.fetch(blocks.map((_, index) => index), true);
    const estimate = await decodeAll(this.recipe, answers, run.resources);
    if (this.symmetric && !schedule.symmetric) symmetrize(pattern, estimate);
    const matrix = new SparseMatrix(pattern, estimate.values);

    const noise = run.noise();
    const tolerance = this.#toleranceAt(noise);
    const rehearsed = await this.#rehearsedAt(noise);
    const residual = check && checkResidual(matrix, check);
    const measured = residual && relative(norm(residual), matrix.norm());
    // What the plan's own arithmetic, and the noise in the check product, can account for.
    const explained = margin(tolerance, noise) * rehearsed.error + 4 * noise + 1e-14;
    const isFragile = margin(tolerance, noise) * rehearsed.error > 1.001 * tolerance;
    const error = measured ?? rehearsed.error;
    const accurate = firstNonFinite(matrix.values) < 0 &&
      (measured === undefined
        ? !isFragile
        : measured <= Math.max(tolerance, isFragile ? 0 : explained));
    const warnings = accurate ? [] : [this.#inaccuracy(error, tolerance, noise)];
    if (accurate && tolerance > 10 * this.tolerance) {
      warnings.push(
        `The products have noise ${figure(noise)}, so the tolerance is only ${figure(tolerance)}`,
      );
    }
    const result = new RecoveryResult(this, matrix, rehearsed.error, measured, accurate, warnings);
    if (!check || !residual) return result;

    // Noise is spread over all the rows and a stray entry is not, so rows are tested singly too.
    const rowLimit = largestRowNorm(pattern.rowStarts, matrix.values) *
      Math.max(tolerance, 30 * (rehearsed.worstRow + noise), 1e-14);
    const strays = rowsAbove(residual, rowLimit);
    const fails = !(error <= Math.max(tolerance, explained)) || strays.length > 0;
    if (!fails || (isFragile && explained > 0.1)) return result;
    const rows = strays.length > 0 ? strays : rowsAbove(residual, maxAbs(residual) / 4);
    const cause = `The check product differs from the result's by a relative ${figure(error)}`;
    const failed = new RecoveryResult(this, matrix, rehearsed.error, measured, false, [cause]);
    throw this.#blameTranspose(answers, check, noise, failed) ?? new PatternMismatchError(
      `The matrix does not fit the pattern. ${cause}, most in row${rows.length > 1 ? "s" : ""} ` +
        `${rows.slice(0, 5).join(", ")}${rows.length > 5 ? ", …" : ""} (counted from 0). ` +
        "Add the missing entries to the pattern, use approximate(), " +
        "or state the noise if the products are inexact",
      failed,
      rows,
    );
  }

  #blameTranspose(answers: Answer[], check: Answer, noise: number, result: Recovery): Error | void {
    const asLeft = answers.filter(({ block }) => this.symmetric || block.side === "left");
    const gap = Math.max(0, ...asLeft.map((answer) => transposeGap(answer, check, Infinity)));
    if (gap > Math.max(1e-11, 30 * noise)) return transposeMismatch(gap, this.symmetric, result);
  }

  #inaccuracy(error: number, tolerance: number, noise: number): string {
    const size = Number.isFinite(error) ? `about ${figure(error)}` : "beyond floating point";
    const cause = this.method === "paper"
      ? `Algorithm 1 amplifies rounding over its ${this.rounds} rounds; use the method "auto"`
      : noise > this.settings.noise
      ? `the products have noise ${figure(noise)}, more than was planned for; plan with that noise`
      : "the values are too large for double precision, or the tolerance too near the noise";
    return `The result may miss the tolerance ${figure(tolerance)}: its relative error is ` +
      `${size}, because ${cause}`;
  }
}
