// The only step of the pipeline that touches A.

import { type Diagnostic, diagnostic } from "../diagnostics.ts";
import { newDoubles } from "../numeric/allocate.ts";
import { checkFunction, checkInteger, shown } from "../validate.ts";
import { Columns } from "./column_batches.ts";
import type { Checkpoint, Keeper, RoundKeeper } from "./keeper.ts";
import { type Operator, OperatorError, type Side } from "./operator.ts";
import { abortable, pauseFor } from "./pause.ts";
import { runPool } from "./pool.ts";
import { callOperator, findNonFinite, methodFor, type Product } from "./product.ts";
import { type Answer, givenBlock, open, type Queries } from "./query_block.ts";

/** By default a block of queries has at most so many numbers, 32 MiB. */
export const BLOCK_NUMBERS = 2 ** 22;

/** How far a piece of work has come. */
export interface Progress {
  /** The units that are finished. */
  done: number;
  /** All the units. */
  total: number;
}

/** How the operator is called. */
export interface QueryOptions {
  /** The most calls that are under way at once. Default 1. */
  concurrency?: number;
  /** The most columns in a call of `matmat` or `rmatmat`. By default, as many as fill 32 MiB. */
  blockSize?: number;
  /** Stops the work. The promise rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called after each call of the operator, with the count of products, checks included. */
  onProgress?: (progress: Progress) => unknown;
}

export const QUERY_OPTIONS = ["concurrency", "blockSize", "signal", "onProgress"];

export function checkQueryOptions(options: QueryOptions): void {
  const { concurrency = 1, blockSize = 1, signal, onProgress } = options;
  if (concurrency !== Infinity) checkInteger("concurrency", concurrency, 1);
  checkInteger("blockSize", blockSize, 1);
  if (onProgress !== undefined) checkFunction("onProgress", onProgress);
  if (signal !== undefined && !(signal instanceof AbortSignal)) {
    throw new TypeError(`signal must be an AbortSignal, but it is ${shown(signal)}`);
  }
  signal?.throwIfAborted();
}

/** A block of queries, and the number of its first query among those of its side. */
export interface Request extends Queries {
  first: number;
  isCheck: boolean;
  /** For queries beyond those of the plan: who answers them, and who keeps the products. */
  further?: { A: Operator; keeper?: Keeper };
}

/** Where the products of one run of a plan come from. */
export interface ProductSource {
  answer(requests: Request[]): Promise<Answer[]>;
  /** Whether a product so far came in single precision. */
  readonly float32: boolean;
  /** What to know of where the products so far came from. */
  readonly diagnostics?: Diagnostic[];
  /** Gives a signal the chance to fire, and throws if it has. */
  pause?(): Promise<void>;
}

/** Queries that do not depend on each other's products, and so can be asked together. */
export interface Round {
  /** Makes calls until none is left, or `enough` says so. */
  askUntil(enough: () => boolean): Promise<void>;
  /** Makes the calls that are left. */
  finish(): Promise<Answer[]>;
}

/** Some neighbouring queries of a block, for one call. */
interface Call {
  answer: Request & Answer;
  columns: Columns;
  column: number;
  width: number;
}

/** Asks an operator the queries of a plan. */
export class QueryRunner implements ProductSource {
  float32 = false;
  /** The products that have been answered, and those among them that the keeper had. */
  done = 0;
  kept = 0;
  /** The products beyond those of the plan. */
  readonly beyond = { queries: 0, checks: 0 };
  readonly pause: () => Promise<void>;

  constructor(
    readonly A: Operator,
    public total: number,
    readonly options: QueryOptions & { checkpoint?: Checkpoint },
    readonly keeper?: Keeper,
  ) {
    this.pause = pauseFor(options.signal);
  }

  get diagnostics(): Diagnostic[] {
    if (this.kept === 0 || this.kept < this.done) return [];
    const message = `All the products came from ${this.options.checkpoint!.folder}, ` +
      "and the operator was not called. If it has changed, use a new folder";
    return [diagnostic("checkpoint", message)];
  }

  async answer(requests: Request[]): Promise<Answer[]> {
    return await (await this.start(requests)).finish();
  }

  /** Asks queries that no plan holds. Those for another operator than A are not kept. */
  async askFurther(queries: Queries[], kind: "queries" | "checks", A = this.A): Promise<Answer[]> {
    const store = A === this.A ? this.options.checkpoint as RoundKeeper | undefined : undefined;
    const requests: Request[] = [];
    for (const each of queries) {
      const isFirst = this.done === 0 && requests.length === 0 && !this.keeper;
      const keeper = await store?.openRound(each, this.#length(each.block.side), isFirst);
      requests.push({ ...each, first: 0, isCheck: kind === "checks", further: { A, keeper } });
      this.total += each.block.count;
    }
    const before = this.done;
    try {
      return await this.answer(requests);
    } finally {
      this.beyond[kind] += this.done - before;
    }
  }

  /** The product with one further query. */
  async askOne(
    side: Side,
    z: Float64Array,
    kind: "queries" | "checks",
    A = this.A,
  ): Promise<Float64Array> {
    return (await this.askFurther([open(givenBlock(side, z, 1))], kind, A))[0].y;
  }

  /** Lines up the calls for some requests, and makes none yet. */
  async start(requests: Request[]): Promise<Round> {
    const answers = requests.map((request) => ({
      ...request,
      y: newDoubles(this.#length(request.block.side) * request.block.count),
    }));
    const byBlock: Call[][] = [];
    for (const answer of answers) byBlock.push(await this.#calls(answer));
    const waiting = byBlock.flat().reverse();
    const askUntil = async (enough: () => boolean): Promise<void> => {
      const pool = { ...this.options, pause: this.pause, enough };
      await abortable(runPool(waiting, (call) => this.#call(call), pool), this.options.signal);
      this.options.signal?.throwIfAborted();
    };
    return {
      askUntil,
      async finish(): Promise<Answer[]> {
        await askUntil(() => false);
        for (const [first] of byBlock) first?.columns.flush();
        return answers;
      },
    };
  }

  #length(side: Side): number {
    return this.A.shape[side === "right" ? 0 : 1];
  }

  /** The calls for the products of a block that are not kept. */
  async #calls(answer: Request & Answer): Promise<Call[]> {
    const { side, count } = answer.block;
    const { A, keeper } = answer.further ?? this;
    const kept = await keeper?.read(side, answer.first, count, answer.y);
    this.float32 ||= kept?.float32 ?? false;
    const fitting = Math.max(1, Math.floor(BLOCK_NUMBERS / Math.max(1, ...this.A.shape)));
    const most = methodFor(A, side)!.endsWith("mat") ? this.options.blockSize ?? fitting : 1;
    const calls: Call[] = [];
    const columns = new Columns(answer);
    for (let column = 0; column < count; column++) {
      const last = calls.at(-1);
      if (kept?.known[column]) this.kept++, this.done++;
      else if (last && last.width < most && last.column + last.width === column) last.width++;
      else calls.push({ answer, columns, column, width: 1 });
    }
    return calls;
  }

  async #call({ answer, columns, column, width }: Call): Promise<void> {
    const { side } = answer.block;
    const { A, keeper } = answer.further ?? this;
    const method = methodFor(A, side)!;
    const fail = (offset: number, span: number, why: string, cause?: unknown): OperatorError => {
      const query = answer.first + column + offset;
      const which = span > 1 ? `queries ${query} to ${query + span - 1}` : `query ${query}`;
      const note = answer.isCheck ? "the check; counted from 0" : "counted from 0";
      const message = `The operator failed on ${
        answer.further ? "further " : ""
      }${side} ${which} (${note}): ${why}`;
      return new OperatorError(message, side, query, { cause });
    };
    let product: Product;
    try {
      product = await callOperator(A, method, columns.take(column, width), width);
    } catch (error) {
      throw fail(0, width, error instanceof Error ? error.message : String(error), error);
    }
    const bad = findNonFinite(product.values, width);
    if (bad) throw fail(bad[0], 1, `the result of ${method} ${bad[1]}`);
    await keeper?.write(side, answer.first + column, width, product);
    columns.put(column, width, product.values);
    this.done += width;
    this.float32 ||= product.float32;
    await this.options.onProgress?.({ done: this.done, total: this.total });
  }
}
