// What all plans have in common.

import type { DenseLike, NdArray } from "../../base/numeric/dense.ts";
import type { Checkpoint } from "../../base/operator/keeper.ts";
import type { Operator } from "../../base/operator/operator.ts";
import type { QueryOptions } from "../../base/operator/query_runner.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import type { QueryModel } from "../../paper/lower_bound.ts";
import type { Schedule } from "../../paper/schedule.ts";
import type { Result } from "../verify/result.ts";

/** The options of every planner. */
export interface PlanOptions extends QueryModel {
  /** Any integer. The same seed gives the same plan and the same result. Default 0. */
  seed?: number;
  /** The relative error of a product, where it is more than rounding. Default 0. */
  noise?: number;
  /** Whether to spend a few more products on checking the result. Default true. */
  check?: boolean;
  /** The most bytes of queries and products that may be held at once. Default 8 GiB. */
  memoryLimit?: number;
  /** The most bytes of queries and factorisations that a reused plan keeps. Default 256 MiB. */
  cacheLimit?: number;
}

/** How decoding is spread over threads. */
export interface WorkerOptions {
  /**
   * The most threads that decode a large step, the calling one included. The result has the same
   * bits for any number. By default the number of cores, up to 8.
   */
  workers?: number;
}

/** The options of {@link Plan.run}. */
export interface RunOptions extends QueryOptions, WorkerOptions {
  /** Keeps finished products, so that an interrupted run can resume: `checkpoint("folder")`. */
  checkpoint?: Checkpoint;
}

/** The options of {@link Plan.decode}. */
export interface DecodeOptions extends WorkerOptions {
  /** A times `plan.check`. Without it the result is not checked. */
  checkProducts?: DenseLike;
}

/**
 * The queries to ask, and the way from their products to a matrix. A plan depends on the pattern,
 * the options and the seed, never on A. It can be costed before any product is paid for, and reused.
 */
export interface Plan<R extends Result = Result> {
  /** Whether it recovers a matrix that has the pattern, or approximates any matrix. */
  readonly task: "recovery" | "approximation";
  /** The method that made it. */
  readonly method: string;
  /** The pattern of the result. */
  readonly pattern: Pattern;
  /** Whether it relies on A = Aᵀ. */
  readonly symmetric: boolean;
  /** The order in which lines are solved. */
  readonly schedule: Schedule;
  /** The rounds of the schedule. */
  readonly rounds: number;
  /** The number of products, a + b. The check is not counted. */
  readonly queries: number;
  /** The number a of right queries. */
  readonly rightQueries: number;
  /** The number b of left queries. */
  readonly leftQueries: number;
  /** The number c of further right queries that check the result. */
  readonly checkQueries: number;
  /** The number of products that no algorithm can beat, with the same kinds of query. */
  readonly lowerBound: number;
  /** The right queries Z, n×a. They are built at the first use. */
  readonly right: NdArray;
  /** The left queries W, m×b. They are built at the first use. */
  readonly left: NdArray;
  /** The check queries, n×c. They are left ones, m×c, in a plan for left queries alone. */
  readonly check: NdArray;
  /** Asks the operator all the queries, and decodes and checks the products. */
  run(A: Operator, options?: RunOptions): Promise<R>;
  /** Decodes the products AZ and AᵀW. Either may be left out where there are no such queries. */
  decode(AZ: DenseLike | undefined, AtW?: DenseLike, options?: DecodeOptions): Promise<R>;
}
