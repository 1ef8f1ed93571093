import { differencesOf } from "../operator/differenced.ts";
import { FLOAT32_NOISE, type Operator } from "../operator/operator.ts";
import type { RunOptions } from "../plan/plan.ts";
import { buildRecoveryPlan, RECOVERY_OPTIONS } from "../plan/recovery/plan_recovery.ts";
import type { Recovery, RecoveryOptions } from "../plan/recovery/types.ts";
import { splitOptions } from "../plan/settings.ts";
import { checkPattern, type Pattern } from "../sparse/pattern.ts";
import { COSTLY, refine } from "./refine.ts";

/**
 * Recovers a matrix that has the pattern, from as few products as the planner can find. Where
 * the first plan leaves rows inaccurate, it spends more products on those.
 *
 * @throws {PatternMismatchError} If the check product shows entries outside the pattern.
 * @throws {TransposeMismatchError} If it shows a wrong `rmatvec`, or a false claim of symmetry.
 * @throws {OperatorError} If the operator throws, or answers with NaN or a wrong length.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * const laplacian = {
 *   shape: [100, 100],
 *   matvec: (x: Float64Array) => x.map((xi, i) => 2 * xi - (x[i - 1] ?? 0) - (x[i + 1] ?? 0)),
 * };
 * const { matrix, queries } = await recover(laplacian, patterns.banded(100, 3));
 * assert.deepEqual([queries, matrix.get(7, 7), matrix.get(7, 8)], [3, 2, -1]);
 * ```
 */
export async function recover(
  A: Operator,
  pattern: Pattern,
  options: RecoveryOptions & RunOptions = {},
): Promise<Recovery> {
  const [planning, running] = splitOptions(A, checkPattern(pattern), options, RECOVERY_OPTIONS);
  // Single precision shows only in the first product. If the plan cannot bear it, start again.
  for (let wasted = 0;; planning.noise = FLOAT32_NOISE) {
    let plan = await buildRecoveryPlan(pattern, planning);
    if (
      planning.like && plan.symmetric && differencesOf(A) && plan.queries > COSTLY * plan.lowerBound
    ) {
      // Refinement by other steps is then cheaper than being right at once.
      plan = await buildRecoveryPlan(pattern, { ...planning, like: undefined });
    }
    const { questioner, round, finish } = await plan.start(A, running);
    await round.askUntil(() => questioner.float32);
    const mayReplan = plan.method === "auto" && plan.settings.noise < FLOAT32_NOISE &&
      !options.checkpoint;
    if (!questioner.float32 || !mayReplan || await plan.bears(FLOAT32_NOISE)) {
      const attempt = await finish();
      return attempt.conclude({ ...await refine(attempt), wasted });
    }
    wasted += questioner.done;
  }
}
