// The cause of a failed check: the pattern, the transpose, noise, or the step of a difference.

import { newDoubles } from "../numeric/allocate.ts";
import { median } from "../numeric/median.ts";
import { norm, relative } from "../numeric/norm.ts";
import type { Comparison, Outliers } from "../verify/residuals.ts";
import { type Evidence, noiseShown } from "./run_products.ts";
import { type Case, type Fault, heeding, type Verdict } from "./verdict.ts";
import type { Fit } from "./decoded_matrix.ts";
import { productErrors } from "./product_noise.ts";
import { missingRows } from "../verify/row_norms.ts";
import { failingTransposes } from "../verify/transpose.ts";

function blameTranspose(
  { matrix, noise, peeled }: Fit,
  { answers, check }: Evidence,
  own: Float64Array,
): Fault | undefined {
  if (check!.block.side === "left") return undefined;
  const wide = (errors: Float64Array): Float64Array => errors.map((error) => 30 * error);
  const failing: [number, number][] = [];
  let tested = 0;
  for (const answer of answers.filter(({ block }) => peeled.symmetric || block.side === "left")) {
    const found = failingTransposes(answer, check!, {
      ofTerms: 30 * Number.EPSILON * Math.sqrt(Math.max(...matrix.shape)),
      ofNorms: 30 * noise.relative,
      errors: [wide(own), wide(productErrors(matrix, answer, noise))],
    });
    for (const [k, gap] of found) failing.push([tested + k, gap]);
    tested += answer.block.count;
  }
  return failing.length > 0 ? { kind: "transpose", failing, tested } : undefined;
}

/**
 * Whether the strays that noise does not explain are surely the pattern's fault. A function may be
 * curved along the queries and straight along the check, so a few rows are asked directly.
 */
async function isPatternsFault(
  strays: number[],
  isMixed: boolean,
  comparison: Comparison,
  evidence: Evidence,
  terms: Case,
): Promise<boolean> {
  const { residual, largest, B } = comparison;
  if (!terms.isDifferenced) {
    // Rounding in the largest rows may reach any other, through a transform, say.
    const reach = 100 * Number.EPSILON * largest;
    const gaps = await evidence.gaps();
    return strays.some((i) => Math.abs(residual[i]) > reach || (!isMixed && gaps && gaps[i] > 0));
  }
  if (!isMixed && strays.length > 3) return true;
  for (const i of strays.slice(0, 3)) {
    if (await evidence.outside(B.pattern, i) > comparison.limit(i) / 10) return true;
  }
  return false;
}

/** Finds what is behind residuals that the stated noise does not explain. */
export async function diagnose(
  stated: Fit,
  first: Outliers,
  comparison: Comparison,
  evidence: Evidence,
  terms: Case,
): Promise<Verdict> {
  const { residual, measured, norms, largest, check: { block: { side } } } = comparison;
  const gaps = await evidence.gaps();
  const shown = noiseShown(gaps ?? residual, comparison, first.odd);
  const unsteady = new Map<number, number>();
  gaps?.forEach((gap, i) => gap > 10 * first.own[i] && unsteady.set(i, gap));
  const floors = stated.noise.floors?.slice() ?? newDoubles(norms.length);
  for (const [i, gap] of unsteady) floors[i] += gap;
  const bend = median(Array.from(gaps ?? [], (gap, i) => norms[i] > 0 ? gap / norms[i] : 0));
  // Curvature is no noise of the left products, and stays in its own rows.
  if (terms.isDifferenced) {
    norms.forEach((size, i) => floors[i] = Math.max(floors[i], bend * size / 4));
  }
  const noise = terms.isDifferenced ? { ...stated.noise, floors } : {
    rounding: stated.noise.rounding,
    relative: Math.max(stated.noise.relative, shown.relative),
    even: Math.max(stated.noise.even, shown.even),
    floors: side === "right" ? floors : undefined,
  };
  const fit = stated.with({ noise });
  const { strays, own, usualScore } = comparison.outliers(fit.errors(), noise);
  const failed = (fault: Fault): Verdict => ({
    fit,
    measured,
    misses: missingRows(fit.matrix, fit.errors(), terms),
    unsteady,
    fault,
  });

  // Noise is a fault only where it is more than was stated, and harms the whole matrix.
  const harmless = largest *
    Math.max(terms.tolerance, 30 * (terms.rehearsed.worstRow + terms.noise));
  const isHarmful = !terms.isDifferenced && first.strays.length > 0 &&
    (first.strays.some((i) => Math.abs(residual[i]) > harmless) ||
      measured > Math.max(terms.tolerance, 100 * terms.rehearsed.error + 4 * terms.noise));
  const level = Math.max(shown.relative, shown.even, gaps ? relative(norm(gaps), norm(norms)) : 0);
  // Without a second product, only small residuals in most lines speak for noise.
  const isNoise = strays.length === 0 &&
    (gaps ? unsteady.size > 0 : level < 0.01 && level > 3 * terms.noise + 1e-14);
  if (isHarmful && isNoise && gaps) {
    return failed({ kind: "noise", lines: first.strays, level, isCertain: true });
  }
  if (strays.length > 0 || isHarmful) {
    const trusted = gaps ? fit : stated;
    const transpose = blameTranspose(
      isNoise ? fit : trusted,
      evidence,
      isNoise || gaps ? own : first.own,
    );
    if (transpose) return failed(transpose);
    // The residuals have been amplified by the decoding, as the errors that were replayed have.
    if (isNoise) {
      return failed({
        kind: "noise",
        lines: first.strays,
        level: 1.5 * level * usualScore,
        isCertain: false,
      });
    }
    const isMixed = unsteady.size > 0 && strays.length < first.strays.length;
    if (
      strays.length === 0 || await isPatternsFault(strays, isMixed, comparison, evidence, terms)
    ) {
      return failed({
        kind: "pattern",
        lines: gaps && strays.length > 0 ? strays : first.strays,
        side,
      });
    }
    for (const i of strays) unsteady.set(i, Math.abs(residual[i]));
  }
  const heeded = heeding(fit, comparison, own, strays);
  return {
    fit: heeded,
    measured,
    misses: missingRows(heeded.matrix, heeded.errors(), terms),
    unsteady,
  };
}
