// Tests the products that the user says are known. By symmetry, vᵀ(Ax) = (Av)ᵀx for each probe x, so
// the probes measure the error of a known product at no cost.

import { distance, dot, norm } from "../base/numeric/vectors.ts";
import { INDEPENDENT, orthonormalPairs, type Pair } from "./further_products.ts";
import type { Staircase } from "./staircase.ts";

/** An error counts from so many times what the noise of the probes' products would show. */
const ABOVE_NOISE = 3;
/** It does harm from this share of the gap between the known product and the estimate's. A few probes can understate it by half. */
const OF_GAP = 1 / 4;

/** The products of the probes, the variance of their noise, and the estimate that they give. */
export interface Evidence {
  layout: Staircase;
  products: Float64Array[];
  noise: number;
  estimate: Float64Array;
}

/** For each pair, whether it is too inaccurate to correct the estimate. */
function areHarmful({ layout, products, noise, estimate }: Evidence, pairs: Pair[]): boolean[] {
  const { k, starts } = layout;
  const estimated = layout.times(estimate, pairs.map(([vector]) => vector));
  return pairs.map(([vector, product], p) => {
    const error = Math.hypot(
      ...products.map((y, c) =>
        dot(vector, y) - product.subarray(starts[c], starts[c + 1]).reduce((a, b) => a + b)
      ),
    );
    return error > ABOVE_NOISE * Math.sqrt(k * noise) * norm(vector) &&
      error > OF_GAP * distance(estimated[p], product);
  });
}

/** The known pairs that are worth using, and the numbers of those that the probes contradict. */
export function testKnown(evidence: Evidence, pairs: Pair[]): [usable: Pair[], wrong: number[]] {
  // A vector that is only rounding, such as a linear molecule's turn about its axis, says nothing.
  const least = INDEPENDENT * Math.max(...pairs.map(([vector]) => norm(vector)));
  const isWrong = areHarmful(evidence, pairs);
  const wrong = [...pairs.keys()].filter((p) => isWrong[p] && norm(pairs[p][0]) > least);
  // Vectors that are nearly dependent amplify each other's errors.
  const basis = orthonormalPairs(pairs.filter((_, p) => !isWrong[p]));
  const isAmplified = areHarmful(evidence, basis);
  return [basis.filter((_, p) => !isAmplified[p]), wrong];
}
