// Recovery: a matrix from its pattern and few products. Start here.
//
// A line with no more unknowns than there are queries is solved, which lowers the counts of the lines
// that cross it. That is Algorithm 1 of Musco and Ramesh. Our planner gives each side a threshold of
// its own, takes colour or Gaussian queries, and keeps the cheapest recipe that survives a rehearsal.
// A run is then judged row by row, by its standard errors and by one check product.
//
// In reading order: plan_recovery, planning, recovery_plan, running, judging, ask_for_more, attempt,
// known_entries, mend, recovery_result, recovery_types. For JAX and PyTorch: frozen.

import { billed } from "../base/operator/billing.ts";
import { type ComplexOperator, isComplex } from "../base/operator/complex_operator.ts";
import { differencesOf, NotFiniteStep } from "../base/operator/differenced.ts";
import { FLOAT32_NOISE, type Operator } from "../base/operator/operator.ts";
import { asPattern, Pattern, type PatternLike } from "../base/sparse/pattern.ts";
import { checkFlag } from "../base/validate.ts";
import { type ComplexResult, solveParts } from "../engine/complex_values.ts";
import type { RunOptions } from "../engine/plan/plan.ts";
import { splitOptions } from "../engine/plan/settings.ts";
import { blankFinding, COSTLY, patched, reread, rowsWithTiny } from "./ask_for_more.ts";
import { type Attempt, Ledger, type RecoverOptions, repairsOf, type Retry } from "./attempt.ts";
import { findingOf } from "./judging/conclude_recovery.ts";
import { attemptUnknown } from "./known_entries.ts";
import { lacksEntries, mendPattern } from "./mend.ts";
import { buildRecoveryPlan, RECOVERY_OPTIONS } from "./plan_recovery.ts";
import { forHermitian } from "./planning/hermitian_plan.ts";
import type { RecipeRecoveryPlan, Started } from "./recovery_plan.ts";
import { type Finding, resultOf } from "./recovery_result.ts";
import type { MendOptions, Recovery, RecoveryOptions } from "./recovery_types.ts";
import { isTooUneven, widened } from "./running/widen.ts";

/**
 * Recovers a matrix that has the pattern, from as few products as the planner can find. Where
 * the first plan leaves rows inaccurate, it spends more products on those.
 *
 * @throws {PatternMismatchError} If the check product shows entries outside the pattern, and `mend` is off.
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
export function recover(
  A: Operator,
  pattern: PatternLike,
  options?: RecoveryOptions & RunOptions & MendOptions,
): Promise<Recovery>;
/** The same for a complex operator, with no more products. It takes neither `mend` nor a checkpoint. */
export function recover(
  A: ComplexOperator,
  pattern: PatternLike,
  options?: RecoveryOptions & RunOptions,
): Promise<ComplexResult<Recovery>>;
/** The same for an operator that may be either, as one from `readMatrix`. */
export function recover(
  A: Operator | ComplexOperator,
  pattern: PatternLike,
  options?: RecoveryOptions & RunOptions,
): Promise<Recovery | ComplexResult<Recovery>>;
export async function recover(
  A: Operator | ComplexOperator,
  pattern: PatternLike,
  options: RecoveryOptions & RunOptions & MendOptions = {},
): Promise<Recovery | ComplexResult<Recovery>> {
  const S = asPattern(pattern);
  if (isComplex(A)) return await recoverComplex(A, S, options);
  return await billed(A, (counting) => recoverReal({ A: counting, pattern: S, options }));
}

/**
 * One loop over at most five attempts. Each is given up for a reason that the next no longer has: the known
 * entries are wrong, the rows are too uneven for a joint solve, the products are in single precision, or the
 * pattern has been mended. `onPlan` hears of each plan.
 */
async function recoverReal(
  first: Attempt,
  onPlan?: (plan: RecipeRecoveryPlan) => void,
): Promise<Recovery> {
  const ledger = new Ledger();
  for (let attempt = first;;) {
    const outcome = await (attempt.options?.known === undefined
      ? attemptWhole(attempt, onPlan)
      : attemptUnknown(attempt));
    if (!("next" in outcome)) {
      return resultOf(ledger.close(outcome));
    }
    attempt = ledger.enter(outcome);
  }
}

/** The options of the planner and those of the run. */
function settingsOf({ A, pattern, options }: Attempt): [RecoveryOptions, RunOptions] {
  const names = [...RECOVERY_OPTIONS, "mend", "known", "onPlanning"];
  const [{ mend: _mend, onPlanning: _onPlanning, known: _known, ...planning }, running] =
    splitOptions(A, pattern, options, names);
  return [planning, running];
}

/** The plan of an attempt. One that is right at once for `like` can cost far more than other increments would afterwards. */
async function planOf(
  { A, pattern, options }: Attempt,
  planning: RecoveryOptions,
): Promise<RecipeRecoveryPlan> {
  const watching = { signal: options.signal, onProgress: options.onPlanning };
  const plan = await buildRecoveryPlan(pattern, planning, watching);
  const isDear = planning.like && plan.symmetric && differencesOf(A) &&
    plan.queries > COSTLY * plan.lowerBound;
  return isDear
    ? await buildRecoveryPlan(pattern, { ...planning, like: undefined }, watching)
    : plan;
}

/** Plans, asks, decodes and judges. Then it asks for more, where rows miss the promise. */
async function attemptWhole(
  attempt: Attempt,
  onPlan?: (plan: RecipeRecoveryPlan) => void,
): Promise<Finding | Retry> {
  const [{ A, options }, [planning, running]] = [attempt, settingsOf(attempt)];
  const mayMend = checkFlag("mend", options.mend, false);
  if (mayMend && (planning.check === false || planning.transpose === "only")) {
    throw new TypeError("mend needs the check, and right queries");
  }
  const plan = attempt.plan ?? await planOf(attempt, planning);
  onPlan?.(plan);

  const isJoint = Boolean(plan.recipe.iterations) && !running.checkpoint;
  const started = await plan.start(A, running, isJoint);
  const { scaled, runner } = started;
  // With tiny variables it is known beforehand that all would be read again.
  const isPlain = plan.method === "auto" && plan.checkQueries > 0 && !options.mend &&
    !running.checkpoint && (plan.symmetric || plan.leftQueries === 0);
  if (isPlain && repairsOf(scaled) && rowsWithTiny(scaled, plan.pattern).length > 0) {
    return await reread(blankFinding(plan, runner.done), scaled, options);
  }
  return await finishAttempt(attempt, plan, started).catch(async (error) => {
    if (!(error?.cause instanceof NotFiniteStep && repairsOf(scaled))) throw error;
    return await reread(blankFinding(plan, runner.done + 1), scaled, options);
  });
}

async function finishAttempt(
  attempt: Attempt,
  plan: RecipeRecoveryPlan,
  { runner, scaled, round, check, finish }: Started,
): Promise<Finding | Retry> {
  const [{ A, pattern, options }, [planning, running]] = [attempt, settingsOf(attempt)];
  if (check && isTooUneven(check)) {
    return {
      next: { A, pattern, options: { ...options, effort: "medium" } },
      queries: 0,
      checkQueries: 1,
    };
  }

  // Single precision shows only in the first product.
  await round.askUntil(() => runner.float32);
  const mayReplan = plan.method === "auto" && plan.settings.noise < FLOAT32_NOISE &&
    !running.checkpoint;
  if (runner.float32 && mayReplan && !await plan.bears(FLOAT32_NOISE)) {
    const next = { A, pattern, options: { ...options, noise: FLOAT32_NOISE } };
    const checkQueries = check ? 1 : Math.max(0, runner.done - plan.queries);
    return { next, queries: runner.done - checkQueries, checkQueries };
  }

  const first = await widened(await finish());
  if (options.mend && lacksEntries(first)) return await mendPattern(attempt, first, planning);
  const [judged, suited] = await patched(first);
  // A false transpose is the user's own. A false symmetry may be no more than the error of the steps.
  const repairs = plan.method !== "paper" &&
    (plan.symmetric || judged.verdict.fault?.kind !== "transpose") && repairsOf(scaled);
  const plain = { ...findingOf(judged), plan: suited };
  const found = repairs ? await reread(plain, scaled, options) : plain;
  if (options.mend && found.failure && (repairs || judged.verdict.fault?.kind === "pattern")) {
    return await mendPattern(attempt, judged, planning);
  }
  return {
    ...found,
    added: options.mend ? Pattern.fromCoordinates(pattern.shape, [], []) : undefined,
  };
}

async function recoverComplex(
  A: ComplexOperator,
  pattern: Pattern,
  options: RecoverOptions,
): Promise<ComplexResult<Recovery>> {
  if (options.mend) throw new TypeError("mend cannot take complex values");
  if (options.known) throw new TypeError("known cannot take complex values");
  const isDirect = options.accuracy === "entries";
  // The two parts share a plan, and so their products.
  let plan: RecipeRecoveryPlan | undefined;
  return await solveParts(A, pattern, options, isDirect, async (part) => {
    const attempt = { A: part, pattern, options };
    const [planning] = settingsOf(attempt);
    if (
      A.hermitian && !A.symmetric && !isDirect && (planning.method ?? "auto") === "auto" &&
      pattern.isSymmetric()
    ) {
      plan = forHermitian(await buildRecoveryPlan(pattern, { ...planning, symmetric: true }));
    }
    return await recoverReal({ ...attempt, plan }, (used) => plan = used);
  });
}
