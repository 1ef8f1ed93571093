// AssemblyScript. Prony's method for moments mₜ = Σ aⱼ·Tₜ(xⱼ), with Chebyshev polynomials Tₜ.
//
// H[i][k] = (mᵢ₊ₖ + m|ᵢ₋ₖ|)/2 = Σ aⱼ·Tᵢ(xⱼ)·Tₖ(xⱼ). Once the columns T(xⱼ) of the known nodes are
// projected out, its rows span the T(xⱼ) of the others. On that span, x·Tₖ = (Tₖ₊₁ + T|ₖ₋₁|)/2 is a
// linear map whose eigenvalues are the nodes.

import { realEigenvalues } from "./eigenvalues";
import { backSubstitute, dot, eliminate } from "./householder";
import { copy, swap } from "./vectors";

/** Pivoted QR on the columns after the known ones, until what is left is below `floor`. Returns the rank. */
function factor(g: i32, ld: i32, known: i32, count: i32, most: i32, floor: f64, order: i32): i32 {
  for (let rank: i32 = 0; rank < most; rank++) {
    const k = known + rank;
    let pivot = k, largest: f64 = 0;
    for (let j = k; j < known + count; j++) {
      const size = dot(g + j * ld + 8 * k, g + j * ld + 8 * k, ld - 8 * k);
      if (size > largest) {
        largest = size;
        pivot = j;
      }
    }
    if (!(largest > floor * floor * (ld / 8))) return rank;
    for (let i = 8 * known; i < ld; i += 8) swap(g + k * ld + i, g + pivot * ld + i);
    swap(order + 8 * rank, order + 8 * (pivot - known));
    eliminate(g, ld, k, known + count);
  }
  return most;
}

/**
 * Finds the nodes behind `length` moments, beyond the `known` ones, whose own moments follow them in
 * memory. Returns their number. `floor` is the noise of a moment. `out` has room for `length`
 * numbers, and `work` for 2·(length + 2)².
 */
export function locateNodes(
  moments: i32,
  length: i32,
  known: i32,
  floor: f64,
  out: i32,
  work: i32,
): i32 {
  const count = (length - known) / 2 + 1, ld = 8 * (length + 1 - count);
  const order = work, basis = order + 8 * count, g = basis + 8 * count;
  for (let j: i32 = 0; j < known; j++) copy(g + j * ld, moments + 8 * length * (j + 1), ld);
  for (let k: i32 = 0; k < count; k++) {
    store<f64>(order + 8 * k, k);
    for (let i: i32 = 0; i < ld; i += 8) {
      const sum = load<f64>(moments + i + 8 * k) + load<f64>(moments + abs(i - 8 * k));
      store<f64>(g + (known + k) * ld + i, sum / 2);
    }
  }
  for (let k: i32 = 0; k < known; k++) eliminate(g, ld, k, known + count);
  const rank = factor(g, ld, known, count, count - 1, floor, order);

  const pencil = g + (known + count) * ld, height = 8 * (count - 1);
  for (let r: i32 = 0; r < rank; r++) {
    const row = g + known * ld + 8 * (known + r), scale = 1 / load<f64>(row + r * ld);
    for (let k: i32 = 0; k < count; k++) {
      const place = <i32> load<f64>(order + 8 * k);
      store<f64>(basis + 8 * place, k < r ? 0 : scale * load<f64>(row + k * ld));
    }
    for (let k: i32 = 0; k < height; k += 8) {
      store<f64>(pencil + r * height + k, load<f64>(basis + k));
      const sum = load<f64>(basis + k + 8) + load<f64>(basis + abs(k - 8));
      store<f64>(pencil + (rank + r) * height + k, sum / 2);
    }
  }
  for (let k: i32 = 0; k < rank; k++) eliminate(pencil, height, k, 2 * rank);
  for (let k = rank; k < 2 * rank; k++) backSubstitute(pencil, height, rank, pencil + k * height);
  realEigenvalues(pencil + rank * height, height, rank, out);
  return rank;
}
