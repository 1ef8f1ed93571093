// Where differences have failed in many rows, the function may be less precise than its number type.

import { deriveSeed } from "../../base/numeric/random.ts";
import { addScaled } from "../../base/numeric/vectors.ts";
import type { Differenced } from "../../base/operator/differenced.ts";
import { type Operator, OperatorError } from "../../base/operator/operator.ts";
import { indicesWhere, rowNorms } from "../../engine/verify/row_norms.ts";
import type { Attempt, Retry } from "../../recover/attempt.ts";
import { type Amendment, spentOn } from "../../recover/judging/conclude_recovery.ts";
import type { JudgedRun, Live } from "../../recover/running/judged_run.ts";
import {
  commonPrecision,
  MANY_IN_DOUBT,
  measurePrecisions,
  precisionWarning,
} from "./precision.ts";

type Adjustable = Differenced & { withPrecision?(precision: number): Operator };

/** The precision of the function behind a run, if it is worse than was assumed. The run's runner counts the evaluations. */
async function learnPrecision(
  judged: JudgedRun,
  amendment: Amendment,
): Promise<number | undefined> {
  const { plan, verdict, verdict: { decoded: { matrix } } } = judged;
  const { misses = verdict.misses, fault = verdict.fault } = amendment;
  const { scaled: { differences }, runner } = judged.live! as Live & {
    scaled: { differences: Adjustable };
  };
  if (!differences.withPrecision) return undefined;
  // An increment that is lost in rounding gives a row of zeros, and the check agrees with it.
  const [norms, { rowStarts }] = [rowNorms(matrix.pattern, matrix.values), matrix.pattern];
  const isLost = (i: number): boolean => norms[i] === 0 && rowStarts[i + 1] > rowStarts[i];
  const doubted = new Set([
    ...misses,
    ...amendment.estimate ? [] : verdict.unsteady.keys(),
    ...fault?.kind === "pattern" ? fault.lines : [],
  ]);
  const rows = indicesWhere(norms.length, (i) => doubted.has(i) || isLost(i));
  if (rows.length === 0 || rows.length < MANY_IN_DOUBT * norms.length) return undefined;

  const { near } = differences;
  const changes = { shape: matrix.shape, matvec: (move: Float64Array) => differences.change(move) };
  const evaluate = async (points: Float64Array[]): Promise<Float64Array[]> => {
    const values: Float64Array[] = [];
    for (const point of points) {
      addScaled(point, -1, near.x);
      values.push(await runner.askOne("right", point, "checks", changes));
      addScaled(values.at(-1)!, 1, near.value);
    }
    return values;
  };
  try {
    const seed = deriveSeed(plan.settings.seed, "precision");
    const precisions = await measurePrecisions(near, evaluate, seed);
    return commonPrecision(Float64Array.from(rows, (i) => precisions[i]));
  } catch (error) {
    // The line is longer than an increment, and the function may end on it.
    if (!(error instanceof OperatorError)) throw error;
  }
}

/** A new attempt with increments that suit the function, if it is less precise than a run has assumed. */
export async function retryIfImprecise(
  { pattern, options }: Attempt,
  judged: JudgedRun,
  amendment: Amendment = {},
): Promise<Retry | undefined> {
  const precision = await learnPrecision(judged, amendment);
  if (!precision) return undefined;
  const A = (judged.live!.scaled.differences as Adjustable).withPrecision!(precision);
  const isReachable = options.tolerance === undefined || A.noise! <= options.tolerance;
  const tolerance = isReachable ? options.tolerance : undefined;
  return {
    ...spentOn(judged),
    next: { A, pattern, options: { ...options, noise: undefined, tolerance } },
    remark: (found) => ({
      ...found,
      accurate: found.accurate && isReachable,
      diagnostics: [precisionWarning(precision), ...found.diagnostics],
    }),
  };
}
