import { norm } from "./vectors.ts";

/**
 * Applies the reflection I − vvᵀ/beta to the vector that starts at `at` in x. The entries k to
 * q − 1 of v start at `from + k` in `vectors`; the earlier ones are zero.
 */
function reflect(
  vectors: Float64Array,
  from: number,
  beta: number,
  x: Float64Array,
  at: number,
  k: number,
  q: number,
): void {
  let dot = 0;
  for (let i = k; i < q; i++) dot += vectors[from + i] * x[at + i];
  dot /= beta;
  for (let i = k; i < q; i++) x[at + i] -= dot * vectors[from + i];
}

/**
 * Minimises ‖Gx − y‖ by Householder QR and returns that norm. This is the reference solver.
 *
 * @param g The s columns of G, each of length q ≥ s. Overwritten with the factorisation.
 * @param y The right-hand side. Its first s entries become x, not finite if G is singular.
 * @param spread If given, receives √diag((GᵀG)⁻¹): the standard errors for unit noise in y.
 * @param sides So many right-hand sides follow each other in y. The norm is that of the first.
 */
export function leastSquares(
  g: Float64Array,
  y: Float64Array,
  s: number,
  q: number,
  spread?: Float64Array,
  sides = 1,
): number {
  for (let k = 0; k < s; k++) {
    const column = k * q;
    const length = norm(g, column + k, column + q);
    const diagonal = g[column + k] > 0 ? -length : length;
    g[column + k] -= diagonal;
    const beta = -diagonal * g[column + k];
    for (let j = k + 1; j < s; j++) reflect(g, column, beta, g, j * q, k, q);
    for (let at = 0; at < sides * q; at += q) reflect(g, column, beta, y, at, k, q);
    g[column + k] = diagonal;
  }
  for (let at = 0; at < sides * q; at += q) {
    for (let k = s - 1; k >= 0; k--) {
      y[at + k] /= g[k * q + k];
      for (let i = 0; i < k; i++) y[at + i] -= g[k * q + i] * y[at + k];
    }
  }
  // (GᵀG)⁻¹ = R⁻¹R⁻ᵀ, so its diagonal holds the squared row norms of R⁻¹. Row k is worked out in
  // the part of `spread` that is still free.
  for (let k = 0; spread && k < s; k++) {
    for (let j = k; j < s; j++) {
      let sum = j === k ? 1 : 0;
      for (let i = k; i < j; i++) sum -= spread[i] * g[j * q + i];
      spread[j] = sum / g[j * q + j];
    }
    spread[k] = norm(spread, k, s);
  }
  return norm(y, s, q);
}
