// Independent answers, by the plainest means. Nothing here uses the library's arithmetic.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Pattern } from "sparsepeel";
import { uniform } from "./uniform.ts";

export { uniform };

export const seeded = (numRuns = 200) => ({ seed: 20260101, numRuns });

export function normal(seed) {
  const next = uniform(seed);
  return () => Math.sqrt(-2 * Math.log(1 - next())) * Math.cos(2 * Math.PI * next());
}

/** A seeded property: `holds` gets uniform numbers and their seed, which a failure names. */
export function forSeeds(runs, holds) {
  const seeds = fc.noShrink(fc.nat(1e6));
  return fc.assert(
    fc.property(seeds, async (seed) => void await holds(uniform(seed), seed)),
    seeded(runs),
  );
}

export function shuffled(n, seed) {
  const next = uniform(seed);
  return Array.from({ length: n }, (_, i) => [next(), i]).sort((a, b) => a[0] - b[0]).map((p) =>
    p[1]
  );
}

export function entriesOf(S) {
  const { rows, columns } = S.toCoordinates();
  return Array.from(rows, (i, e) => [i, columns[e]]);
}

export function patternOf(shape, entries) {
  return Pattern.fromCoordinates(shape, entries.map((e) => e[0]), entries.map((e) => e[1]));
}

/** Rectangular patterns of any density, with empty lines and empty shapes among them. */
export function anyPattern(most) {
  return fc.tuple(fc.nat(most), fc.nat(most), fc.nat(10), fc.nat(1e6)).map(
    ([m, n, tenths, seed]) => {
      const next = uniform(seed);
      const all = Array.from({ length: m * n }, (_, k) => [Math.floor(k / n), k % n]);
      return patternOf([m, n], all.filter(() => 10 * next() < tenths));
    },
  );
}

export function anySymmetricPattern(most) {
  return anyPattern(most).map((S) => {
    const n = Math.min(...S.shape);
    const lower = entriesOf(S).filter(([i, j]) => j <= i && i < n);
    return patternOf([n, n], [...lower, ...lower.map(([i, j]) => [j, i])]);
  });
}

/** An operator over [row, column, value] triples that counts its own products. */
export function tripleOperator([m, n], triples, extra = {}) {
  const rows = Int32Array.from(triples, (t) => t[0]);
  const columns = Int32Array.from(triples, (t) => t[1]);
  const values = Float64Array.from(triples, (t) => t[2]);
  return countingProducts([m, n], rows, columns, values, extra);
}

function countingProducts([m, n], rows, columns, values, extra) {
  const product = (to, from, length) => (x) => {
    A.products++;
    const y = new Float64Array(length);
    for (let e = 0; e < values.length; e++) y[to[e]] += values[e] * x[from[e]];
    return y;
  };
  const A = {
    shape: [m, n],
    products: 0,
    matvec: product(rows, columns, m),
    rmatvec: product(columns, rows, n),
    ...extra,
  };
  return A;
}

/** The same for a SparseMatrix. */
export function counted(matrix, extra = {}) {
  const { rows, columns } = matrix.pattern.toCoordinates();
  return countingProducts(matrix.shape, rows, columns, matrix.values, extra);
}

export function triplesOf(matrix) {
  return entriesOf(matrix.pattern).map(([i, j], e) => [i, j, matrix.values[e]]);
}

/** ‖B − A‖/‖A‖ for two matrices on one pattern, at any scale. */
export function relativeError(B, A) {
  assert.ok(B.pattern.equals(A.pattern));
  const [a, b] = [A.values, B.values];
  const scale = a.reduce((most, x) => Math.max(most, Math.abs(x)), 0) || 1;
  let [error, size] = [0, 0];
  for (let e = 0; e < a.length; e++) {
    error += ((b[e] - a[e]) / scale) ** 2;
    size += (a[e] / scale) ** 2;
  }
  return error === 0 ? 0 : Math.sqrt(error / size);
}

export { worstRowError as rowError } from "./inputs.ts";

/** The rank of a small matrix, by elimination with full pivoting. */
export function rank(matrix) {
  let rows = matrix.map((row) => [...row]);
  for (let found = 0;; found++) {
    let [pivot, column, size] = [null, 0, 1e-9];
    for (const row of rows) {
      row.forEach((x, j) => Math.abs(x) > size && ([pivot, column, size] = [row, j, Math.abs(x)]));
    }
    if (!pivot) return found;
    rows = rows.filter((row) => row !== pivot)
      .map((row) => row.map((x, j) => x - row[column] / pivot[column] * pivot[j]));
  }
}

export function assertAtMost(value, limit, what = "value") {
  assert.ok(value <= limit, `${what} is ${value}, above ${limit}`);
}

export function assertBetween(value, least, most, what = "value") {
  assert.ok(least <= value && value <= most, `${what} is ${value}, outside [${least}, ${most}]`);
}

/** The error that a promise rejects with. */
export function rejection(promise) {
  return promise.then(() => assert.fail("expected an error"), (error) => error);
}
