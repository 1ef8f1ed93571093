import type { Operator } from "../base/operator/operator.ts";
import type { DenseBlock } from "../base/operator/query_block.ts";
import type { QueryRunner, Request, Round } from "../base/operator/query_runner.ts";
import { ScaledOperator } from "../base/operator/scaled_operator.ts";
import type { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { type Recipe, unpatched } from "../engine/decode/recipe.ts";
import { BasePlan, type Run } from "../engine/plan/base_plan.ts";
import type { RunOptions } from "../engine/plan/plan.ts";
import { checkMemory, type Settings } from "../engine/plan/settings.ts";
import { Rehearsal } from "../engine/planner/rehearsal.ts";
import type { Noise } from "../engine/verify/product_noise.ts";
import {
  type Accuracy,
  defaultTolerance,
  margin,
  type Rehearsed,
  type Terms,
} from "../engine/verify/tolerance.ts";
import { findingOf } from "./judging/conclude_recovery.ts";
import { recipeFor } from "./planning/plan_for_values.ts";
import { resultOf } from "./recovery_result.ts";
import type { Recovery, RecoveryPlan } from "./recovery_types.ts";
import { decodeAndJudge, type JudgedRun } from "./running/judged_run.ts";

/** What a recovery plan holds besides its recipe. */
export interface RecoveryFacts extends Rehearsed {
  method: string;
  accuracy: Accuracy;
  /** The tolerance, if the user gave one. The default follows the noise of each run. */
  tolerance?: number;
}

export class RecipeRecoveryPlan extends BasePlan<Recovery> implements RecoveryPlan {
  readonly task = "recovery";
  readonly method: string;
  readonly accuracy: Accuracy;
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
    this.accuracy = facts.accuracy;
    this.vectors = recipe.blocks.some((block) => block.kind === "dense") ? "gaussian" : "colors";
    this.tolerance = this.toleranceAt(settings.noise);
    this.expectedError = facts.error;
  }

  toleranceAt(noise: number): number {
    return this.facts.tolerance ?? defaultTolerance(noise);
  }

  rehearsedAt(noise: number): Promise<Rehearsed> {
    return noise > this.settings.noise
      ? new Rehearsal(this.pattern, { ...this.settings, noise }).run(this.recipe)
      : Promise.resolve(this.facts);
  }

  /** Whether the planner would accept this plan for products with that noise. */
  async bears(noise: number): Promise<boolean> {
    const tolerance = this.toleranceAt(noise);
    return (await this.rehearsedAt(noise)).error * margin(tolerance, noise) <= tolerance;
  }

  /** This plan if it keeps the promise for a matrix, or else the cheapest found that does. */
  async suitedTo(
    like: SparseMatrix,
    noise: Noise,
    terms: Terms,
    mayChange = true,
  ): Promise<RecipeRecoveryPlan> {
    const { settings } = this;
    const first = unpatched(this.recipe);
    const recipe = await recipeFor(
      like,
      first,
      noise,
      terms,
      settings,
      mayChange && this.method === "auto",
    );
    // Queries that are scaled for such values are not to be judged by even ones.
    const rehearsed =
      recipe.blocks[0] === first.blocks[0] || !recipe.blocks.every(({ kind }) => kind === "colors")
        ? {}
        : await new Rehearsal(this.pattern, settings).run(recipe);
    return new RecipeRecoveryPlan(recipe, this.checkBlock, settings, {
      ...this.facts,
      ...rehearsed,
    });
  }

  protected override async ask(A: Operator, options: RunOptions): Promise<Recovery> {
    const started = await this.start(A, options);
    return resultOf(findingOf(await started.finish()));
  }

  /** Sets up a run on an operator. No product is made yet, but for the check if that is to come first. */
  async start(A: Operator, options: RunOptions, isCheckFirst = false): Promise<Started> {
    this.checkRun(A, options);
    // Kept products must answer the saved queries as they stand.
    const scaled = new ScaledOperator(A, this.symmetric, !options.checkpoint);
    const run = await this.begin(scaled.operator, options);
    const runner = run.source;
    const requests = this.#requests(run).map((each) =>
      each.isCheck ? { ...each, z: scaled.aim(each.z) } : each
    );
    const early = isCheckFirst
      ? await runner.answer(requests.filter(({ isCheck }) => isCheck))
      : [];
    const round = await runner.start(requests.slice(0, requests.length - early.length));
    return {
      runner,
      scaled,
      round,
      check: early[0]?.y,
      finish: async () =>
        await decodeAndJudge(this, [...await round.finish(), ...early], run, { scaled, runner }),
    };
  }

  #requests(run: Run): Request[] {
    return run.requests(this.recipe.blocks.map((_, index) => index), true);
  }

  protected async finish(run: Run): Promise<Recovery> {
    const answers = await run.source.answer(this.#requests(run));
    return resultOf(findingOf(await decodeAndJudge(this, answers, run)));
  }
}

/** A run whose products are still to be made. */
export interface Started {
  scaled: ScaledOperator;
  runner: QueryRunner;
  round: Round;
  /** The product of the check, if that has come first. */
  check?: Float64Array;
  /** Makes the products that are left, and decodes and judges them. */
  finish(): Promise<JudgedRun>;
}
