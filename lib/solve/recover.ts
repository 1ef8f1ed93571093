import { isSlowToDecode } from "../decode/remainder_system.ts";
import { precisionWarning } from "../derivatives/precision.ts";
import { norm, relative } from "../numeric/norm.ts";
import { type ComplexOperator, isComplex } from "../operator/complex_operator.ts";
import { differencesOf } from "../operator/differenced.ts";
import { FLOAT32_NOISE, type Operator } from "../operator/operator.ts";
import type { RunOptions } from "../plan/plan.ts";
import { splitOptions } from "../plan/settings.ts";
import { concludeRecovery } from "../recovery/conclude_recovery.ts";
import type { JudgedRun } from "../recovery/judged_run.ts";
import { buildRecoveryPlan, RECOVERY_OPTIONS } from "../recovery/plan_recovery.ts";
import type { RecipeRecoveryPlan } from "../recovery/recovery_plan.ts";
import { RecoveryResult } from "../recovery/recovery_result.ts";
import type { MendOptions, Recovery, RecoveryOptions } from "../recovery/recovery_types.ts";
import { asPattern, Pattern, type PatternLike } from "../sparse/pattern.ts";
import { selectEntries } from "../sparse/select.ts";
import { checkFlag } from "../validate.ts";
import { askForMore, COSTLY } from "./ask_for_more.ts";
import { type ComplexResult, forHermitian, solveParts } from "./complex_values.ts";
import { recoverUnknown } from "./known_entries.ts";
import { learnPrecision, MEASURED_FIRST } from "./learn_precision.ts";
import { lacksEntries, mend } from "./mend.ts";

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
export async function recover(
  A: Operator | ComplexOperator,
  pattern: PatternLike,
  options: RecoveryOptions & RunOptions & MendOptions = {},
): Promise<Recovery | ComplexResult<Recovery>> {
  return await (isComplex(A)
    ? recoverComplex(A, asPattern(pattern), options)
    : recoverReal(A, asPattern(pattern), options));
}

async function recoverComplex(
  A: ComplexOperator,
  pattern: Pattern,
  options: RecoveryOptions & RunOptions & MendOptions,
): Promise<ComplexResult<Recovery>> {
  if (options.mend) throw new TypeError("mend cannot take complex values");
  if (options.known) throw new TypeError("known cannot take complex values");
  const isDirect = options.accuracy === "entries";
  // A plan is made once, unless the first part shows that it needs another.
  let plan: RecipeRecoveryPlan | undefined;
  return await solveParts(A, pattern, options, isDirect, async (part) => {
    const [planning, running] = splitOptions(
      part,
      pattern,
      { ...options, mend: undefined, known: undefined, onPlanning: undefined },
      RECOVERY_OPTIONS,
    );
    if (
      A.hermitian && !A.symmetric && !isDirect && (planning.method ?? "auto") === "auto" &&
      pattern.isSymmetric()
    ) {
      plan = forHermitian(await buildRecoveryPlan(pattern, { ...planning, symmetric: true }));
    }
    const { judged, wasted, plan: used } = await planAndRun(
      part,
      pattern,
      planning,
      running,
      options.onPlanning,
      plan,
    );
    plan = used;
    const [last, amendment] = await askForMore(judged);
    return concludeRecovery(last, { ...amendment, wasted });
  });
}

async function recoverReal(
  A: Operator,
  pattern: Pattern,
  options: RecoveryOptions & RunOptions & MendOptions,
): Promise<Recovery> {
  if (options?.known !== undefined) return await recoverUnknown(A, pattern, options, recoverReal);
  const [{ mend: wanted, onPlanning, known: _, ...planning }, running] = splitOptions(
    A,
    pattern,
    options,
    [
      ...RECOVERY_OPTIONS,
      "mend",
      "known",
      "onPlanning",
    ],
  );
  const mayMend = checkFlag("mend", wanted, false);
  if (mayMend && (planning.check === false || planning.transpose === "only")) {
    throw new TypeError("mend needs the check, and right queries");
  }
  // Plan, ask, decode and judge.
  const { judged: first, wasted } = await planAndRun(A, pattern, planning, running, onPlanning);
  if (isSlowToDecode(first.plan.recipe) && first.verdict.misses.length > 0) {
    // There is no time to mend a slow joint solve, so we ask what a plain plan needs.
    const again = await recoverReal(A, pattern, {
      ...options,
      effort: "medium",
      checkpoint: undefined,
    });
    const counts = {
      queries: again.queries + first.plan.queries,
      checkQueries: again.checkQueries + first.live!.runner.done - first.plan.queries + wasted,
    };
    return new RecoveryResult(
      { ...again, ...counts },
      again.accurate,
      () => again.standardErrors.values,
    );
  }
  const isLarge = pattern.shape[0] >= MEASURED_FIRST;
  const precision = isLarge && await learnPrecision(first);
  if (precision) return await recoverImprecise(first, precision, options, wasted);
  if (mayMend && lacksEntries(first)) {
    return await recoverMended(A, first, wasted, planning, running);
  }

  // Ask for more, where rows miss the promise.
  const [judged, amendment] = await askForMore(first);
  const late = !isLarge && await learnPrecision(judged, amendment);
  if (late) return await recoverImprecise(judged, late, options, wasted);
  if (mayMend && (amendment.fault ?? judged.verdict.fault)?.kind === "pattern") {
    return await recoverMended(A, judged, wasted, planning, running);
  }
  const added = mayMend ? Pattern.fromCoordinates(pattern.shape, [], []) : undefined;
  return concludeRecovery(judged, { ...amendment, wasted, added });
}

/** Starts again, with increments that suit the precision that the function has shown. */
async function recoverImprecise(
  { plan, live }: JudgedRun,
  precision: number,
  options: RecoveryOptions & RunOptions & MendOptions,
  wasted: number,
): Promise<Recovery> {
  const A = live!.scaled.differences!.withPrecision!(precision);
  const reachable = A.noise! <= (options.tolerance ?? 0);
  const again = await recoverReal(A, plan.pattern, {
    ...options,
    noise: undefined,
    checkpoint: undefined,
    tolerance: reachable ? options.tolerance : undefined,
  });
  const own = {
    checkQueries: again.checkQueries + live!.runner.done + wasted,
    warnings: [precisionWarning(precision), ...again.warnings],
  };
  const accurate = again.accurate && (reachable || options.tolerance === undefined);
  return new RecoveryResult({ ...again, ...own }, accurate, () => again.standardErrors.values);
}

/** Finds the entries that the pattern of a run lacks, and recovers the matrix with them. */
async function recoverMended(
  A: Operator,
  judged: JudgedRun,
  wasted: number,
  planning: RecoveryOptions,
  running: RunOptions,
): Promise<Recovery> {
  const { pattern } = judged.plan;
  const found = await mend(judged);
  const mended = pattern.union(found.matrix.pattern);
  const matrix = found.matrix.restrict(mended);
  const own = {
    added: selectEntries(mended, (i, j) => !pattern.has(i, j)),
    queries: judged.plan.queries + found.queries,
    checkQueries: judged.plan.checkQueries + found.checkQueries + wasted,
  };
  if (!found.accurate || planning.accuracy === "entries") {
    // The places are known now, and a plan gives the values better.
    const again = await recoverReal(A, mended, { ...planning, ...running, checkpoint: undefined });
    own.queries += again.queries, own.checkQueries += again.checkQueries;
    return new RecoveryResult(
      { ...again, ...own },
      again.accurate,
      () => again.standardErrors.values,
    );
  }
  const plan = await buildRecoveryPlan(mended, { ...planning, like: matrix });
  const { values: errors } = found.standardErrors.restrict(mended);
  const expectedError = relative(norm(errors), matrix.norm());
  return new RecoveryResult({ ...found, ...own, matrix, plan, expectedError }, true, () => errors);
}

/** Plans and runs. Also returns the products of a plan that had to be abandoned. */
async function planAndRun(
  A: Operator,
  pattern: Pattern,
  planning: RecoveryOptions,
  running: RunOptions,
  onPlanning?: MendOptions["onPlanning"],
  made?: RecipeRecoveryPlan,
): Promise<{ plan: RecipeRecoveryPlan; judged: JudgedRun; wasted: number }> {
  // Single precision shows only in the first product. If the plan cannot bear it, start again.
  for (let wasted = 0;; planning.noise = FLOAT32_NOISE) {
    let plan = (wasted === 0 && made) ||
      await buildRecoveryPlan(pattern, planning, {
        signal: running.signal,
        onProgress: onPlanning,
      });
    if (
      planning.like && plan.symmetric && differencesOf(A) && plan.queries > COSTLY * plan.lowerBound
    ) {
      // Refinement by other increments is then cheaper than being right at once.
      plan = await buildRecoveryPlan(pattern, { ...planning, like: undefined });
    }
    const { runner, round, finish } = await plan.start(A, running);
    await round.askUntil(() => runner.float32);
    const mayReplan = plan.method === "auto" && plan.settings.noise < FLOAT32_NOISE &&
      !running.checkpoint;
    if (!runner.float32 || !mayReplan || await plan.bears(FLOAT32_NOISE)) {
      return { plan, judged: await finish(), wasted };
    }
    wasted += runner.done;
  }
}
