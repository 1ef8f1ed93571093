// The verdict on a recovery: which rows keep the promise, and what is to blame where the check fails.

import { isDirect } from "../decode/cells.ts";
import { firstNonFinite, maxAbs, norm } from "../numeric/norm.ts";
import { widestRow } from "../sparse/lines.ts";
import { Comparison } from "../verify/residuals.ts";
import { diagnose } from "./diagnosis.ts";
import type { Evidence } from "./run_products.ts";
import { type Case, heeding, type Verdict } from "./verdict.ts";
import { FEW_DRAWS, type Fit } from "./decoded_matrix.ts";
import { missingRows, rowNorms, worstFirst } from "../verify/row_norms.ts";
import { rowTolerance, type Terms } from "../verify/tolerance.ts";

/** Whether the promise holds so amply, wherever the large values lie, that a replay is a waste. */
function isSurelyRight(
  { matrix, noise, peeled, patches, doubts }: Fit,
  terms: Case,
  check?: Comparison,
): boolean {
  const { pattern, values } = matrix;
  const { tolerance, rehearsed } = terms;
  if (noise.floors || noise.even > 0 || patches.length + doubts.size > 0) return false;
  if (isDirect(peeled.recipe) && !(peeled.symmetric && noise.relative > 0) && !terms.weights) {
    return Math.max(noise.rounding, noise.relative) <= tolerance;
  }
  if (terms.weights) return false;
  // The rehearsal had values of size 1 and of both signs. Sums of one sign only the check would see.
  const largest = maxAbs(values) *
    (check ? 1 : Math.sqrt(Math.max(widestRow(pattern), widestRow(pattern.transpose()))));
  if (!(10 * rehearsed.error * largest * Math.sqrt(pattern.nnz) <= tolerance * norm(values))) {
    return false;
  }
  const least = 30 * rehearsed.worstRow * Math.sqrt(pattern.nnz / pattern.shape[0]) * largest /
    rowTolerance(terms);
  const zero = new Set(peeled.zeroRows);
  const norms = check?.check.block.side === "right" ? check.norms : rowNorms(pattern, values);
  return norms.every((size, i) =>
    size >= least || pattern.rowStarts[i] === pattern.rowStarts[i + 1] || zero.has(i)
  );
}

/** The rows whose standard errors are too large. Only a near thing gets the whole replay. */
function missesOf(fit: Fit, terms: Terms): number[] {
  if (missingRows(fit.matrix, fit.errors(FEW_DRAWS), terms, 10).length === 0) return [];
  return missingRows(fit.matrix, fit.errors(), terms);
}

/** Judges each row of a fit by its standard errors and by the check. */
export async function judge(fit: Fit, evidence: Evidence, terms: Case): Promise<Verdict> {
  const { pattern, values } = fit.matrix;
  const comparison = evidence.check && new Comparison(fit.matrix, evidence.check, terms);
  const verdict = (misses: number[], judged = fit): Verdict => ({
    fit: judged,
    measured: comparison?.measured,
    misses,
    unsteady: new Map(),
  });
  if (firstNonFinite(values) >= 0) {
    const norms = rowNorms(pattern, values);
    return verdict(worstFirst(norms.length, (i) => !(norms[i] < Infinity), () => 0));
  }
  if (!comparison || comparison.isQuiet) {
    return verdict(isSurelyRight(fit, terms, comparison) ? [] : missesOf(fit, terms));
  }
  const outliers = comparison.outliers(fit.errors(), fit.noise);
  if (outliers.odd.length > 0) return await diagnose(fit, outliers, comparison, evidence, terms);
  const heeded = heeding(fit, comparison, outliers.own);
  return verdict(
    isSurelyRight(heeded, terms, comparison)
      ? []
      : missingRows(heeded.matrix, heeded.errors(), terms),
    heeded,
  );
}
