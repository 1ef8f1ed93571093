// Functions of the distance whose logarithms are piecewise linear in log(1 + d). Each entry knows
// its place among the knots to a fine step, so such a function is a table.

import type { Distances } from "./distances.ts";
import type { Staircase } from "./staircase.ts";

/** The knots. More would follow the products' accidents, and fewer would blur the shells of neighbours. */
export const KNOTS = 20;
/** The steps from one knot to the next. A function then changes by less than a percent in a step. */
const STEPS = 1024;

/** The distance in log(1 + d) from one knot to the next, with the last at the greatest distance. */
export function knotSpacing({ between }: Distances): number {
  let most = 0;
  for (let at = 0; at < between.length; at++) if (between[at] > most) most = between[at];
  return Math.log1p(most || 1) / (KNOTS - 1);
}

export class Knots {
  /** The step of each stored entry. */
  readonly steps: Uint16Array;
  /** The distance in log(1 + d) from one knot to the next. */
  readonly spacing: number;
  readonly #table = new Float64Array((KNOTS - 1) * STEPS + 1);

  constructor(readonly layout: Staircase, distances: Distances) {
    const { n, between } = distances;
    this.spacing = knotSpacing(distances);
    const [steps, { order }] = [this.steps = new Uint16Array(layout.size), layout];
    layout.forRows((i, at, from) => {
      for (let j = from; j < n; j++) steps[at + j] = this.stepOf(between[order[i] * n + order[j]]);
    });
  }

  stepOf(distance: number): number {
    return Math.round(Math.log1p(distance) * STEPS / this.spacing);
  }

  /** Sets `out` to g(dᵢⱼ)·sᵢ·sⱼ, where `logs` are the logarithms of g at the knots. */
  spread(logs: Float64Array, scales: Float64Array, out: Float64Array): Float64Array {
    const [table, { steps, layout: { n } }] = [this.#table, this];
    for (let knot = 0; knot + 1 < KNOTS; knot++) {
      const ratio = Math.exp((logs[knot + 1] - logs[knot]) / STEPS);
      for (let step = 0, value = Math.exp(logs[knot]); step <= STEPS; step++, value *= ratio) {
        table[knot * STEPS + step] = value;
      }
    }
    this.layout.forRows((i, at, from) => {
      const own = scales[i];
      for (let j = from; j < n; j++) out[at + j] = table[steps[at + j]] * own * scales[j];
    });
    return out;
  }

  /** The sum of all the entries of B, shared out between the two knots on either side of each. */
  gather(B: Float64Array): Float64Array {
    const [tally, { steps, layout: { n } }] = [this.#table.fill(0), this];
    this.layout.forRows((_, at, from, mid) => {
      for (let j = from; j < mid; j++) tally[steps[at + j]] += B[at + j];
      for (let j = mid; j < n; j++) tally[steps[at + j]] += 2 * B[at + j];
    });
    const sums = new Float64Array(KNOTS);
    for (let knot = 0; knot + 1 < KNOTS; knot++) {
      let all = 0, upper = 0;
      for (let step = 0; step < STEPS; step++) {
        all += tally[knot * STEPS + step], upper += tally[knot * STEPS + step] * step / STEPS;
      }
      sums[knot] += all - upper, sums[knot + 1] += upper;
    }
    sums[KNOTS - 1] += tally[(KNOTS - 1) * STEPS];
    return sums;
  }
}
