// Finds the entries that a pattern lacks. The products of the recovery stay in use: the rows that
// pass its check are known, and its queries are equations for the others.

import { FINE } from "../discovery/found_entries.ts";
import { statedNoise } from "../operator/differenced.ts";
import { allQueries } from "../operator/query_block.ts";
import type { Discovery } from "../discovery/discovery_types.ts";
import type { Attempt } from "../recovery/judged_run.ts";
import { widestRow } from "../sparse/lines.ts";
import { checkResidual, Comparison } from "../verify/residuals.ts";
import { rowNorms } from "../verify/row_norms.ts";
import { conclude } from "../discovery/conclude.ts";
import { Exploration, MAX_QUERIES } from "../discovery/explore.ts";
import { Inquiry } from "../discovery/measurements.ts";

/** Whether the check shows entries outside the pattern, even such as are too small to make it fail. */
export function lacksEntries(
  { verdict: { fit, fault, unsteady }, evidence, terms }: Attempt,
): boolean {
  if (fault || terms.isDifferenced || unsteady.size > 0) return fault?.kind === "pattern";
  const comparison = new Comparison(fit.matrix, evidence.check!, terms);
  return !comparison.isQuiet && comparison.outliers(fit.errors(), fit.noise).odd.length > 0;
}

/** Closes the rows that agree with the check and keep the promise. */
function closePassingRows(
  { findings, unit, standard }: Inquiry,
  { verdict: { fit }, evidence }: Attempt,
): void {
  const { pattern, pattern: { rowStarts, columnIndices }, values } = fit.matrix;
  const [residual, errors] = [checkResidual(fit.matrix, evidence.check!), fit.errors()];
  const first = findings.first(1);
  rowNorms(pattern, errors).forEach((error, i) => {
    const [allowed, gap] = [unit * standard.allowed[i], Math.abs(residual[i])];
    if (!(3 * error <= allowed && gap <= Math.max(allowed / 1000, 6 * error))) return;
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const line = first + columnIndices[e];
      if (findings.states[line] === FINE) continue;
      findings.add(i, line, values[e] / unit, Math.max(errors[e], gap) / unit);
    }
    findings.states[i] = FINE;
  });
}

/** The matrix behind a recovery whose check has failed. Its counts are those beyond the plan's. */
export async function mend(attempt: Attempt): Promise<Discovery> {
  const { plan, plan: { pattern, settings }, evidence: { answers, check }, terms } = attempt;
  const { frame, questioner } = attempt.live!;
  const noise = Math.max(settings.noise, statedNoise(frame.A));
  const inquiry = new Inquiry(frame, questioner, {
    ...settings,
    noise,
    tolerance: terms.tolerance,
  });
  const left = { equations: [] };
  for (const answer of [check!, ...answers]) {
    const { side, count } = answer.block;
    if (count > 0) {
      inquiry.adopt(side, allQueries(answer), answer.y, count, side === "left" ? left : undefined);
    }
  }
  closePassingRows(inquiry, attempt);
  // At its turn a line has as many places as the plan has queries. One missing entry takes two more.
  const expected = [
    Math.min(plan.rightQueries, widestRow(pattern)),
    Math.min(plan.leftQueries, widestRow(pattern.transpose())),
  ].map((places, side) => places > 0 || (side === 0 && plan.leftQueries === 0) ? places + 2 : 0);
  const exploration = new Exploration(inquiry, {
    hint: pattern,
    expected,
    maxQueries: MAX_QUERIES,
  });
  return conclude(inquiry, await exploration.run());
}
