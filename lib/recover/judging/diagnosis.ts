// The cause of a failed check: the pattern, the transpose, noise, or the increment of a difference.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { median, norm, relative } from "../../base/numeric/vectors.ts";
import {
  AMPLY,
  CERTAIN,
  DEVIATION_PER_MEDIAN,
  MOST_NOISE,
  SAFE,
  SUSPICIOUS,
} from "../../engine/verify/margins.ts";
import { type Noise, productErrors } from "../../engine/verify/product_noise.ts";
import { inaccurateRows } from "../../engine/verify/row_norms.ts";
import { failingTransposes } from "../../engine/verify/transpose.ts";
import type { DecodedMatrix } from "../running/decoded_matrix.ts";
import { noiseShown, type RunProducts } from "../running/run_products.ts";
import type { Comparison, Outliers } from "./comparison.ts";
import { type Fault, heeding, type RecoveryTerms, type Verdict } from "./verdict.ts";

/** Rounding in the largest row may reach any other by so many units in its last place, through a transform, say. */
const ROUNDING_REACH = 100;
/** Curvature spoils few rows by chance. Up to so many strays are asked directly, at a product each. */
const FEW_STRAYS = 3;
/** A row of a function is taken to have at least this share of the curvature of the usual row. */
const SHARED_CURVATURE = 1 / 4;
/** Real values may have so many times the rehearsed error, and so many times the stated noise besides. */
const [ABOVE_REHEARSAL, ABOVE_NOISE] = [100, 4];
/** A relative residual below this is rounding, and no sign of noise. */
const MERE_ROUNDING = 1e-14;

/** The noise that the check has shown. */
interface MeasuredNoise {
  noise: Noise;
  /** Its size against the whole product. */
  level: number;
  /** The lines that are less exact than was stated, each with its gap. */
  unsteady: Map<number, number>;
}

/** Raises the stated noise to what the gaps show, or without them, the residuals. */
function measureNoise(
  stated: Noise,
  first: Outliers,
  comparison: Comparison,
  terms: RecoveryTerms,
  gaps?: Float64Array,
): MeasuredNoise {
  const { residual, norms, check } = comparison;
  const shown = noiseShown(gaps ?? residual, comparison, first.odd);
  const level = Math.max(shown.relative, shown.even, gaps ? relative(norm(gaps), norm(norms)) : 0);
  const unsteady = new Map<number, number>();
  gaps?.forEach((gap, i) => gap > SUSPICIOUS * first.own[i] && unsteady.set(i, gap));
  const floors = stated.floors?.slice() ?? newDoubles(norms.length);
  for (const [i, gap] of unsteady) floors[i] += gap;

  if (terms.isDifferenced) {
    // Curvature is no noise of the left products, and stays in its own rows.
    const bend = median(Array.from(gaps ?? [], (gap, i) => norms[i] > 0 ? gap / norms[i] : 0));
    norms.forEach((size, i) => floors[i] = Math.max(floors[i], SHARED_CURVATURE * bend * size));
    return { noise: { ...stated, floors }, level, unsteady };
  }
  const noise = {
    rounding: stated.rounding,
    relative: Math.max(stated.relative, shown.relative),
    even: Math.max(stated.even, shown.even),
    floors: check.block.side === "right" ? floors : undefined,
  };
  return { noise, level, unsteady };
}

/** Noise is a fault only where it is more than was stated, and harms the whole matrix. */
function harmsMatrix(
  strays: number[],
  { residual, measured, largest }: Comparison,
  terms: RecoveryTerms,
): boolean {
  const { tolerance, rehearsed, noise } = terms;
  if (terms.isDifferenced || strays.length === 0) return false;
  const harmless = largest * Math.max(tolerance, CERTAIN * (rehearsed.worstRow + noise));
  return strays.some((i) => Math.abs(residual[i]) > harmless) ||
    measured > Math.max(tolerance, ABOVE_REHEARSAL * rehearsed.error + ABOVE_NOISE * noise);
}

function blameTranspose(
  { matrix, noise, peeled }: DecodedMatrix,
  { answers, check }: RunProducts,
  own: Float64Array,
): Fault | undefined {
  if (check!.block.side === "left") return undefined;
  const wide = (errors: Float64Array): Float64Array => errors.map((error) => CERTAIN * error);
  const failing: [number, number][] = [];
  let tested = 0;
  for (const answer of answers.filter(({ block }) => peeled.symmetric || block.side === "left")) {
    const found = failingTransposes(answer, check!, {
      ofTerms: CERTAIN * Number.EPSILON * Math.sqrt(Math.max(...matrix.shape)),
      ofNorms: CERTAIN * noise.relative,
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
  products: RunProducts,
  terms: RecoveryTerms,
): Promise<boolean> {
  const { residual, largest, B } = comparison;
  if (!terms.isDifferenced) {
    // Rounding in the largest rows may reach any other, through a transform, say.
    const reach = ROUNDING_REACH * Number.EPSILON * largest;
    const gaps = await products.gaps();
    return strays.some((i) => Math.abs(residual[i]) > reach || (!isMixed && gaps && gaps[i] > 0));
  }
  if (!isMixed && strays.length > FEW_STRAYS) return true;
  for (const i of strays.slice(0, FEW_STRAYS)) {
    if (await products.outside(B.pattern, i) > comparison.limit(i) / AMPLY) return true;
  }
  return false;
}

/** Finds what is behind residuals that the stated noise does not explain. `first` are the outliers under that noise. */
export async function diagnose(
  stated: DecodedMatrix,
  first: Outliers,
  comparison: Comparison,
  products: RunProducts,
  terms: RecoveryTerms,
): Promise<Verdict> {
  const gaps = await products.gaps();
  const { noise, level, unsteady } = measureNoise(stated.noise, first, comparison, terms, gaps);
  const decoded = stated.with({ noise });
  const { strays, own, usualScore } = comparison.outliers(decoded.errors(), noise);

  async function findFault(): Promise<Fault | undefined> {
    const isHarmful = harmsMatrix(first.strays, comparison, terms);
    if (strays.length === 0 && !isHarmful) return undefined;
    // Without a second product, only small residuals in most lines speak for noise.
    const isNoise = strays.length === 0 &&
      (gaps ? unsteady.size > 0 : level < MOST_NOISE && level > SAFE * terms.noise + MERE_ROUNDING);
    if (isNoise && gaps) return { kind: "noise", lines: first.strays, level, isCertain: true };

    const transpose = isNoise || gaps
      ? blameTranspose(decoded, products, own)
      : blameTranspose(stated, products, first.own);
    if (transpose) return transpose;
    if (isNoise) {
      // The residuals have been amplified by the decoding, as the errors that were replayed have.
      const amplified = DEVIATION_PER_MEDIAN * level * usualScore;
      return { kind: "noise", lines: first.strays, level: amplified, isCertain: false };
    }
    const isMixed = unsteady.size > 0 && strays.length < first.strays.length;
    if (
      strays.length === 0 || await isPatternsFault(strays, isMixed, comparison, products, terms)
    ) {
      const lines = gaps && strays.length > 0 ? strays : first.strays;
      return { kind: "pattern", lines, side: comparison.check.block.side };
    }
  }

  const fault = await findFault();
  // Strays that are nobody's fault are rows with a larger error than was known.
  for (const i of fault ? [] : strays) unsteady.set(i, Math.abs(comparison.residual[i]));
  const heeded = fault ? decoded : heeding(decoded, comparison, own, strays);
  const misses = inaccurateRows(heeded.matrix, heeded.errors(), terms);
  return { decoded: heeded, measured: comparison.measured, misses, unsteady, fault };
}
