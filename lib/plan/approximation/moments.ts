// The moment bound, which sizes every sketch. docs/guarantee.md proves it.

import { leastPassing } from "../../peeling/lower_bound.ts";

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

/** The orders p that are worth a try: the best one grows like log(1/δ). */
function orders(delta: Delta): number[] {
  const length = delta === "mean" ? 1 : Math.ceil(4 - 2 * Math.log(delta));
  return Array.from({ length }, (_, k) => k + 1);
}

/** (E[Xᵖ]/δ)^(1/p) for X = χ²(s)/χ²(q − s + 1), or for X = χ²(1)/q where s is "signs". */
function excessAt(p: number, s: number | "signs", q: number, delta: Delta): number {
  let log = delta === "mean" ? 0 : -Math.log(delta);
  for (let i = 0; i < p; i++) {
    const [above, below] = s === "signs" ? [1 + 2 * i, q] : [s + 2 * i, q - s - 1 - 2 * i];
    if (below <= 0) return Infinity;
    log += Math.log(above / below);
  }
  return Math.exp(log / p);
}

/** The excess that steps with these numbers of queries are proved to stay below. */
export function provedExcess(loads: Load[], counts: number[], delta: Delta): number {
  const worstAt = (p: number): number =>
    Math.max(
      0,
      ...loads.map((load, k) => load.weight * excessAt(p, load.unknowns, counts[k], delta)),
    );
  return Math.min(...orders(delta).map(worstAt));
}

/** The same for the mean of some probes with random signs. */
export function probingExcess(repeats: number, delta: Delta): number {
  return Math.min(...orders(delta).map((p) => excessAt(p, "signs", repeats, delta)));
}

export const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0);

/** Sizes sketches for one goal. */
export class Sizer {
  readonly #counts = new Map<number, number[]>();

  constructor(readonly excess: number, readonly delta: Delta) {}

  /** The least q for each order p. */
  #byOrder({ unknowns: s, weight }: Load): number[] {
    let counts = this.#counts.get(2 * s + weight);
    if (!counts) {
      // The slack keeps rounding in the logarithms from costing a query at an exact tie.
      const goal = this.excess * (1 + 1e-14) / weight;
      counts = orders(this.delta).map((p) =>
        leastPassing(2 ** 50, (q) => excessAt(p, s, q, this.delta) <= goal)
      );
      this.#counts.set(2 * s + weight, counts);
    }
    return counts;
  }

  /** The queries of a step that stands alone. Among others it needs no fewer. */
  alone(unknowns: number, weight = 1): number {
    return Math.min(...this.#byOrder({ unknowns, weight }));
  }

  /** The queries of each step. The proof needs one order p for all of them. */
  together(loads: Load[]): number[] {
    const table = loads.map((load) => this.#byOrder(load));
    return orders(this.delta).map((p) => table.map((counts) => counts[p - 1]))
      .reduce((best, counts) => sum(counts) < sum(best) ? counts : best);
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
