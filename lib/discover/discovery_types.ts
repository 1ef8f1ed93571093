import { classOf } from "../base/diagnostics.ts";
import type { Checkpoint } from "../base/operator/keeper.ts";
import type { QueryOptions } from "../base/operator/query_runner.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import type { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import type { Result } from "../engine/verify/result.ts";

/** The options of {@link discover}. */
export interface DiscoveryOptions extends QueryOptions {
  /** A pattern that is roughly right. It may lack entries, and have some too many. */
  hint?: Pattern;
  /** The bound on ‖B − A‖/‖A‖. Default 1e-9, or 1000·noise. Each row is held to it too, or to 1e-5 if that is more. */
  tolerance?: number;
  /** The relative error of a product. By default the operator's, or 0. */
  noise?: number;
  /** The most products, not counting the checks. Default 10,000. */
  maxQueries?: number;
  /** A = Aᵀ is known. By default, as the operator says. */
  symmetric?: boolean;
  /** Whether left queries may be asked. By default, if the operator can answer them. */
  transpose?: boolean;
  /** Any integer. The same seed gives the same queries and result. Default 0. */
  seed?: number;
  /** Keeps finished products, so that an interrupted run can resume: `checkpoint("folder")`. */
  checkpoint?: Checkpoint;
}

/** How far a discovery had come after one round of products. */
export interface DiscoveryRound {
  /** The products up to then. */
  readonly queries: number;
  /** The rows that were not known yet. */
  readonly openRows: number;
  /** The entries of the result that had been found. It is built each time that you take it. */
  readonly pattern: Pattern;
}

/** A matrix that was found with no pattern given. Its pattern is `matrix.pattern`. */
export interface Discovery extends Result {
  /** The rows that may break the promise. None if the result is accurate. */
  readonly suspectRows: readonly number[];
  /** The standard error of each entry. */
  readonly standardErrors: SparseMatrix;
  /** An entry below this share of its row's norm cannot be told from noise, and may have been left out.
   * For a row that came out empty, it is a share of an average row's norm. */
  readonly resolution: number;
  /** The relative error as the check product estimates it. */
  readonly measuredError: number | undefined;
  /** The state after each round. */
  readonly rounds: readonly DiscoveryRound[];
}

export class DiscoveryResult extends classOf<Discovery>() {}
