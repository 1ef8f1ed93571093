import { decodeAll } from "../../decode/decoder.ts";
import { symmetrize } from "../../decode/mirror.ts";
import type { Recipe } from "../../decode/recipe.ts";
import { rescaled } from "../../operator/adapters/rescaled.ts";
import type { Operator } from "../../operator/operator.ts";
import type { Answer, DenseBlock } from "../../operator/query_block.ts";
import { Questioner, type Request } from "../../operator/questioner.ts";
import { SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { PatternMismatchError, TransposeMismatchError } from "../../verify/errors.ts";
import { defaultTolerance, margin } from "../../verify/tolerance.ts";
import { judgeRecovery } from "../../verify/verdict.ts";
import { BasePlan, noteCheckpoint, type Run } from "../base_plan.ts";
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

  override async run(A: Operator, options: RunOptions = {}): Promise<Recovery> {
    const [, finish] = await this.start(A, options);
    return await finish();
  }

  /** Makes products until single precision shows, and leaves the rest to the function returned. */
  async start(A: Operator, options: RunOptions): Promise<[Questioner, () => Promise<Recovery>]> {
    this.checkRun(A, options);
    // Kept products must answer the saved queries as they stand.
    const [scaled, undo] = A.scales && !options.checkpoint ? rescaled(A, this.symmetric) : [A];
    const run = await this.begin(scaled, options);
    const round = await run.source.start(this.#requests(run));
    await round.askUntil(() => run.source.float32);
    return [run.source, async () => {
      try {
        const result = await this.#conclude(run, await round.finish());
        undo?.(result.matrix);
        return noteCheckpoint(result, run.source, options);
      } catch (error) {
        if (
          undo && (error instanceof PatternMismatchError || error instanceof TransposeMismatchError)
        ) {
          undo(error.result.matrix);
          error.message +=
            ". With differences, also see that `typical` and `precision` suit the function";
        }
        throw error;
      }
    }];
  }

  #requests(run: Run): Request[] {
    return run.requests(this.recipe.blocks.map((_, index) => index), true);
  }

  protected async finish(run: Run): Promise<Recovery> {
    return await this.#conclude(run, await run.source.answer(this.#requests(run)));
  }

  async #conclude(run: Run, answers: Answer[]): Promise<Recovery> {
    const { pattern, schedule, recipe: { blocks } } = this;
    const [check] = answers.splice(blocks.length);
    const estimate = await decodeAll(this.recipe, answers, run.resources);
    if (this.symmetric && !schedule.symmetric) symmetrize(pattern, estimate);
    const matrix = new SparseMatrix(pattern, estimate.values);

    const noise = run.noise();
    const tolerance = this.#toleranceAt(noise);
    const rehearsed = await this.#rehearsedAt(noise);
    const terms = {
      ...this.settings,
      method: this.method,
      rounds: this.rounds,
      tolerance,
      rehearsed,
    };
    return judgeRecovery(
      matrix,
      answers,
      check,
      noise,
      terms,
      this.tolerance,
      (...verdict) => new RecoveryResult(this, matrix, rehearsed.error, ...verdict),
    );
  }
}
