// A mean for the prior: g(dᵢⱼ)·sᵢ·sⱼ·(UΣUᵀ)ᵢⱼ, a decay times a matrix of low rank, where Σ holds
// signs. Smooth kernels and inverses are nearly of this form, far from the diagonal.

import type { Random } from "../base/numeric/random.ts";
import { addScaled, dot } from "../base/numeric/vectors.ts";
import { type Fitting, learn, type Prior } from "./decay_prior.ts";
import { largestPairs } from "./eigenvectors.ts";
import { KNOTS } from "./knots.ts";
import { minimize } from "./lbfgs.ts";

/** The fit takes turns with the variances so many times. A turn has so many evaluations, and so many steps for the variances. */
const [TURNS, EVALUATIONS, LEARNING_STEPS] = [5, 40, 2];
/** U starts at this share of what the eigenvectors suggest, since they overstate it. */
const CAUTION = 0.7;
/** The penalty on the square of a second difference of log g, which keeps g smooth. */
const STIFFNESS = 100;

/** The parameters are the columns of U, and then what is added to log g at the knots. */
class LowRankMean {
  /** g·s·s, the mean, and room for one more matrix. */
  readonly envelope: Float64Array;
  readonly mean: Float64Array;
  readonly #work: Float64Array;
  readonly #logs: Float64Array;
  readonly #scales: Float64Array;

  constructor(
    readonly fitting: Fitting,
    prior: Prior,
    readonly signs: number[],
    readonly products: Float64Array[],
  ) {
    [this.envelope, this.mean, this.#work] = [0, 1, 2].map(() => fitting.knots.layout.zeros());
    [this.#logs, this.#scales] = [prior.logs.map((log) => log / 2), prior.scales.map(Math.sqrt)];
  }

  #columns(z: Float64Array): Float64Array[] {
    const { n } = this.fitting.knots.layout;
    return this.signs.map((_, r) => z.subarray(r * n, (r + 1) * n));
  }

  /** Moves to some parameters, and returns what the mean leaves of the products. */
  residualsAt(z: Float64Array): Float64Array[] {
    const { envelope, mean, fitting: { knots, knots: { layout } } } = this;
    const U = this.#columns(z);
    knots.spread(z.slice(-KNOTS).map((t, knot) => t + this.#logs[knot]), this.#scales, envelope);
    layout.outer(U.map((u, r) => u.map((ui) => this.signs[r] * ui)), U, mean);
    for (let e = 0; e < mean.length; e++) mean[e] *= envelope[e];
    const residuals = layout.probed(mean);
    residuals.forEach((y, c) => {
      const given = this.products[c];
      for (let i = 0; i < y.length; i++) y[i] = given[i] - y[i];
    });
    return residuals;
  }

  /** Minus the log posterior of the parameters, and its gradient. */
  loss(z: Float64Array): [number, Float64Array] {
    const { envelope, mean, signs, fitting: { knots, knots: { layout }, posterior } } = this;
    const [U, weight, pulls] = [this.#columns(z), Math.sqrt(signs.length), this.#work];
    let value = posterior.explain(this.residualsAt(z), pulls);
    for (let e = 0; e < mean.length; e++) mean[e] *= pulls[e], pulls[e] *= envelope[e];
    const slope = new Float64Array(z.length);
    const [ofU, ofLogs, t] = [this.#columns(slope), slope.subarray(-KNOTS), z.subarray(-KNOTS)];
    layout.times(pulls, U).forEach((product, r) => {
      value += weight * dot(U[r], U[r]) / 2;
      addScaled(ofU[r], weight, U[r]), addScaled(ofU[r], -signs[r], product);
    });
    addScaled(ofLogs, -1 / 2, knots.gather(mean));
    for (let knot = 1; knot + 1 < KNOTS; knot++) {
      const bend = t[knot - 1] - 2 * t[knot] + t[knot + 1];
      value += STIFFNESS * bend * bend / 2;
      [1, -2, 1].forEach((share, c) => ofLogs[knot - 1 + c] += STIFFNESS * share * bend);
    }
    return [value, slope];
  }

  /** About the diagonal of the loss's Hessian, from what the products tell of each entry. */
  curvatures(z: Float64Array): Float64Array {
    const {
      envelope,
      mean,
      fitting: { knots, knots: { layout }, posterior: { seen, variances } },
    } = this;
    this.residualsAt(z);
    for (let e = 0; e < mean.length; e++) {
      const information = seen[e] && seen[e] / variances[e];
      envelope[e] *= envelope[e] * information, mean[e] *= mean[e] * information;
    }
    const out = new Float64Array(z.length).fill(Math.sqrt(this.signs.length)).fill(
      6 * STIFFNESS,
      -KNOTS,
    );
    const products = layout.times(envelope, this.#columns(z.map((zi) => zi * zi)));
    this.#columns(out).forEach((column, r) => addScaled(column, 1, products[r]));
    addScaled(out.subarray(-KNOTS), 1 / 2, knots.gather(mean));
    return out;
  }
}

/**
 * The estimate with a mean of some rank, for which the posterior is then fitted. It starts from the
 * plain estimate and its prior, and from the entries whose steps lie beyond `nearStep`.
 */
export async function withLowRankMean(
  fitting: Fitting,
  [prior, plain]: [Prior, Float64Array],
  products: Float64Array[],
  { rank, nearStep, random }: { rank: number; nearStep: number; random: Random },
): Promise<Float64Array> {
  const { knots: { layout, layout: { n }, steps }, posterior, posterior: { variances } } = fitting;
  const far = layout.zeros();
  for (let e = 0; e < far.length; e++) {
    far[e] = steps[e] > nearStep && plain[e] ? plain[e] / Math.sqrt(variances[e]) : 0;
  }
  const { values, vectors } = largestPairs((x) => layout.times(far, [x])[0], [n, rank], random);
  let z: Float64Array = new Float64Array(rank * n + KNOTS);
  vectors.forEach((u, r) =>
    addScaled(z.subarray(r * n, (r + 1) * n), CAUTION * Math.sqrt(Math.abs(values[r])), u)
  );
  const model = new LowRankMean(
    fitting,
    prior,
    vectors.map((_, r) => Math.sign(values[r])),
    products,
  );
  const loss = async (
    at: Float64Array,
  ): Promise<[number, Float64Array]> => (await fitting.pause(), model.loss(at));
  for (let turn = 0; turn < TURNS; turn++) {
    z = await minimize(loss, z, model.curvatures(z), EVALUATIONS);
    prior = await learn(fitting, prior, model.residualsAt(z), LEARNING_STEPS);
  }
  addScaled(posterior.mean(model.residualsAt(z), far), 1, model.mean);
  return far;
}
