// A few eigenvectors of a large symmetric matrix, by the method of Lanczos.

import { Envelope } from "../base/numeric/envelope.ts";
import { orthogonalize } from "../base/numeric/orthonormal.ts";
import type { Random } from "../base/numeric/random.ts";
import { eigenpairs } from "../base/numeric/spectral.ts";
import { addScaled, dot, norm } from "../base/numeric/vectors.ts";
import type { Staircase } from "./staircase.ts";

/** The steps for each wanted vector, and those besides. The vectors only steer the method, and need few digits. */
const [STEPS_PER_VECTOR, MORE_STEPS] = [3, 30];
/** A vector is new if this share of it lies outside a span. */
const NEW = 1e-8;
/** The first shift lies this share of the spectrum's width below its lowest Ritz value. */
const FIRST_SHIFT = 1e-3;

/** So many eigenpairs of a map, those with the largest sizes first. They are orthogonal to some orthonormal vectors. */
export function largestPairs(
  multiply: (x: Float64Array) => Float64Array,
  [n, count]: [number, number],
  random: Random,
  excluded: Float64Array[] = [],
): { values: Float64Array; vectors: Float64Array[] } {
  const steps = Math.min(n - excluded.length, STEPS_PER_VECTOR * count + MORE_STEPS);
  const [basis, T] = [[] as Float64Array[], new Float64Array(steps * steps)];
  let [next, before]: [Float64Array, number] = [new Float64Array(n), 0];
  for (let l = 0; l < steps; l++) {
    if (!(norm(next) > NEW * before)) {
      orthogonalize(next = next.map(() => random.uniform() - 0.5), [...excluded, ...basis]);
    }
    const length = norm(next);
    basis.push(next.map((x) => x / length));
    before = norm(next = multiply(basis[l].slice()));
    orthogonalize(next, [...excluded, ...basis]).subarray(excluded.length)
      .forEach((part, j) => T[l * steps + j] = T[j * steps + l] = part);
  }
  const { values, vectors: mixes } = eigenpairs(T, steps);
  const vectors = Array.from({ length: Math.min(count, steps) }, (_, r) => {
    const vector = new Float64Array(n);
    basis.forEach((q, l) => addScaled(vector, mixes[r * steps + l], q));
    return vector;
  });
  return { values, vectors };
}

/** The lowest eigenvectors of B, among the vectors that are orthogonal to some orthonormal ones. They crowd together, so a shifted inverse parts them. */
export function lowestVectors(
  layout: Staircase,
  B: Float64Array,
  count: number,
  random: Random,
  excluded: Float64Array[],
): Float64Array[] {
  const { n } = layout;
  const { values } = largestPairs((x) => layout.times(B, [x])[0], [n, 1], random, excluded);
  const [least, width] = [Math.min(...values), 2 * Math.abs(values[0]) || 1];
  // With P the projection away from Q, this makes PBP + width·QQᵀ.
  const halves = layout.times(B, excluded).map((product, r) => {
    const half = product.map((y) => -y);
    for (const q of excluded) addScaled(half, dot(q, product) / 2, q);
    addScaled(half, width / 2, excluded[r]);
    return half;
  });
  const projected = layout.outer(
    [...excluded, ...halves],
    [...halves, ...excluded],
    layout.zeros(),
  );
  addScaled(projected, 1, B);
  // The gap grows fourfold each time, so it soon passes the whole width.
  for (let gap = FIRST_SHIFT * width; gap < Infinity; gap *= 4) {
    const shifted = Envelope.of(layout.whole(projected, 1), n);
    for (let i = 0; i < n; i++) shifted.values[i * n + i] -= least - gap;
    if (shifted.factor() < 0) {
      return largestPairs((x) => shifted.solve(x), [n, count], random, excluded).vectors;
    }
  }
  throw new RangeError("Cannot decode the products: the estimate is not finite");
}
