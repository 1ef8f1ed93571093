// The bound on the error, which sizes every sketch. docs/methods/guarantee.md proves it.

import { worstMean } from "../../base/numeric/beta_prime.ts";
import { leastPassing } from "../../paper/lower_bound.ts";

/** A probability of failure, or "mean" for a bound on the expected squared error. */
export type Delta = number | "mean";

/** A sketched step, as the bound sees it. */
export interface Load {
  /** The most unknowns s of a line. */
  unknowns: number;
  /** 2 where the step's errors are copied to mirror entries, else 1. */
  weight: number;
}

/** ‖A − B‖ ≤ (1 + ε)‖A − S∘A‖ just when ‖B − S∘A‖² ≤ t·‖A − S∘A‖², for this excess t. */
export function excessOf(epsilon: number): number {
  return epsilon * (2 + epsilon);
}

export function epsilonOf(excess: number): number {
  return excess / (Math.sqrt(1 + excess) + 1);
}

/** Beyond so many spare queries the tail is not worked out. X times their number only gets tamer. */
const MOST_SPARE = 1e5;

/** The mean of the worst δ of the outcomes of X = χ²(s)/χ²(q − s + 1). */
function excessAt(s: number, q: number, delta: Delta): number {
  const spare = q - s - 1;
  if (s === 0) return 0;
  if (spare <= 0) return Infinity;
  if (delta === "mean") return s / spare;
  const used = Math.min(spare, MOST_SPARE);
  return worstMean(s / 2, used / 2 + 1, delta) * used / spare;
}

/** The excess that steps with these numbers of queries are proved to stay below. */
export function provedExcess(loads: Load[], counts: number[], delta: Delta): number {
  return Math.max(
    0,
    ...loads.map((load, k) => load.weight * excessAt(load.unknowns, counts[k], delta)),
  );
}

/** The same for the mean of some probes with random signs: the least (E[Xᵖ]/δ)^(1/p) for X = χ²(1)/repeats. */
export function probingExcess(repeats: number, delta: Delta): number {
  if (delta === "mean") return 1 / repeats;
  let [least, log] = [Infinity, -Math.log(delta)];
  // The best order p grows like log(1/δ).
  for (let p = 1; p <= Math.ceil(4 - 2 * Math.log(delta)); p++) {
    log += Math.log((2 * p - 1) / repeats);
    least = Math.min(least, Math.exp(log / p));
  }
  return least;
}

export const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0);

/** Sizes sketches for one goal. */
export class Sizer {
  readonly #counts = new Map<number, number>();

  constructor(readonly excess: number, readonly delta: Delta) {}

  /** The queries of a step. */
  alone(unknowns: number, weight = 1): number {
    let count = this.#counts.get(2 * unknowns + weight);
    if (count === undefined) {
      // The slack keeps rounding from costing a query at an exact tie.
      const goal = this.excess * (1 + 1e-14) / weight;
      const passes = (q: number): boolean => excessAt(unknowns, q, this.delta) <= goal;
      // No fewer will do than bound the mean.
      const least = Math.min(2 ** 50, unknowns + Math.floor(unknowns / goal));
      let span = Math.max(2, least - unknowns);
      while (least + span < 2 ** 50 && !passes(least + span)) span *= 2;
      count = Math.min(2 ** 50, least + leastPassing(span, (more) => passes(least + more)));
      this.#counts.set(2 * unknowns + weight, count);
    }
    return count;
  }

  /** The queries of each step. */
  together(loads: Load[]): number[] {
    return loads.map(({ unknowns, weight }) => this.alone(unknowns, weight));
  }
}

/** Shares out a budget so that the proved excess is least. Each step needs s + 2 at the least. */
export function shareBudget(loads: Load[], budget: number, delta: Delta): number[] {
  let counts = loads.map(({ unknowns }) => unknowns + 2);
  for (let [low, high] = [1e-12, 1e12]; high > 1.0001 * low;) {
    const middle = Math.sqrt(low * high);
    const tried = new Sizer(middle, delta).together(loads);
    if (sum(tried) <= budget) [high, counts] = [middle, tried];
    else low = middle;
  }
  if (counts.length > 0) counts[0] += budget - sum(counts);
  return counts;
}
