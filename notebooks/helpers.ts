// What the notebooks share: small numerical tools and test problems. None of it is part of the library.

import { gaussianSketch, Pattern, patterns, type Series, SparseMatrix } from "../mod.ts";

type LinearMap = (x: Float64Array) => Float64Array | Promise<Float64Array>;

export const range = (length: number): number[] => Array.from({ length }, (_, k) => k);
export const vector = (length: number, entry: (i: number) => number): Float64Array =>
  new Float64Array(length).map((_, i) => entry(i));
export const mean = (values: number[]): number =>
  values.reduce((sum, value) => sum + value) / values.length;
export const dot = (a: Float64Array, b: Float64Array): number =>
  a.reduce((sum, value, i) => sum + value * b[i], 0);

/** The power p of the law y = c·xᵖ that fits best. */
export function power({ x, y }: Pick<Series, "x" | "y">): number {
  const [u, v] = [x.map(Math.log), y.map(Math.log)];
  const [meanU, meanV] = [mean(u), mean(v)];
  return mean(u.map((uk, k) => (uk - meanU) * (v[k] - meanV))) /
    mean(u.map((uk) => (uk - meanU) ** 2));
}

/** A dashed curve. */
export function theory(name: string, x: readonly number[], law: (x: number) => number): Series {
  return { name, x, y: x.map(law), style: "theory" };
}

/** Conjugate gradients. Returns x and the relative residual of each iteration. */
export async function conjugateGradients(
  multiply: LinearMap,
  b: Float64Array,
  tolerance: number,
  precondition = (r: Float64Array): Float64Array => r,
): Promise<{ x: Float64Array; residuals: number[] }> {
  let [x, r, p]: Float64Array[] = [new Float64Array(b.length), b, new Float64Array(b.length)];
  const residuals = [1];
  for (let previous = Infinity; residuals.at(-1)! > tolerance;) {
    const z = precondition(r);
    const current = dot(r, z);
    p = z.map((value, i) => value + current / previous * p[i]);
    const image = await multiply(p);
    const stride = current / dot(p, image);
    [x, r] = [x.map((t, i) => t + stride * p[i]), r.map((t, i) => t - stride * image[i])];
    residuals.push(Math.sqrt(dot(r, r) / dot(b, b)));
    previous = current;
  }
  return { x, residuals };
}

/** The rank of some rows, by elimination with complete pivoting. */
export function rank(rows: number[][]): number {
  for (let found = 0;; found++) {
    let [pivot, column, size] = [-1, 0, 1e-9];
    rows.forEach((row, i) =>
      row.forEach((x, j) => Math.abs(x) > size && ([pivot, column, size] = [i, j, Math.abs(x)]))
    );
    if (pivot < 0) return found;
    const top = rows[pivot];
    rows = rows.filter((row) => row !== top).map((row) =>
      row.map((x, j) => x - row[column] / top[column] * top[j])
    );
  }
}

/** The equations that a right and b left Gaussian queries give for the entries of a pattern. */
export function equations(S: Pattern, a: number, b: number): number[][] {
  const { rows, columns } = S.toCoordinates();
  return [[a, rows, columns] as const, [b, columns, rows] as const].flatMap(
    ([count, line, crossing], side) => {
      const Q = gaussianSketch(S.shape[1 - side], count, { seed: side });
      return range(S.shape[side]).flatMap((i) =>
        range(count).map((k) => Array.from(line, (own, e) => own === i ? Q.get(crossing[e], k) : 0))
      );
    },
  );
}

/** The entries where some rows and some columns cross. */
export function crossing(shape: readonly number[], rows: number[], columns: number[]): Pattern {
  return Pattern.fromCoordinates(
    shape,
    rows.flatMap((i) => columns.map(() => i)),
    rows.flatMap(() => columns),
  );
}

/** Random values on S and outside it. */
export function noisyProblem(
  S: Pattern,
  outside = patterns.random(S.shape, 20 * S.shape[0]),
): { A: SparseMatrix; S: Pattern } {
  return { A: SparseMatrix.random(S.union(outside)), S };
}

/** Solves with a banded positive definite matrix, by its Cholesky factor. L[i][k] is its entry (i, i − k). */
export function bandSolver(B: SparseMatrix, half: number): (b: Float64Array) => Float64Array {
  const L = range(B.shape[0]).map(() => new Float64Array(half + 1));
  L.forEach((row, i) => {
    for (let k = Math.min(i, half); k >= 0; k--) {
      let rest = B.get(i, i - k);
      for (let t = k + 1; t <= Math.min(i, half); t++) rest -= row[t] * L[i - k][t - k];
      if (k === 0 && rest <= 0) throw new RangeError("The band is not positive definite");
      row[k] = k > 0 ? rest / L[i - k][0] : Math.sqrt(rest);
    }
  });
  return (b) => {
    const y = b.slice();
    for (let i = 0; i < y.length; i++) {
      for (let k = 1; k <= Math.min(i, half); k++) y[i] -= L[i][k] * y[i - k];
      y[i] /= L[i][0];
    }
    for (let i = y.length - 1; i >= 0; i--) {
      y[i] /= L[i][0];
      for (let k = 1; k <= Math.min(i, half); k++) y[i - k] -= L[i][k] * y[i];
    }
    return y;
  };
}

/** Plain probing: reads a symmetric band off the sums of every k-th column. */
export async function probeBand(matvec: LinearMap, S: Pattern, k: number): Promise<SparseMatrix> {
  const sums: Float64Array[] = [];
  for (const color of range(k)) {
    sums.push(await matvec(vector(S.shape[1], (j) => +(j % k === color))));
  }
  return SparseMatrix.fromFunction(S, (i, j) => (sums[j % k][i] + sums[i % k][j]) / 2);
}
