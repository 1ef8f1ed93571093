// `recover` is a loop over attempts. Each one either finds the matrix, or says how the next must differ.

import type { Operator } from "../base/operator/operator.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import type { RunOptions } from "../engine/plan/plan.ts";
import type { Amendment } from "./judging/conclude_recovery.ts";
import type { RecipeRecoveryPlan } from "./recovery_plan.ts";
import type { Finding } from "./recovery_result.ts";
import type { MendOptions, Recovery, RecoveryOptions } from "./recovery_types.ts";
import type { JudgedRun } from "./running/judged_run.ts";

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

/** What an operator can do for rows that its own products have spoilt. Differences bring this with them. */
export interface Repairs {
  /** Reads those rows again. */
  repair(judged: JudgedRun): Promise<Amendment>;
  /** A new attempt with a better operator, if this one has shown itself less precise than was assumed. */
  retry(attempt: Attempt, judged: JudgedRun, amendment?: Amendment): Promise<Retry | undefined>;
}

/** The repairs of a run's operator, unless they would go round a wrapper that changes its products. */
export function repairsOf({ live }: JudgedRun): Repairs | undefined {
  return live!.scaled.mayCallFunction ? live!.scaled.differences as unknown as Repairs : undefined;
}
