// Products of sparse values with row-major blocks of q vectors.

import { addRow } from "../numeric/add.ts";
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
    } else {
      for (let e = start; e < end; e++) addRow(out, i * q, values[e], x, columnIndices[e] * q, q);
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
      addRow(out, columnIndices[e] * q, values[e], y, i * q, q);
    }
  }
  return out;
}
