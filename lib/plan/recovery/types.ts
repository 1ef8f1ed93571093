import type { Result } from "../../verify/result.ts";
import type { Plan, PlanOptions } from "../plan.ts";

/** The options of {@link planRecovery}. */
export interface RecoveryOptions extends PlanOptions {
  /**
   * "auto", the default, takes the fewest products that meet the tolerance. "paper" is Algorithm 1
   * of Musco and Ramesh, with 2·degeneracy products and no promise of accuracy. "coloring" is
   * Curtis–Powell–Reid, which keeps the digits of every entry.
   */
  method?: "auto" | "paper" | "coloring";
  /** The bound on ‖B − A‖/‖A‖ in the Frobenius norm. Default 1e-9, or 1000·noise if that is more. */
  tolerance?: number;
  /** Keeps the method "auto" to one kind of query. By default it takes either. */
  vectors?: "auto" | "colors" | "gaussian";
}

/** A plan that recovers a matrix which has the pattern. */
export interface RecoveryPlan extends Plan<Recovery> {
  /** Always "recovery". */
  readonly task: "recovery";
  /** The kind of its queries. */
  readonly vectors: "colors" | "gaussian";
  /** The relative error that it is to stay below. */
  readonly tolerance: number;
  /** The relative error that it made on synthetic values. */
  readonly expectedError: number;
}

/** A recovered matrix. */
export interface Recovery extends Result {
  /** The plan that was run. It can be run again. */
  readonly plan: RecoveryPlan;
  /** The relative error that the plan makes on synthetic values, with the noise of this run. */
  readonly expectedError: number;
  /** The relative error as the check product estimates it, if there was one. */
  readonly measuredError: number | undefined;
  /** Whether the tolerance is met, as far as is known. If not, `warnings` says why. */
  readonly accurate: boolean;
}
