import type { Pattern } from "../base/sparse/pattern.ts";
import type { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import type { Plan, PlanOptions } from "../engine/plan/plan.ts";
import type { WatchOptions } from "../engine/plan/watch.ts";
import type { Result } from "../engine/verify/result.ts";

/** The options of {@link planRecovery}. */
export interface RecoveryOptions extends Omit<PlanOptions, "transpose"> {
  /** Whether left queries can be asked, or "only" if no others can. Default true. */
  transpose?: boolean | "only";
  /**
   * "rows", the default, holds each row to max(tolerance, 1e-5) of its own norm. "matrix" promises
   * the tolerance alone. "entries" is "rows" with a plan that reads each entry alone from a product.
   */
  accuracy?: "rows" | "matrix" | "entries";
  /** A matrix with about the sizes to come, such as the last Jacobian. The plan will be right for it. */
  like?: SparseMatrix;
  /**
   * "auto", the default, takes the fewest products that meet the tolerance. "paper" is Algorithm 1
   * of Musco and Ramesh, with 2·degeneracy products and no promise of accuracy. "coloring" is
   * Curtis–Powell–Reid. "star" and "acyclic" are those colourings of a symmetric matrix, and
   * "bicoloring" is star bicolouring, which needs the transpose.
   */
  method?: "auto" | "paper" | "coloring" | "star" | "acyclic" | "bicoloring";
  /** The bound on ‖B − A‖/‖A‖ in the Frobenius norm. Default 1e-9, or 1000·noise if that is more. */
  tolerance?: number;
  /**
   * How long the method "auto" plans. "low" takes about the time of a colouring, for cheap products.
   * "high" takes up to a minute more than "medium", the default, to save costly ones.
   */
  effort?: "low" | "medium" | "high";
  /** Keeps the method "auto" to one kind of query. By default it takes either. */
  vectors?: "auto" | "colors" | "gaussian";
}

/** What {@link recover} takes beyond the options of a plan and of a run. */
export interface MendOptions {
  /** If the check shows entries outside the pattern, find them, and return the matrix with them. Default false. */
  mend?: boolean;
  /** Entries of the pattern whose values are known. Only the others are asked for, and the check guards these. */
  known?: SparseMatrix;
  /** Follows the planning, as `onProgress` does the products. */
  onPlanning?: WatchOptions["onProgress"];
}

/** A plan that recovers a matrix which has the pattern. */
export interface RecoveryPlan extends Plan<Recovery> {
  /** Always "recovery". */
  readonly task: "recovery";
  /** What it promises. */
  readonly accuracy: "rows" | "matrix" | "entries";
  /** The kind of its queries. */
  readonly vectors: "colors" | "gaussian";
  /** The relative error that it is to stay below. */
  readonly tolerance: number;
  /** The relative error that it made on synthetic values. */
  readonly expectedError: number;
}

/** A recovered matrix. */
export interface Recovery extends Result {
  /** The plan that was run or, if it took more, one that is right at once for such a matrix. */
  readonly plan: RecoveryPlan;
  /** The relative error that the plan makes on synthetic values, with the noise of this run. */
  readonly expectedError: number;
  /** The relative error as the check product estimates it, if there was one. */
  readonly measuredError: number | undefined;

  /** The rows that may break the promise, the worst first. None if the result is accurate. */
  readonly suspectRows: readonly number[];
  /** With `mend`: the entries that the pattern lacked. */
  readonly added?: Pattern;
  /** The standard error of each entry. They are worked out at the first use, from `matrix` as it is then. */
  readonly standardErrors: SparseMatrix;
}
