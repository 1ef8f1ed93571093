// `recover` is a loop over attempts. Each one either finds the matrix, or says how the next must differ.

import type { Diagnostic } from "../base/diagnostics.ts";
import type { Operator } from "../base/operator/operator.ts";
import type { QueryOptions } from "../base/operator/query_runner.ts";
import type { ScaledOperator } from "../base/operator/scaled_operator.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import type { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import type { RunOptions } from "../engine/plan/plan.ts";
import type { RecipeRecoveryPlan } from "./recovery_plan.ts";
import type { Finding } from "./recovery_result.ts";
import type { MendOptions, Recovery, RecoveryOptions } from "./recovery_types.ts";

export type RecoverOptions = RecoveryOptions & RunOptions & MendOptions;

export interface Attempt {
  A: Operator;
  pattern: Pattern;
  options: RecoverOptions;
  /** A plan that has been made already. */
  plan?: RecipeRecoveryPlan;
}

type Counts = Pick<Recovery, "queries" | "checkQueries">;

/** An attempt that is given up, with what it has spent. */
export interface Retry extends Counts {
  next: Attempt;
  /** What it has to add to the finding of a later attempt. */
  remark?(found: Finding): Finding;
}

/**
 * What the attempts that were given up have spent and learned. A product that was asked in order to
 * read entries is a query, whether or not its attempt is kept. One that was asked to test something is a check.
 */
export class Ledger {
  readonly #retries: Retry[] = [];

  /** Notes a retry, and gives the next attempt. A checkpoint belongs to the plan of the first. */
  enter(retry: Retry): Attempt {
    this.#retries.push(retry);
    return { ...retry.next, options: { ...retry.next.options, checkpoint: undefined } };
  }

  /** The finding of the last attempt, as that of them all. */
  close(last: Finding): Finding {
    return this.#retries.reduceRight((found, { queries, checkQueries, remark }) => ({
      ...remark?.(found) ?? found,
      queries: found.queries + queries,
      checkQueries: found.checkQueries + checkQueries,
    }), last);
  }
}

/** "These rows again." */
export interface RereadRequest
  extends
    Omit<QueryOptions, "blockSize">,
    Pick<RecoveryOptions, "symmetric" | "seed" | "tolerance"> {
  pattern: Pattern;
  rows: number[];
  /** The relative error that they may have together, in the Frobenius norm. */
  overall: number;
}

/** What an operator has found of those rows. */
export interface Reread {
  /** Their entries, and the standard errors of those. */
  matrix: SparseMatrix;
  errors: Float64Array;
  /** The rows that still miss the tolerance, and those among them that have entries outside the pattern. */
  misses: number[];
  outside: number[];
  /** Whether the usual steps have served, to one side. */
  isUsual: boolean;
  diagnostics: Diagnostic[];
  evaluations: number;
}

/** What an operator can do for rows that its own products have spoilt. Differences bring this with them. */
export interface Repairs {
  reread(request: RereadRequest): Promise<Reread>;
}

/** The repairs of an operator, unless they would go round a wrapper that changes its products. */
export function repairsOf(scaled: ScaledOperator): Repairs | undefined {
  return scaled.mayCallFunction ? scaled.differences as unknown as Repairs : undefined;
}
