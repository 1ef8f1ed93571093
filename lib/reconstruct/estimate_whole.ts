// From the products of the probes and the checks to an estimate of the whole matrix, with its errors.

import type { Random } from "../base/numeric/random.ts";
import { distance, dot, median, norm } from "../base/numeric/vectors.ts";
import { firstPrior, type Fitting, learn, usePrior } from "./decay_prior.ts";
import type { Distances } from "./distances.ts";
import { capVariances, type Pair } from "./further_products.ts";
import { withLowRankMean } from "./low_rank_mean.ts";
import type { Staircase } from "./staircase.ts";

/** MacKay's steps for the first prior. It has settled by then. */
const LEARNING_STEPS = 12;
/** The mean of low rank has one column for so many probes. More would explain the products by accident. */
const PROBES_PER_RANK = 6;
/** The noise is at least this share of the products' mean square, since the posterior is solved only to about nine digits. */
const LEAST_NOISE = 1e-18;

/** Each entry gets this share of the mean variance besides its own. The decay is itself an estimate, and least sure where it is smallest. */
const EVEN_SHARE = 0.01;

/** The error of B in the Frobenius norm, as some checks of random signs show it. */
export function errorBy(layout: Staircase, checks: Pair[], B: Float64Array): number {
  const gaps = layout.times(B, checks.map(([z]) => z)).map((y, c) => distance(y, checks[c][1]));
  return Math.hypot(...gaps) / Math.sqrt(checks.length);
}

/** The variance of the noise in one number of a product. XᵀAX would be symmetric without it. */
export function noiseIn({ n, k, starts }: Staircase, products: Float64Array[]): number {
  const sum = (a: number, b: number): number =>
    products[b].subarray(starts[a], starts[a + 1]).reduce((s, y) => s + y);
  let squares = 0;
  for (let a = 0; a < k; a++) {
    for (let b = 0; b < a; b++) {
      squares += 2 * (sum(a, b) - sum(b, a)) ** 2 /
        (starts[a + 1] - starts[a] + starts[b + 1] - starts[b]);
    }
  }
  return squares / (k * k) +
    LEAST_NOISE * products.reduce((all, y) => all + dot(y, y), 0) / (n * k);
}

/** The usual distance within which an index has so many others. */
function reachOf({ n, between }: Distances, neighbours: number): number {
  return median(
    Array.from({ length: n }, (_, i) => between.slice(i * n, (i + 1) * n).sort()[neighbours]),
  );
}

/** The better of the estimates with a mean of low rank and without. The posterior is left fitted for it, with its variances capped. */
export async function estimateWhole(
  fitting: Fitting,
  distances: Distances,
  [products, checks]: [Float64Array[], Pair[]],
  random: Random,
): Promise<Float64Array> {
  const { knots, posterior, posterior: { layout } } = fitting;
  const errorOf = (B: Float64Array): number => errorBy(layout, checks, B);
  const first = firstPrior(knots, products);
  usePrior(fitting, first);
  const prior = await learn(fitting, first, products, LEARNING_STEPS);
  let estimate = posterior.mean(products, layout.zeros());

  const rank = Math.floor(layout.k / PROBES_PER_RANK);
  if (rank > 0) {
    const nearStep = knots.stepOf(reachOf(distances, rank));
    const other = await withLowRankMean(fitting, [prior, estimate], products, {
      rank,
      nearStep,
      random,
    });
    if (errorOf(other) < errorOf(estimate)) estimate = other;
    else usePrior(fitting, prior);
  }

  capVariances(fitting);
  return estimate;
}

/** The posterior gives the shape of the error bars, and the checks give their size. */
export function errorBars(
  { posterior, posterior: { layout } }: Fitting,
  estimate: Float64Array,
  checks: Pair[],
): { standardErrors: Float64Array; error: number } {
  const [error, standardErrors] = [errorBy(layout, checks, estimate), posterior.remaining()];
  const scale = error ** 2 / layout.rowSums(standardErrors).reduce((a, b) => a + b) || 0;
  const even = EVEN_SHARE * (error / layout.n) ** 2;
  for (let e = 0; e < standardErrors.length; e++) {
    standardErrors[e] = Math.sqrt(scale * standardErrors[e] + even);
  }
  // The diagonal has the same share in the residuals of any two checks, while the rest of a row does not.
  const [first, second] = layout.times(estimate, checks.map(([z]) => z)).map((y, c) =>
    y.map((yi, i) => (checks[c][1][i] - yi) * checks[c][0][i])
  );
  // What two checks cannot tell from chance is allowed for.
  const chance = norm(first.map((r, i) => r * second[i]));
  const least = Math.sqrt((Math.max(0, dot(first, second)) + chance) / layout.n);
  layout.forRows((i, at) => standardErrors[at + i] = Math.max(standardErrors[at + i], least));
  return { standardErrors, error };
}
