import { maxAbs } from "./vectors.ts";

/**
 * A vector x with largest entry 1 and Ex = 0 up to rounding, or nothing if the columns of E are
 * independent. Elimination with pivoting runs until a column depends on those before it.
 *
 * @param rows The rows of E, each with largest entry about 1. Overwritten.
 */
export function nullVector(rows: Float64Array[], unknowns: number): Float64Array | undefined {
  for (let k = 0; k < unknowns; k++) {
    let best = k;
    for (let i = k; i < rows.length; i++) {
      if (Math.abs(rows[i][k]) > Math.abs(rows[best][k])) best = i;
    }
    if (k === rows.length || Math.abs(rows[best][k]) < 1e-12) return backSolve(rows, k, unknowns);
    [rows[k], rows[best]] = [rows[best], rows[k]];
    const pivot = rows[k];
    for (let i = k + 1; i < rows.length; i++) {
      const row = rows[i];
      const factor = row[k] / pivot[k];
      if (factor !== 0) { for (let j = k; j < unknowns; j++) row[j] -= factor * pivot[j]; }
    }
  }
}

function backSolve(upper: Float64Array[], free: number, unknowns: number): Float64Array {
  let x = new Float64Array(unknowns);
  x[free] = 1;
  for (let i = free - 1; i >= 0; i--) {
    for (let j = i + 1; j <= free; j++) x[i] -= upper[i][j] * x[j] / upper[i][i];
    // The entries can grow exponentially along a chain.
    const size = maxAbs(x);
    if (size > 1) x = x.map((value) => value / size);
  }
  return x;
}
