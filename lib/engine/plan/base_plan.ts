import { newDoubles } from "../../base/numeric/allocate.ts";
import { dense, type DenseLike, type NdArray, placeColumns } from "../../base/numeric/dense.ts";
import { firstNonFinite } from "../../base/numeric/vectors.ts";
import { billed } from "../../base/operator/billing.ts";
import { GivenProducts } from "../../base/operator/given_products.ts";
import type { Keeper, RoundKeeper } from "../../base/operator/keeper.ts";
import {
  checkOperator,
  FLOAT32_NOISE,
  hasRight,
  hasTranspose,
  type Operator,
  type Side,
} from "../../base/operator/operator.ts";
import {
  allQueries,
  type DenseBlock,
  open,
  type Queries,
  type QueryBlock,
} from "../../base/operator/query_block.ts";
import { type ProductSource, QueryRunner, type Request } from "../../base/operator/query_runner.ts";
import { type Pattern, selectEntries } from "../../base/sparse/pattern.ts";
import { checkOptions } from "../../base/validate.ts";
import { lowerBound } from "../../paper/lower_bound.ts";
import type { LineSchedule } from "../../paper/schedule.ts";
import { Cache } from "../decode/cache.ts";
import { countQueries, type Recipe, usesEveryProduct } from "../decode/recipe.ts";
import type { Resources } from "../decode/step_solver.ts";
import type { Result } from "../verify/result.ts";
import type { DecodeOptions, Plan, RunOptions, WorkerOptions } from "./plan.ts";
import { checkMemory, checkRunOptions, type Settings, workerCount } from "./settings.ts";

/** One run of a plan, as its decoding sees it. */
export interface Run<S extends ProductSource = ProductSource> {
  source: S;
  /** The requests for some blocks, and last for the check, if it is wanted and to be had. */
  requests(blocks: number[], withCheck: boolean): Request[];
  /** The relative error of the products so far. */
  noise(): number;
  resources: Resources;
}

/** A checkpoint as a plan sees it. */
export interface OpenableCheckpoint extends RoundKeeper {
  open(plan: BasePlan<Result>): Promise<Keeper>;
}

/** The half of a plan that deals with queries and products. Subclasses make the result. */
export abstract class BasePlan<R extends Result> implements Plan<R> {
  abstract readonly task: Plan["task"];
  abstract readonly method: string;
  #lowerBound?: number;
  #runs = 0;
  readonly cache: Cache;
  readonly #queries: Partial<Record<Side | "check", NdArray>> = {};

  constructor(
    readonly recipe: Recipe,
    readonly checkBlock: DenseBlock,
    readonly settings: Settings,
  ) {
    this.cache = new Cache(settings.cacheLimit);
  }

  protected abstract finish(run: Run): Promise<R>;

  get schedule(): LineSchedule {
    return this.recipe.schedule;
  }

  get pattern(): Pattern {
    return this.schedule.pattern;
  }

  get symmetric(): boolean {
    return this.settings.symmetric;
  }

  get rounds(): number {
    return this.schedule.rounds;
  }

  get queries(): number {
    return countQueries(this.recipe.blocks);
  }

  get rightQueries(): number {
    return countQueries(this.recipe.blocks, "right");
  }

  get leftQueries(): number {
    return countQueries(this.recipe.blocks, "left");
  }

  get checkQueries(): number {
    return this.checkBlock.count;
  }

  get lowerBound(): number {
    return this.#lowerBound ??= boundFor(this.pattern, this.settings);
  }

  get right(): NdArray {
    return this.#queries.right ??= this.assemble("right");
  }

  get left(): NdArray {
    return this.#queries.left ??= this.assemble("left");
  }

  get check(): NdArray {
    const { length, count, draw } = this.checkBlock;
    return this.#queries.check ??= dense(draw().slice(), length, count);
  }

  #open(block: QueryBlock, keep: boolean): Queries {
    const key = `queries ${this.recipe.blocks.indexOf(block)}`;
    const z = this.cache.get(key) ?? open(block).z;
    if (keep && z.length > 0) this.cache.keep(key, z);
    return { block, z };
  }

  /** A fresh copy of the queries of one side, so that writing to it cannot harm the plan. */
  assemble(side: Side, withCheck = false): NdArray {
    const blocks = [...this.recipe.blocks, ...withCheck ? [this.checkBlock] : []]
      .filter((block) => block.side === side && block.count > 0);
    const width = countQueries(blocks);
    checkMemory(this.pattern, width, this.settings);
    const length = this.pattern.shape[side === "right" ? 1 : 0];
    const values = newDoubles(length * width);
    let first = 0;
    for (const block of blocks) {
      // Whoever takes the queries will decode their products, which needs the queries again.
      placeColumns(values, width, first, allQueries(this.#open(block, true)), block.count);
      first += block.count;
    }
    return dense(values, length, width);
  }

  async run(A: Operator, options: RunOptions = {}): Promise<R> {
    return await billed(A, (counting) => this.ask(counting, options));
  }

  protected async ask(A: Operator, options: RunOptions): Promise<R> {
    this.checkRun(A, options);
    return await this.finish(await this.begin(A, options));
  }

  /** Sets up a run on an operator. No product is made yet. */
  protected async begin(A: Operator, options: RunOptions): Promise<Run<QueryRunner>> {
    const keeper = await (options.checkpoint as OpenableCheckpoint | undefined)?.open(this);
    const runner = new QueryRunner(A, this.queries + this.checkQueries, options, keeper);
    return this.#runOn(runner, true, options, () => A.noise ?? 0);
  }

  /** Checks that the operator can answer this plan, before any product is paid for. */
  protected checkRun(A: Operator, options: RunOptions): void {
    checkRunOptions(options);
    checkOperator(A, this.pattern.shape);
    if (!hasRight(A) && !this.settings.leftOnly) {
      throw new TypeError(
        "The plan has right queries, but the operator has no matvec. " +
          'Give it one, or plan a recovery with transpose: "only"',
      );
    }
    if (this.leftQueries > 0 && !hasTranspose(A)) {
      throw new TypeError(
        `The plan has ${this.leftQueries} left queries, but the operator has no rmatvec. ` +
          "Give it one, or plan with transpose: false",
      );
    }
  }

  async decode(
    AZ: DenseLike | undefined,
    AtW?: DenseLike,
    options: DecodeOptions = {},
  ): Promise<R> {
    checkOptions(options, ["checkProducts", "workers"]);
    const [m, n] = this.pattern.shape;
    const given = new GivenProducts();
    given.add("right", AZ, m, this.rightQueries);
    given.add("left", AtW, n, this.leftQueries);
    const lines = this.settings.leftOnly ? n : m;
    if (options.checkProducts) given.add("check", options.checkProducts, lines, this.checkQueries);
    // A pass over the products takes a good part of the time of decoding them. Where a NaN cannot
    // hide from the result, the pass is made only if the result calls for it.
    if (!usesEveryProduct(this.recipe)) given.audit();
    const result = await this.decodeFrom(given, Boolean(options.checkProducts), options).catch(
      (error) => {
        given.audit();
        throw error;
      },
    );
    if (firstNonFinite(result.matrix.values) >= 0) given.audit();
    return result;
  }

  /** Decodes the products of any source. */
  decodeFrom(source: ProductSource, hasCheck: boolean, options: WorkerOptions): Promise<R> {
    return this.finish(this.#runOn(source, hasCheck, options, () => 0));
  }

  /** `noise` is what the source states of itself. */
  #runOn<S extends ProductSource>(
    source: S,
    hasCheck: boolean,
    options: WorkerOptions,
    noise: () => number,
  ): Run<S> {
    const { blocks } = this.recipe;
    // A plan that is used once pays nothing for a cache.
    const isReused = this.#runs++ > 0;
    const resources = { workers: workerCount(options), cache: isReused ? this.cache : undefined };
    const request = (index: number): Request => {
      const block = blocks[index] ?? this.checkBlock;
      const first = countQueries(blocks.slice(0, index), block.side);
      return { ...this.#open(block, isReused), first, isCheck: index === blocks.length };
    };
    const check = hasCheck && this.checkQueries > 0 ? [blocks.length] : [];
    return {
      source,
      requests: (indices, withCheck) => [...indices, ...withCheck ? check : []].map(request),
      resources,
      noise: () => Math.max(this.settings.noise, noise(), source.float32 ? FLOAT32_NOISE : 0),
    };
  }
}

/** The lower bound for the queries that the settings allow. */
export function boundFor(pattern: Pattern, { symmetric, transpose, leftOnly }: Settings): number {
  if (leftOnly) return lowerBound(pattern.transpose(), { transpose: false }).queries;
  if (!symmetric || pattern.isSymmetric()) {
    return lowerBound(pattern, { symmetric, transpose }).queries;
  }
  // A symmetric operator may be approximated on any pattern. An entry without its mirror may be
  // missed, since the mirror is then as large an error that no B can avoid.
  const both = selectEntries(pattern, (i, j) => pattern.has(j, i));
  return lowerBound(both, { symmetric }).queries;
}
