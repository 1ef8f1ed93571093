// Products of sparse values with row-major blocks of q vectors.

import { newDoubles } from "../numeric/allocate.ts";
import type { Pattern } from "./pattern.ts";

/** Adds AX to `out`, which it returns. */
export function multiply(
  { shape: [m], rowStarts, columnIndices }: Pattern,
  values: Float64Array,
  x: Float64Array,
  q = 1,
  out: Float64Array = newDoubles(m * q),
): Float64Array {
  for (let i = 0; i < m; i++) {
    const start = rowStarts[i];
    const end = rowStarts[i + 1];
    if (q === 1) {
      let sum = 0;
      for (let e = start; e < end; e++) sum += values[e] * x[columnIndices[e]];
      out[i] += sum;
      continue;
    }
    // Four sums stay in registers.
    let k = 0;
    for (; k + 3 < q; k += 4) {
      let a = 0, b = 0, c = 0, d = 0;
      for (let e = start; e < end; e++) {
        const value = values[e], at = columnIndices[e] * q + k;
        a += value * x[at], b += value * x[at + 1], c += value * x[at + 2], d += value * x[at + 3];
      }
      const at = i * q + k;
      out[at] += a, out[at + 1] += b, out[at + 2] += c, out[at + 3] += d;
    }
    for (; k < q; k++) {
      let sum = 0;
      for (let e = start; e < end; e++) sum += values[e] * x[columnIndices[e] * q + k];
      out[i * q + k] += sum;
    }
  }
  return out;
}

/** Adds AᵀY to `out`, which it returns. */
export function multiplyTransposed(
  { shape: [m, n], rowStarts, columnIndices }: Pattern,
  values: Float64Array,
  y: Float64Array,
  q = 1,
  out: Float64Array = newDoubles(n * q),
): Float64Array {
  for (let i = 0; i < m; i++) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const value = values[e], at = columnIndices[e] * q;
      for (let k = 0; k < q; k++) out[at + k] += value * y[i * q + k];
    }
  }
  return out;
}
