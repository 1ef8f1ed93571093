// AssemblyScript. Householder QR of column-major matrices whose columns are `ld` bytes apart.

import { subtract } from "./vectors";

export function dot(a: i32, b: i32, bytes: i32): f64 {
  const paired = bytes & ~15;
  let sums = f64x2.splat(0);
  for (let i: i32 = 0; i < paired; i += 16) {
    sums = f64x2.add(sums, f64x2.mul(v128.load(a + i), v128.load(b + i)));
  }
  const sum = f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
  return paired < bytes ? sum + load<f64>(a + paired) * load<f64>(b + paired) : sum;
}

/** Reflects the columns from k on, so that column k is as if zero below its diagonal. */
export function eliminate(g: i32, ld: i32, k: i32, columns: i32): void {
  const v = g + k * ld + 8 * k, bytes = ld - 8 * k;
  const length = sqrt(dot(v, v, bytes));
  if (length == 0) return;
  const diagonal = load<f64>(v) > 0 ? -length : length;
  store<f64>(v, load<f64>(v) - diagonal);
  const scale = -1 / (diagonal * load<f64>(v));
  for (let j = k + 1, x = v + ld; j < columns; j++, x += ld) {
    subtract(x, scale * dot(v, x, bytes), v, bytes);
  }
  store<f64>(v, diagonal);
}

/** Solves Rx = y in place, for the triangle of the first s columns. */
export function backSubstitute(g: i32, ld: i32, s: i32, y: i32): void {
  for (let k = s - 1; k >= 0; k--) {
    const x = load<f64>(y + 8 * k) / load<f64>(g + k * ld + 8 * k);
    store<f64>(y + 8 * k, x);
    subtract(y, x, g + k * ld, 8 * k);
  }
}

/** Least squares with s columns of length q. The column after them is y, and starts with x afterwards. Returns the residual. */
export function fitColumns(g: i32, q: i32, s: i32): f64 {
  const ld = 8 * q, y = g + s * ld;
  for (let k: i32 = 0; k < s; k++) eliminate(g, ld, k, s + 1);
  backSubstitute(g, ld, s, y);
  return sqrt(dot(y + 8 * s, y + 8 * s, ld - 8 * s));
}

/** After a fit: the standard errors for unit noise, which are the row norms of R⁻¹. */
export function spreadOfFit(g: i32, q: i32, s: i32, out: i32): void {
  for (let k: i32 = 0; k < s; k++) {
    const row = out + 8 * k;
    for (let j = k; j < s; j++) {
      const column = g + 8 * (j * q + k), done = 8 * (j - k);
      store<f64>(row + done, (<f64> (j == k) - dot(row, column, done)) / load<f64>(column + done));
    }
    store<f64>(row, sqrt(dot(row, row, 8 * (s - k))));
  }
}
