// Finds the entries that a pattern lacks. The products of the recovery stay in use: the rows that
// pass its check are known, and its queries are equations for the others.

import { norm, relative } from "../base/numeric/vectors.ts";
import { statedNoise } from "../base/operator/differenced.ts";
import { allQueries } from "../base/operator/query_block.ts";
import { widestRow } from "../base/sparse/lines.ts";
import { selectEntries } from "../base/sparse/pattern.ts";
import { conclude } from "../discover/conclude.ts";
import type { Discovery } from "../discover/discovery_types.ts";
import { Exploration, MAX_QUERIES } from "../discover/explore.ts";
import { FINE } from "../discover/found_entries.ts";
import { Measurements } from "../discover/measurements.ts";
import { SAFE } from "../engine/verify/margins.ts";
import { checkResidual } from "../engine/verify/residuals.ts";
import { rowNorms } from "../engine/verify/row_norms.ts";
import type { Attempt, Retry } from "./attempt.ts";
import { Comparison } from "./judging/comparison.ts";
import { buildRecoveryPlan } from "./plan_recovery.ts";
import type { Finding } from "./recovery_result.ts";
import type { RecoveryOptions } from "./recovery_types.ts";
import type { JudgedRun } from "./running/judged_run.ts";

/** A gap below this share of what a row is allowed hides no entry that counts, even if it is handed on. */
const NEGLIGIBLE_GAP = 1 / 1000;

/** Whether the check shows entries outside the pattern, even such as are too small to make it fail. */
export function lacksEntries(
  { verdict: { decoded, fault, unsteady }, products, terms }: JudgedRun,
): boolean {
  if (fault || terms.isDifferenced || unsteady.size > 0) return fault?.kind === "pattern";
  const comparison = new Comparison(decoded.matrix, products.check!, terms);
  return !comparison.isQuiet && comparison.outliers(decoded.errors(), decoded.noise).odd.length > 0;
}

/** Closes the rows that agree with the check and keep the promise. */
function closePassingRows(
  { found, model: { unit, standard } }: Measurements,
  { verdict: { decoded }, products }: JudgedRun,
): void {
  const { pattern, pattern: { rowStarts, columnIndices }, values } = decoded.matrix;
  const [residual, errors] = [checkResidual(decoded.matrix, products.check!), decoded.errors()];
  const first = found.first(1);
  rowNorms(pattern, errors).forEach((error, i) => {
    const [allowed, gap] = [unit * standard.allowed[i], Math.abs(residual[i])];
    if (!(SAFE * error <= allowed && gap <= Math.max(allowed * NEGLIGIBLE_GAP, 2 * SAFE * error))) {
      return;
    }
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const line = first + columnIndices[e];
      if (found.states[line] === FINE) continue;
      found.add(i, line, values[e] / unit, Math.max(errors[e], gap) / unit);
    }
    found.states[i] = FINE;
  });
}

/** The matrix behind a recovery whose check has failed. Its counts are those beyond the plan's. */
async function explore(judged: JudgedRun): Promise<Discovery> {
  const { plan, plan: { pattern, settings }, products: { answers, check }, terms } = judged;
  const { scaled, runner } = judged.live!;
  const noise = Math.max(settings.noise, statedNoise(scaled.A));
  const measurements = new Measurements(scaled, runner, {
    ...settings,
    noise,
    tolerance: terms.tolerance,
  });
  const left = { equations: [] };
  for (const answer of [check!, ...answers]) {
    const { side, count } = answer.block;
    if (count > 0) {
      measurements.adopt(
        side,
        allQueries(answer),
        answer.y,
        count,
        side === "left" ? left : undefined,
      );
    }
  }
  closePassingRows(measurements, judged);
  // At its turn a line has as many places as the plan has queries. One missing entry takes two more.
  const expected = [
    Math.min(plan.rightQueries, widestRow(pattern)),
    Math.min(plan.leftQueries, widestRow(pattern.transpose())),
  ].map((places, side) => places > 0 || (side === 0 && plan.leftQueries === 0) ? places + 2 : 0);
  // An exploration turns to reading after m + n products, so it ends well before this on a small matrix.
  const exploration = new Exploration(measurements, {
    hint: pattern,
    expected,
    maxQueries: MAX_QUERIES,
  });
  return conclude(measurements, await exploration.run());
}

/** Finds the entries that the pattern of a run lacks, and the matrix with them. */
export async function mendPattern(
  { A, pattern, options }: Attempt,
  judged: JudgedRun,
  planning: RecoveryOptions,
): Promise<Finding | Retry> {
  const found = await explore(judged);
  const { queries, checkQueries } = judged.plan;
  const spent = {
    queries: queries + found.queries,
    checkQueries: checkQueries + found.checkQueries,
  };
  const mended = pattern.union(found.matrix.pattern);
  const added = selectEntries(mended, (i, j) => !pattern.has(i, j));
  if (!found.accurate || planning.accuracy === "entries") {
    // The places are known now, and a plan gives the values better.
    const next = { A, pattern: mended, options: { ...options, mend: false } };
    return { ...spent, next, remark: (later) => ({ ...later, added }) };
  }
  const matrix = found.matrix.restrict(mended);
  const { values: errors } = found.standardErrors.restrict(mended);
  return {
    ...found,
    ...spent,
    matrix,
    added,
    plan: await buildRecoveryPlan(mended, { ...planning, like: matrix }),
    expectedError: relative(norm(errors), matrix.norm()),
    errors: () => errors,
  };
}
