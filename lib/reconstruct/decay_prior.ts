// The prior variance f(dᵢⱼ)·sᵢ²·sⱼ² of each entry, and how f and s are learned from the products: by
// the fixed point of MacKay, "Bayesian interpolation" (1992), for the marginal likelihood.

import { dot } from "../base/numeric/vectors.ts";
import { KNOTS, type Knots } from "./knots.ts";
import type { Posterior } from "./posterior.ts";

/** The first guess of f falls as this power of 1 + d. */
const FIRST_POWER = 6;
/** The scales are held for so many steps of each run, until f is about right. */
const STEPS_WITHOUT_SCALES = 2;
/** Each scale is drawn towards 1 as if by so many entries that had been seen. */
const SCALE_WEIGHT = 2;

export interface Prior {
  /** log f at the knots. */
  readonly logs: Float64Array;
  /** s² for each index. */
  readonly scales: Float64Array;
}

/** What is needed to fit a prior: the knots, the posterior that is refitted, and a way to let a signal fire. */
export interface Fitting {
  knots: Knots;
  posterior: Posterior;
  pause(): Promise<void>;
}

export function firstPrior({ spacing, layout: { n } }: Knots, products: Float64Array[]): Prior {
  const size = Math.log(products.reduce((sum, y) => sum + dot(y, y), 0) / n);
  const logs = Float64Array.from(
    { length: KNOTS },
    (_, knot) => size - FIRST_POWER * spacing * knot,
  );
  return { logs, scales: new Float64Array(n).fill(1) };
}

export function usePrior({ knots, posterior }: Fitting, { logs, scales }: Prior): void {
  knots.spread(logs, scales, posterior.variances);
  posterior.refit();
}

/** The prior after so many steps, for which the posterior is then fitted. It must be fitted for the given one. */
export async function learn(
  fitting: Fitting,
  prior: Prior,
  products: Float64Array[],
  steps: number,
): Promise<Prior> {
  const { knots, knots: { layout }, posterior, posterior: { variances, seen } } = fitting;
  const squares = layout.zeros();
  const counts = knots.gather(squares.fill(1));
  for (let step = 0; step < steps; step++) {
    await fitting.pause();
    // The square of each mean against its variance should, on average, be the share that is seen.
    posterior.explain(products, squares);
    for (let e = 0; e < squares.length; e++) squares[e] *= squares[e] * variances[e];
    // An entry on the diagonal has no mirror, and twice the variance.
    layout.forRows((i, at) => squares[at + i] /= 2);
    const [found, expected] = [knots.gather(squares), knots.gather(seen)];
    const logs = prior.logs.map((log, knot) =>
      log + Math.log((found[knot] + 1) / (expected[knot] + 1))
    );
    // Where the products cannot tell, f does not grow with the distance.
    const told = Math.max(0, expected.findLastIndex((sum, knot) => 2 * sum > counts[knot]));
    for (let knot = told + 1; knot < KNOTS; knot++) {
      logs[knot] = Math.min(logs[knot], logs[knot - 1]);
    }
    let { scales } = prior;
    if (step >= STEPS_WITHOUT_SCALES) {
      const [own, wanted] = [layout.rowSums(squares), layout.rowSums(seen)];
      scales = scales.map((scale, i) =>
        scale * Math.sqrt((own[i] + SCALE_WEIGHT / scale) / (wanted[i] + SCALE_WEIGHT))
      );
    }
    usePrior(fitting, prior = { logs, scales });
  }
  return prior;
}
