// Measures the error of each estimate that a sketch allows, and chooses among them.

import { type Candidate, pooled, RowView, SAMPLE } from "./candidate_estimates.ts";
import { ErrorModel } from "./error_bars.ts";

/** A more intricate estimate must have at most this share of the variance, and win by so many standard errors of its logarithm. */
const [CLEARLY_BETTER, BEYOND_CHANCE] = [0.7, 3.5];

/** The sum of the variances of a probe's estimates, and the share that this is of what random colours would give. */
export interface Calibration {
  share: number;
  variance: number;
}

/** An estimate whose error has been measured. */
export interface Measured extends Candidate {
  model: ErrorModel;
  calibrations: Calibration[];
  variance: number;
  /** About how many second readings the measure rests on. It is few where some are far louder than the others. */
  samples: number;
}

/** Measures the error of a candidate on a sample of the rows. */
export function measure(candidate: Candidate): Measured {
  const { sketch, sketch: { probes, pattern: { nnz } }, deflation } = candidate;
  const model = new ErrorModel(candidate, sketch.sampleRows(SAMPLE));
  const [view, sums] = [new RowView(sketch), probes.map(() => 0)];
  let entries = 0;
  for (const i of model.rows) {
    view.take(i, deflation);
    probes.forEach((_, p) =>
      model.forEachVariance(p, i, view, (_, variance) => (sums[p] += variance || 0, entries++))
    );
  }
  const calibrations = sums.map((sum, p) => {
    const variance = sum * nnz * probes.length / entries || 0;
    return { variance, share: variance && variance / candidate.loudness[p] };
  });
  return {
    ...candidate,
    model,
    calibrations,
    samples: model.samples,
    variance: pooled(calibrations.map(({ variance }) => variance)),
  };
}

/** The best of some estimates. Each must be clearly better than the simpler ones before it. */
export function choose(measured: Measured[]): Measured {
  return measured.reduce((best, next) =>
    next.variance <
        Math.min(CLEARLY_BETTER, Math.exp(-BEYOND_CHANCE / Math.sqrt(best.samples))) * best.variance
      ? next
      : best
  );
}
