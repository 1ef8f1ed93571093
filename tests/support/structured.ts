// Dense test matrices with decay, low rank, both or neither. Each is an operator whose entries on a
// pattern are worked out from its columns.

import { existsSync } from "node:fs";
import {
  inverse,
  type Operator,
  Pattern,
  patterns,
  readMatrixMarket,
  SparseMatrix,
} from "sparsepeel";
import { gaussians } from "../../lib/numeric/gaussian.ts";
import { SHARED } from "./shared.ts";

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
