// AssemblyScript. Square systems, by LU with partial pivoting. The factor is s columns and then
// the s pivot rows.

import { copy, swap } from "./vectors";

/** target −= factor·source from byte `from` on. Scalar: these vectors are short and unaligned. */
function eliminate(target: i32, factor: f64, source: i32, from: i32, to: i32): void {
  for (let i = from; i < to; i += 8) {
    store<f64>(target + i, load<f64>(target + i) - factor * load<f64>(source + i));
  }
}

export function factorSquare(rows: i32, s: i32, factor: i32): void {
  const bytes = 8 * s;
  const end = factor + s * bytes;
  for (let u: i32 = 0; u < s; u++) copy(factor + u * bytes, load<i32>(rows + 4 * u), bytes);
  for (let k: i32 = 0, column = factor; k < bytes; k += 8, column += bytes) {
    let best = k;
    let size = abs(load<f64>(column + k));
    for (let i = k + 8; i < bytes; i += 8) {
      const next = abs(load<f64>(column + i));
      best = select<i32>(i, best, next > size);
      size = select<f64>(next, size, next > size);
    }
    store<i32>(end + k, best);
    // Earlier columns keep their order: the solve swaps as it goes.
    swap(column + k, column + best);
    const inverse = 1 / load<f64>(column + k);
    store<f64>(column + k, inverse);
    for (let other = column + bytes; other < end; other += bytes) {
      swap(other + k, other + best);
      eliminate(other, load<f64>(other + k) * inverse, column, k + 8, bytes);
    }
  }
}

/** Overwrites y. */
export function solveSquare(s: i32, factor: i32, y: i32, x: i32): void {
  const bytes = 8 * s;
  const end = factor + s * bytes;
  for (let k: i32 = 0, column = factor; k < bytes; k += 8, column += bytes) {
    swap(y + k, y + load<i32>(end + k));
    eliminate(y, load<f64>(y + k) * load<f64>(column + k), column, k + 8, bytes);
  }
  for (let k = bytes, column = end; k > 0;) {
    k -= 8;
    column -= bytes;
    const value = load<f64>(y + k) * load<f64>(column + k);
    store<f64>(x + k, value);
    eliminate(y, value, column, 0, k);
  }
}
