// AssemblyScript. The eigenvalues of a small real matrix, by Francis's double-shift QR steps.

import { swap } from "./vectors";

let base: i32 = 0, stride: i32 = 0;

function at(i: i32, j: i32): i32 {
  return base + i * stride + 8 * j;
}

function entry(i: i32, j: i32): f64 {
  return load<f64>(at(i, j));
}

/** A similarity by elimination with pivoting, which leaves zeros below the subdiagonal. */
function toHessenberg(n: i32): void {
  for (let k: i32 = 1; k < n - 1; k++) {
    let pivot = k;
    for (let i = k + 1; i < n; i++) if (abs(entry(i, k - 1)) > abs(entry(pivot, k - 1))) pivot = i;
    for (let j: i32 = 0; j < n; j++) swap(at(k, j), at(pivot, j));
    for (let i: i32 = 0; i < n; i++) swap(at(i, k), at(i, pivot));
    if (entry(k, k - 1) == 0) continue;
    for (let i = k + 1; i < n; i++) {
      const factor = entry(i, k - 1) / entry(k, k - 1);
      store<f64>(at(i, k - 1), 0);
      for (let j = k; j < n; j++) store<f64>(at(i, j), entry(i, j) - factor * entry(k, j));
      for (let j: i32 = 0; j < n; j++) store<f64>(at(j, k), entry(j, k) + factor * entry(j, i));
    }
  }
}

/** Applies I − τ(1, u, v)(1, u, v)ᵀ to `count` triples whose members are `gap` bytes apart. */
function reflect(p: i32, gap: i32, next: i32, count: i32, tau: f64, u: f64, v: f64): void {
  for (; count > 0; count--, p += next) {
    let sum = load<f64>(p) + u * load<f64>(p + gap);
    if (v != 0) {
      sum += v * load<f64>(p + 2 * gap);
      store<f64>(p + 2 * gap, load<f64>(p + 2 * gap) - tau * sum * v);
    }
    store<f64>(p, load<f64>(p) - tau * sum);
    store<f64>(p + gap, load<f64>(p + gap) - tau * sum * u);
  }
}

/** One step on the block from `low` to `high`, with two shifts of the given sum and product. */
function chaseBulge(low: i32, high: i32, sum: f64, product: f64): void {
  const corner = entry(low, low), below = entry(low + 1, low);
  let x = corner * (corner - sum) + entry(low, low + 1) * below + product;
  let y = below * (corner + entry(low + 1, low + 1) - sum);
  let z = below * entry(low + 2, low + 1);
  for (let k = low; k < high; k++) {
    if (k > low) {
      x = entry(k, k - 1);
      y = entry(k + 1, k - 1);
      z = k + 2 <= high ? entry(k + 2, k - 1) : 0;
    }
    const length = copysign(sqrt(x * x + y * y + z * z), x);
    if (length == 0) continue;
    const head = x + length, tau = head / length, first = max(low, k - 1);
    reflect(at(k, first), stride, 8, high - first + 1, tau, y / head, z / head);
    reflect(at(low, k), 8, stride, min(high, k + 3) - low + 1, tau, y / head, z / head);
    if (k > low) {
      store<f64>(at(k + 1, k - 1), 0);
      if (k + 2 <= high) store<f64>(at(k + 2, k - 1), 0);
    }
  }
}

/**
 * Writes the n eigenvalues to `out`, and destroys the matrix. They are expected to be real and at
 * most 1 in size. A pair a ± bi stands for two near ones that noise has merged, and gives a ± b.
 */
export function realEigenvalues(matrix: i32, ld: i32, n: i32, out: i32): void {
  base = matrix;
  stride = ld;
  toHessenberg(n);
  let high = n - 1, steps: i32 = 0;
  while (high >= 0) {
    let low = high;
    while (low > 0 && abs(entry(low, low - 1)) > 1e-15) low--;
    if (low == high) {
      store<f64>(out + 8 * high, entry(high, high));
      high--;
      steps = 0;
      continue;
    }
    const a = entry(high - 1, high - 1), d = entry(high, high);
    const bc = entry(high - 1, high) * entry(high, high - 1);
    if (low == high - 1 || ++steps > 40) {
      const gap = sqrt(abs((a - d) * (a - d) / 4 + bc));
      store<f64>(out + 8 * high, (a + d) / 2 + gap);
      store<f64>(out + 8 * high - 8, (a + d) / 2 - gap);
      high -= 2;
      steps = 0;
    } else if (steps % 10 == 0) chaseBulge(low, high, 0.7 + d, 0.1 * d);
    else chaseBulge(low, high, a + d, a * d - bc);
  }
}
