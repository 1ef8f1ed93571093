// Newton's method, the same for every source of Jacobians.

import type { SparseMatrix } from "sparsepeel";
import {
  backwardEuler,
  bordered,
  brusselator,
  collocation,
  powerFlow,
  type Problem,
  robertson,
  stiffBar,
} from "./problems.ts";

/** Dense elimination with partial pivoting, on rows scaled to a largest entry of 1. */
function solve(J: SparseMatrix, b: Float64Array): Float64Array {
  const { data } = J.toDense();
  const n = b.length;
  const rows = Array.from(b, (bi, i) => {
    const row = Float64Array.of(...data.subarray(i * n, (i + 1) * n), bi);
    const size = Math.max(...row.subarray(0, n).map(Math.abs));
    return row.map((value) => value / size);
  });
  for (let k = 0; k < n; k++) {
    const best = rows.reduce(
      (best, row, i) => i > k && Math.abs(row[k]) > Math.abs(rows[best][k]) ? i : best,
      k,
    );
    [rows[k], rows[best]] = [rows[best], rows[k]];
    for (const row of rows.slice(k + 1)) {
      const [factor, pivot] = [row[k] / rows[k][k], rows[k]];
      for (let j = k; factor !== 0 && j <= n; j++) row[j] -= factor * pivot[j];
    }
  }
  const x = new Float64Array(n);
  for (let k = n - 1; k >= 0; k--) {
    x[k] = (rows[k][n] - x.reduce((sum, xj, j) => sum + rows[k][j] * xj, 0)) / rows[k][k];
  }
  return x;
}

/** The Jacobian of a problem at x, where its value is known. */
export type Source = (
  problem: Problem,
  x: Float64Array,
  value: Float64Array,
) => SparseMatrix | Promise<SparseMatrix>;

/** Iterates until no variable moves by more than 1e-8 of its size plus `floor`, or 60 times. */
export async function newton(
  problem: Problem,
  source: Source,
  floor = 1e-10,
): Promise<Float64Array> {
  let x = problem.start;
  for (let iteration = 0; iteration < 60; iteration++) {
    const value = problem.f(x);
    const step = solve(await source(problem, x, value), value);
    x = x.map((xj, j) => xj - step[j]);
    if (step.every((dx, j) => Math.abs(dx) <= 1e-8 * Math.abs(x[j]) + floor)) break;
  }
  return x;
}

/** Robertson's reactions by 50 steps of backward Euler, from 1e-4 to 4e10 long. */
export async function robertsonRun(source: Source): Promise<Float64Array> {
  const rates = robertson();
  let y = rates.start;
  for (let k = 0; k < 50; k++) {
    y = await newton(backwardEuler(rates, y, 1e-4 * 1.985 ** k), source, 1e-24);
  }
  return y;
}

const implicitStep = (rates: Problem): Problem => backwardEuler(rates, rates.start, 0.1);

/** Six solves, each of which returns its solution. */
export const SOLVES: Record<string, (source: Source) => Promise<Float64Array>> = {
  "Stiff bar": (source) => newton(stiffBar(), source),
  "Robertson": robertsonRun,
  "Brusselator": (source) => newton(implicitStep(brusselator(16)), source),
  "Bordered system": (source) => newton(bordered(), source),
  "Collocation": (source) => newton(collocation(), source),
  "Power flow": (source) => newton(powerFlow(), source),
};
