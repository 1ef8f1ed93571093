// The verdict on a recovery: which rows keep the promise, and what is to blame where the check fails.

import { firstNonFinite, maxAbs, norm, relative } from "../../base/numeric/vectors.ts";
import { widestRow } from "../../base/sparse/lines.ts";
import { isDirect } from "../../engine/decode/cells.ts";
import { isSlowToDecode } from "../../engine/decode/remainder_system.ts";
import { AMPLY, CERTAIN } from "../../engine/verify/margins.ts";
import {
  inaccurateRows,
  indicesWhere,
  rowNorms,
  worstFirst,
} from "../../engine/verify/row_norms.ts";
import { rowTolerance, type Terms } from "../../engine/verify/tolerance.ts";
import { type DecodedMatrix, FEW_DRAWS } from "../running/decoded_matrix.ts";
import type { RunProducts } from "../running/run_products.ts";
import { Comparison, NOTABLE } from "./comparison.ts";
import { diagnose } from "./diagnosis.ts";
import { heeding, type RecoveryTerms, type Verdict } from "./verdict.ts";

/** A joint solve that is cut short leaves less than this error. More is a fault of the input, which is worth finding. */
const SURELY_A_FAULT = 1e-2;

/** Whether the promise holds so amply, wherever the large values lie, that a replay is a waste. */
function isSurelyRight(
  { matrix, noise, peeled, patches, doubts }: DecodedMatrix,
  terms: RecoveryTerms,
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
  if (!(AMPLY * rehearsed.error * largest * Math.sqrt(pattern.nnz) <= tolerance * norm(values))) {
    return false;
  }
  const least = CERTAIN * rehearsed.worstRow * Math.sqrt(pattern.nnz / pattern.shape[0]) * largest /
    rowTolerance(terms);
  const zero = new Set(peeled.zeroRows);
  const norms = check?.check.block.side === "right" ? check.norms : rowNorms(pattern, values);
  return norms.every((size, i) =>
    size >= least || pattern.rowStarts[i] === pattern.rowStarts[i + 1] || zero.has(i)
  );
}

/** The rows whose standard errors are too large. Only a near thing gets the whole replay. */
function missesOf(decoded: DecodedMatrix, terms: Terms): number[] {
  if (inaccurateRows(decoded.matrix, decoded.errors(FEW_DRAWS), terms, AMPLY).length === 0) {
    return [];
  }
  return inaccurateRows(decoded.matrix, decoded.errors(), terms);
}

/** Judges each row of a decoded matrix by its standard errors and by the check. */
export async function judge(
  decoded: DecodedMatrix,
  products: RunProducts,
  terms: RecoveryTerms,
): Promise<Verdict> {
  const { pattern, values } = decoded.matrix;
  const comparison = products.check && new Comparison(decoded.matrix, products.check, terms);
  const verdict = (misses: number[], judged = decoded): Verdict => ({
    decoded: judged,
    measured: comparison?.measured,
    misses,
    unsteady: new Map(),
  });
  if (firstNonFinite(values) >= 0) {
    const norms = rowNorms(pattern, values);
    return verdict(indicesWhere(norms.length, (i) => !(norms[i] < Infinity)));
  }
  if (comparison && isSlowToDecode(decoded.peeled.recipe) && comparison.measured < SURELY_A_FAULT) {
    // Standard errors would take several more decodings, so the check alone decides.
    const { residual, isQuiet } = comparison;
    const excess = (i: number): number => relative(Math.abs(residual[i]), comparison.limit(i));
    const least = Math.min(
      1 / AMPLY,
      NOTABLE * residual.reduce((most, _, i) => Math.max(most, excess(i)), 0),
    );
    return verdict(isQuiet ? [] : worstFirst(residual.length, (i) => excess(i) >= least, excess));
  }
  if (!comparison || comparison.isQuiet) {
    return verdict(isSurelyRight(decoded, terms, comparison) ? [] : missesOf(decoded, terms));
  }
  const outliers = comparison.outliers(decoded.errors(), decoded.noise);
  if (outliers.odd.length > 0) {
    return await diagnose(decoded, outliers, comparison, products, terms);
  }
  const heeded = heeding(decoded, comparison, outliers.own);
  return verdict(
    isSurelyRight(heeded, terms, comparison)
      ? []
      : inaccurateRows(heeded.matrix, heeded.errors(), terms),
    heeded,
  );
}
