// Positive definite systems, by Cholesky's factorisation.

import { newDoubles } from "./allocate.ts";
import { runDot } from "./vectors.ts";

/** The lower triangle of a symmetric matrix whose row k is zero before `firsts[k]`. Its Cholesky factor L is too. */
export class Envelope {
  /** Entry (k, l) is `values[offsets[k] + l]`. */
  readonly offsets: Int32Array;
  readonly values: Float64Array;

  /** With `square`, it is a view of that row-major matrix. Without, it has storage of its own. */
  constructor(readonly firsts: Int32Array, square?: Float64Array) {
    let length = 0;
    this.offsets = firsts.map((first, k) =>
      square ? k * firsts.length : (length += k + 1 - first) - k - 1
    );
    this.values = square ?? newDoubles(length);
  }

  /** The whole lower triangle of an m×m matrix. */
  static of(square: Float64Array, m: number): Envelope {
    return new Envelope(new Int32Array(m), square);
  }

  /** Factors in place. Returns the first row whose pivot is at most `least` times its diagonal entry, or −1. */
  factor(least = 0): number {
    const { firsts, offsets, values } = this;
    for (let k = 0; k < firsts.length; k++) {
      for (let l = firsts[k], row = offsets[k]; l <= k; l++) {
        const from = Math.max(firsts[k], firsts[l]), other = offsets[l];
        const rest = values[row + l] - runDot(values, row + from, values, other + from, l - from);
        if (l === k && !(rest > least * values[row + k])) return k;
        values[row + l] = l < k ? rest / values[other + l] : Math.sqrt(rest);
      }
    }
    return -1;
  }

  /** Replaces the vector that starts at `at` in x by L⁻¹ times it. */
  forward(x: Float64Array, at = 0): void {
    const { firsts, offsets, values } = this;
    for (let k = 0; k < firsts.length; k++) {
      const known = runDot(values, offsets[k] + firsts[k], x, at + firsts[k], k - firsts[k]);
      x[at + k] = (x[at + k] - known) / values[offsets[k] + k];
    }
  }

  /** Replaces x by (L·Lᵀ)⁻¹x. */
  solve(x: Float64Array): Float64Array {
    const { firsts, offsets, values } = this;
    this.forward(x);
    for (let k = x.length - 1; k >= 0; k--) {
      const row = offsets[k], xk = x[k] /= values[row + k];
      for (let l = firsts[k]; l < k; l++) x[l] -= values[row + l] * xk;
    }
    return x;
  }
}
