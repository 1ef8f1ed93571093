import { newDoubles } from "./allocate.ts";

/** The lower triangle of a symmetric matrix whose row k is zero before `firsts[k]`. Its Cholesky factor is too. */
export class Envelope {
  /** Entry (k, l) is `values[offsets[k] + l]`. */
  readonly offsets: Int32Array;
  readonly values: Float64Array;

  constructor(readonly firsts: Int32Array) {
    let length = 0;
    this.offsets = Int32Array.from(firsts, (first, k) => (length += k + 1 - first) - k - 1);
    this.values = newDoubles(length);
  }

  /** Factors in place. Returns the first row that depends on those before it, or −1. */
  factor(): number {
    const { firsts, offsets, values } = this;
    for (let k = 0; k < firsts.length; k++) {
      const row = offsets[k];
      for (let l = firsts[k]; l <= k; l++) {
        const other = offsets[l];
        let rest = values[row + l];
        for (let t = Math.max(firsts[k], firsts[l]); t < l; t++) {
          rest -= values[row + t] * values[other + t];
        }
        if (l === k && !(rest > 1e-13 * values[row + k])) return k;
        values[row + l] = l < k ? rest / values[other + l] : Math.sqrt(rest);
      }
    }
    return -1;
  }

  /** Overwrites x with the solution for it, once the matrix is factored. */
  solve(x: Float64Array): Float64Array {
    const { firsts, offsets, values } = this;
    for (let k = 0; k < x.length; k++) {
      for (let l = firsts[k]; l < k; l++) x[k] -= values[offsets[k] + l] * x[l];
      x[k] /= values[offsets[k] + k];
    }
    for (let k = x.length - 1; k >= 0; k--) {
      x[k] /= values[offsets[k] + k];
      for (let l = firsts[k]; l < k; l++) x[l] -= values[offsets[k] + l] * x[k];
    }
    return x;
  }
}
