// AssemblyScript. Tall systems, by the normal equations with iterative refinement.
//
// With the Gram matrix G = L·D·Lᵀ, the factor is s rows of W = L⁻¹, one of D⁻¹, one of diag(G⁻¹),
// and the estimate trace(G)·trace(G⁻¹) of G's condition. Rows are padded to whole pairs.

import { clearPairs, dots, subtract, subtractPairs } from "./vectors";

/** Beyond this condition of G, refinement is not sure to reach the accuracy of QR. */
const HOPELESS: f64 = 1e10;

let gram: i32 = 0;
let previousGram: i32 = 0;
let work: i32 = 0;
let list: i32 = 0;
let places: i32 = 0;
let sums: i32 = 0;
let previousRows: i32 = 0;
let previousCount: i32 = 0;

export function rowBytes(s: i32): i32 {
  return 8 * ((s + 1) & ~1);
}

/** Lays out the scratch space for lines of up to `widest` unknowns: 3·(widest + 6)² doubles. */
export function startJob(scratch: i32, widest: i32): void {
  const square = widest * rowBytes(widest);
  const vector = rowBytes(widest + 4);
  gram = scratch;
  previousGram = gram + square;
  work = previousGram + square;
  list = work + square;
  places = list + vector;
  sums = places + vector;
  previousCount = 0;
}

/** Fills `gram`. Neighbouring lines share most of their rows, and those products are copied. */
function buildGram(rows: i32, s: i32, bytes: i32): void {
  const stride = rowBytes(s);
  const oldStride = rowBytes(previousCount);
  const old = gram;
  gram = previousGram;
  previousGram = old;
  for (let u: i32 = 0, from: i32 = 0; u < s; u++) {
    let v = from;
    while (v < previousCount && load<i32>(previousRows + 4 * v) != load<i32>(rows + 4 * u)) v++;
    store<i32>(places + 4 * u, v < previousCount ? v : -1);
    if (v < previousCount) from = v + 1;
  }
  for (let u: i32 = 0; u < s; u++) {
    const place = load<i32>(places + 4 * u);
    if (place >= 0) {
      for (let v = u; v < s; v++) {
        const other = load<i32>(places + 4 * v);
        if (other >= 0) {
          store<f64>(gram + u * stride + 8 * v, load<f64>(old + place * oldStride + 8 * other));
        }
      }
      continue;
    }
    // A new row meets every old one, and the new ones up to itself.
    let count: i32 = 0;
    for (let v: i32 = 0; v < s; v++) {
      if (v <= u || load<i32>(places + 4 * v) >= 0) {
        store<i32>(list + 4 * count++, load<i32>(rows + 4 * v));
      }
    }
    dots(load<i32>(rows + 4 * u), list, count, bytes, sums);
    count = 0;
    for (let v: i32 = 0; v < s; v++) {
      if (v <= u || load<i32>(places + 4 * v) >= 0) {
        store<f64>(gram + min(u, v) * stride + 8 * max(u, v), load<f64>(sums + 8 * count++));
      }
    }
  }
  previousRows = rows;
  previousCount = s;
}

export function factorTall(rows: i32, s: i32, bytes: i32, factor: i32): void {
  buildGram(rows, s, bytes);
  const stride = rowBytes(s);
  const inverses = factor + s * stride;
  const spread = inverses + stride;
  clearPairs(factor, (s + 2) * stride);
  let trace: f64 = 0;
  for (let u: i32 = 0; u < s; u++) {
    const row = u * stride;
    for (let i = 8 * (u & ~1); i < stride; i += 16) {
      v128.store(work + row + i, v128.load(gram + row + i));
    }
    // What shares a pair with the upper triangle is never read, but stale bits there could be slow.
    if (u & 1) store<f64>(work + row + 8 * u - 8, 0);
    if (s & 1) store<f64>(work + row + 8 * s, 0);
    store<f64>(factor + row + 8 * u, 1);
    trace += load<f64>(gram + row + 8 * u);
  }
  let inverseTrace: f64 = 0;
  for (let k: i32 = 0; k < s; k++) {
    const pivotRow = work + k * stride;
    const inverseRow = factor + k * stride;
    const filled = rowBytes(k + 1);
    const inverse = 1 / load<f64>(pivotRow + 8 * k);
    if (!(inverse > 0)) inverseTrace = NaN;
    store<f64>(inverses + 8 * k, inverse);
    for (let i = k + 1; i < s; i++) {
      const multiplier = load<f64>(pivotRow + 8 * i) * inverse;
      const from = 8 * (i & ~1);
      subtractPairs(work + i * stride + from, multiplier, pivotRow + from, stride - from);
      subtractPairs(factor + i * stride, multiplier, inverseRow, filled);
    }
    for (let i: i32 = 0; i < filled; i += 16) {
      const w = v128.load(inverseRow + i);
      v128.store(
        spread + i,
        f64x2.add(v128.load(spread + i), f64x2.mul(f64x2.mul(w, w), f64x2.splat(inverse))),
      );
    }
  }
  for (let u: i32 = 0; u < s; u++) inverseTrace += load<f64>(spread + 8 * u);
  store<f64>(spread + stride, trace * inverseTrace);
}

/** Fits y by the rows: `work` gets the coefficients. Returns the squared norm of what is left. */
function project(rows: i32, s: i32, bytes: i32, factor: i32, y: i32): f64 {
  const stride = rowBytes(s);
  for (let u: i32 = 0; u < s; u++) store<i32>(list + 4 * u, load<i32>(rows + 4 * u));
  store<i32>(list + 4 * s, y);
  dots(y, list, s + 1, bytes, sums);
  let left = load<f64>(sums + 8 * s);
  clearPairs(work, stride);
  for (let k: i32 = 0; k < s; k++) {
    const row = factor + k * stride;
    const filled = rowBytes(k + 1);
    let pair = f64x2.splat(0);
    for (let i: i32 = 0; i < filled; i += 16) {
      pair = f64x2.add(pair, f64x2.mul(v128.load(row + i), v128.load(sums + i)));
    }
    const along = f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
    const weight = along * load<f64>(factor + s * stride + 8 * k);
    left -= along * weight;
    subtractPairs(work, -weight, row, filled);
  }
  return left;
}

/** Divides y by its largest entry, which it returns. */
function normalize(y: i32, bytes: i32): f64 {
  let most: f64 = 0;
  for (let i: i32 = 0; i < bytes; i += 8) most = max(most, abs(load<f64>(y + i)));
  for (let i: i32 = 0; most > 0 && i < bytes; i += 8) store<f64>(y + i, load<f64>(y + i) / most);
  return most;
}

/**
 * Writes the solution and its standard errors, and returns the deviation of the residual, or −1 if
 * the line must go to QR. Overwrites y.
 */
export function solveTall(
  rows: i32,
  s: i32,
  bytes: i32,
  factor: i32,
  y: i32,
  x: i32,
  errors: i32,
): f64 {
  const spread = factor + (s + 1) * rowBytes(s);
  const condition = load<f64>(spread + rowBytes(s));
  if (!(condition < HOPELESS)) return -1;
  let scale: f64 = 1;
  let left = project(rows, s, bytes, factor, y);
  if (!(load<f64>(sums + 8 * s) > 1e-200 && load<f64>(sums + 8 * s) < 1e200)) {
    scale = normalize(y, bytes);
    left = project(rows, s, bytes, factor, y);
  }
  // Where much is left unexplained, rounding is nothing beside the statistical error.
  const refinements = condition > 1e7
    ? 2
    : condition > 1e5 || left < 1e-6 * load<f64>(sums + 8 * s)
    ? 1
    : 0;
  for (let u: i32 = 0; u < s; u++) store<f64>(x + 8 * u, load<f64>(work + 8 * u));
  for (let pass = 0; pass < refinements; pass++) {
    for (let u: i32 = 0; u < s; u++) {
      subtract(y, load<f64>(work + 8 * u), load<i32>(rows + 4 * u), bytes);
    }
    left = project(rows, s, bytes, factor, y);
    subtract(x, -1, work, 8 * s);
  }
  const deviation = scale * sqrt(max(left, 0) / <f64> (bytes / 8 - s));
  for (let i: i32 = 0; i < 8 * s; i += 8) {
    store<f64>(x + i, scale * load<f64>(x + i));
    store<f64>(errors + i, deviation * sqrt(load<f64>(spread + i)));
  }
  return deviation;
}
