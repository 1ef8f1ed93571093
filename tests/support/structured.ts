// Dense test matrices with decay, low rank, both or neither. Each is an operator whose entries on a
// pattern are worked out from its columns.

import { existsSync } from "node:fs";
import {
  type Approximation,
  inverse,
  type Operator,
  Pattern,
  patterns,
  readMatrixMarket,
  SparseMatrix,
} from "sparsepeel";
import { gaussians } from "../../lib/base/numeric/gaussian.ts";
import { Random } from "../../lib/base/numeric/random.ts";
import { sparseLu } from "../../lib/base/operator/adapters/sparse_lu.ts";
import { hasShared, SHARED, sharedMatrix } from "./shared.ts";

export interface Case {
  A: Operator;
  pattern: Pattern;
  graph?: Pattern;
  /** S∘A. */
  wanted: SparseMatrix;
}

type Multiply = (x: Float64Array) => Float64Array | Promise<Float64Array>;

/** The operator of a dense row-major matrix. */
export function denseCase(
  data: Float64Array,
  pattern: Pattern,
  symmetric: boolean,
  graph?: Pattern,
): Case {
  const [m, n] = pattern.shape;
  const matvec = (x: Float64Array): Float64Array => {
    const y = new Float64Array(m);
    const used = [...x.keys()].filter((j) => x[j] !== 0);
    for (let i = 0; i < m; i++) for (const j of used) y[i] += data[i * n + j] * x[j];
    return y;
  };
  const rmatvec = (y: Float64Array): Float64Array => {
    const x = new Float64Array(n);
    for (let i = 0; i < m; i++) for (let j = 0; j < n; j++) x[j] += data[i * n + j] * y[i];
    return x;
  };
  return {
    A: { shape: [m, n], symmetric, matvec, rmatvec },
    pattern,
    graph,
    wanted: SparseMatrix.fromFunction(pattern, (i, j) => data[i * n + j]),
  };
}

export function entriesBy(
  [m, n]: readonly number[],
  entry: (i: number, j: number) => number,
): Float64Array {
  return new Float64Array(m * n).map((_, at) => entry(Math.floor(at / n), at % n));
}

async function columnsOf(n: number, multiply: Multiply): Promise<Float64Array> {
  const data = new Float64Array(n * n);
  for (let j = 0; j < n; j++) {
    (await multiply(new Float64Array(n).fill(1, j, j + 1))).forEach((value, i) =>
      data[i * n + j] = value
    );
  }
  return data;
}

/** The inverse of `shift` on the diagonal, with `below` and `above` elsewhere on a graph. */
function inverted(graph: Pattern, shift: number, below = -1, above = -1): Promise<Float64Array> {
  const M = SparseMatrix.fromFunction(graph, (i, j) => i === j ? shift : j < i ? below : above);
  return columnsOf(graph.shape[0], inverse(M, { tolerance: 1e-13 }).matvec);
}

const N = 1000;
const [T, G, BAND] = [patterns.banded(N, 3), patterns.grid2d(40), patterns.banded(N, 5)];
const tridiagonal = (i: number, j: number): number => i === j ? 2 : Math.abs(i - j) === 1 ? -1 : 0;

function plusRankTen(symmetric: boolean): Case {
  const [U, V] = [gaussians(10 * N, 1), gaussians(10 * N, symmetric ? 1 : 2)];
  const data = entriesBy([N, N], (i, j) => {
    let sum = tridiagonal(i, j);
    for (let k = 0; k < 10; k++) sum += U[10 * i + k] * V[10 * j + k] / 10;
    return sum;
  });
  return denseCase(data, T, symmetric, T);
}

const YEAST = `${SHARED}networks/yeast.mtx`;

/** The diagonal of a polynomial in the network's matrix, by Horner's rule. */
async function network(coefficients: number[]): Promise<Case> {
  const { pattern } = await readMatrixMarket(YEAST);
  const [M, n] = [SparseMatrix.fromFunction(pattern, () => 1), pattern.shape[0]];
  const matvec = (x: Float64Array): Float64Array =>
    coefficients.reduceRight((sum: Float64Array, c) => {
      const next = M.matvec(sum);
      for (let i = 0; i < n; i++) next[i] += c * x[i];
      return next;
    }, new Float64Array(n));
  const diagonal = Array.from(
    { length: n },
    (_, j) => matvec(new Float64Array(n).fill(1, j, j + 1))[j],
  );
  const S = patterns.diagonal(n);
  return {
    A: { shape: [n, n], symmetric: true, matvec },
    pattern: S,
    graph: pattern,
    wanted: new SparseMatrix(S, diagonal),
  };
}

const factorial = (k: number): number => k === 0 ? 1 : k * factorial(k - 1);

/** The last two are the test problems of Epperly, Tropp and Webber, and need the shared data. */
export const SYMMETRIC: Record<string, () => Case | Promise<Case>> = {
  "Band of a tridiagonal inverse": async () => denseCase(await inverted(T, 4), BAND, true, T),
  "Grid inverse, fast decay": async () => denseCase(await inverted(G, 5), G, true, G),
  "Grid inverse, slow decay": async () =>
    denseCase(await inverted(G, 4.01), patterns.diagonal(1600), true, G),
  "Gaussian kernel": () =>
    denseCase(entriesBy([N, N], (i, j) => Math.exp(-((i - j) ** 2) / 5000)), BAND, true, T),
  "Tridiagonal plus rank 10": () => plusRankTen(true),
  "Tridiagonal plus noise": () => {
    const noise = gaussians(N * N, 3);
    return denseCase(
      entriesBy(
        [N, N],
        (i, j) => tridiagonal(i, j) + noise[Math.min(i, j) * N + Math.max(i, j)] / Math.sqrt(N),
      ),
      T,
      true,
      T,
    );
  },
  ...existsSync(YEAST)
    ? {
      "Exponential of a network": () =>
        network(Array.from({ length: 70 }, (_, k) => 1 / factorial(k))),
      "Cube of a network": () => network([0, 0, 0, 1]),
    }
    : {},
};

export const GENERAL: Record<string, () => Case | Promise<Case>> = {
  "Convection–diffusion inverse": async () =>
    denseCase(await inverted(G, 5, -1.5, -0.5), G, false, G),
  "Rectangular kernel": () => {
    const rows = Array.from({ length: 3 * 600 }, (_, k) => Math.floor(k / 3));
    const pattern = Pattern.fromCoordinates(
      [600, 900],
      rows,
      rows.map((i, k) => Math.min(899, Math.floor(1.5 * i) + k % 3)),
    );
    return denseCase(
      entriesBy([600, 900], (i, j) => Math.exp(-((1.5 * i - j) ** 2) / 10_000)),
      pattern,
      false,
    );
  },
  "Tridiagonal plus UVᵀ": () => plusRankTen(false),
};

/** An inverse, with the matrix that it is the inverse of. */
export interface InverseCase extends Case {
  M: SparseMatrix;
}

/** The diagonal of the inverse of a symmetric matrix, as a black box with no graph. */
export function inverseCase(M: SparseMatrix): InverseCase {
  const [n] = M.shape;
  const solve = sparseLu(M)!;
  const diagonal = Array.from(
    { length: n },
    (_, j) => solve(new Float64Array(n).fill(1, j, j + 1))[j],
  );
  const pattern = patterns.diagonal(n);
  return {
    M,
    A: { shape: M.shape, symmetric: true, matvec: solve },
    pattern,
    wanted: new SparseMatrix(pattern, diagonal),
  };
}

/** XᵀX for a regression with four Gaussian regressors in each of 4n rows, whose units span three decades. */
export function mixedUnits(n: number): SparseMatrix {
  const random = new Random(5);
  const units = Array.from({ length: n }, () => 10 ** (3 * random.uniform() - 1.5));
  const [draws, rows, columns, values] = [
    gaussians(16 * n, 6),
    [] as number[],
    [] as number[],
    [] as number[],
  ];
  for (let k = 0; k < 4 * n; k++) {
    const row = [...random.sample(n, 4)].map((j, t) => [j, draws[4 * k + t] * units[j]]);
    for (const [i, a] of row) {
      for (const [j, b] of row) rows.push(i), columns.push(j), values.push(a * b);
    }
  }
  return SparseMatrix.fromCoordinates([n, n], rows, columns, values);
}

/** Variances, each to be read by itself. Two need the shared data. */
export const VARIANCES: Record<string, () => InverseCase | Promise<InverseCase>> = {
  "Regression in mixed units": () => inverseCase(mixedUnits(2000)),
  ...Object.fromEntries(
    (hasShared ? ["bcsstk13", "494_bus"] : []).map((
      name,
    ) => [name, async () => inverseCase(await sharedMatrix(name))]),
  ),
};

/** Diagonals of matrices whose graphs have rows wider than a budget. */
export const WIDE_GRAPHS: Record<string, () => Case> = {
  "Graph of 121 diagonals": () =>
    denseCase(
      entriesBy([N, N], (i, j) => 0.7 ** Math.abs(i - j)),
      patterns.diagonal(N),
      true,
      patterns.banded(N, 121),
    ),
  "Graph of five blocks": () => {
    const blocks = patterns.blockDiagonal([200, 200, 200, 200, 200]);
    const data = entriesBy([N, N], (i, j) => blocks.has(i, j) ? 0.5 ** Math.abs(i - j) : 0);
    return denseCase(data, patterns.diagonal(N), true, blocks);
  },
};

/** How the error bars of a result compare with its errors. */
export function barsAgainstErrors(
  { matrix, standardErrors, estimatedPatternError }: Approximation,
  wanted: SparseMatrix,
): { error: number; covered: number; length: number; estimate: number } {
  const error = matrix.distance(wanted);
  const rounding = 1e-13 * wanted.norm() / Math.sqrt(wanted.nnz);
  const within = matrix.values.filter((value, e) =>
    Math.abs(value - wanted.values[e]) <=
      2 * standardErrors.values[e] +
        Math.min(rounding, 1e-9 * Math.abs(wanted.values[e]) || rounding)
  );
  return {
    error: error / wanted.norm(),
    covered: within.length / matrix.nnz,
    length: standardErrors.norm() / error,
    estimate: estimatedPatternError! / error,
  };
}

/** The error of each entry against itself, in rising order. */
export function relativeErrors(matrix: SparseMatrix, wanted: SparseMatrix): Float64Array {
  return matrix.values.map((value, e) => Math.abs(value / wanted.values[e] - 1)).sort();
}
