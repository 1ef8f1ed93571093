/**
 * Builders of common patterns, exported together as `patterns`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * assert.equal(patterns.banded(5, 3).nnz, 13); // tridiagonal
 * assert.equal(patterns.arrowhead(5).nnz, 13);
 * ```
 * @module
 */

import { deriveSeed, Random } from "../numeric/random.ts";
import { checkArray, checkInteger, checkOptions, checkSeed, type Vector } from "../validate.ts";
import { checkEntryCount, checkShape, MAX_LINES } from "./limits.ts";
import { adoptPattern, Pattern } from "./pattern.ts";

/** The n×n pattern with `nnz` entries, whose row i lists its rising columns through `add`. */
function fromRows(
  n: number,
  nnz: number,
  row: (i: number, add: (j: number) => void) => void,
): Pattern {
  const columns = new Int32Array(checkEntryCount(nnz));
  const starts = new Int32Array(size("The number of rows", n) + 1);
  let count = 0;
  const add = (j: number): void => void (columns[count++] = j);
  for (let i = 0; i < n; i++) {
    row(i, add);
    starts[i + 1] = count;
  }
  return adoptPattern([n, n], starts, columns);
}

function size(name: string, value: number): number {
  return checkInteger(name, value, 0, MAX_LINES);
}

function seeded(options: { seed?: number }): Random {
  checkOptions(options, ["seed"]);
  return new Random(deriveSeed(checkSeed(options.seed), "pattern"));
}

/** The n×n diagonal. */
export function diagonal(n: number): Pattern {
  return banded(n, 1);
}

/** The band |i − j| ≤ (s − 1)/2 with an odd number s of diagonals: 3 is tridiagonal. */
export function banded(n: number, diagonals: number): Pattern {
  if (checkInteger("The number of diagonals", diagonals, 1) % 2 === 0) {
    throw new RangeError(`The number of diagonals must be odd, but it is ${diagonals}`);
  }
  const half = Math.min((diagonals - 1) / 2, Math.max(0, size("n", n) - 1));
  return fromRows(n, n * (2 * half + 1) - half * (half + 1), (i, add) => {
    for (let j = Math.max(0, i - half); j <= Math.min(n - 1, i + half); j++) add(j);
  });
}

/** Dense square blocks of the given sizes along the diagonal. */
export function blockDiagonal(blockSizes: Vector): Pattern {
  const sizes = Array.from(checkArray("The block sizes", blockSizes));
  const n = sizes.reduce((sum, width, k) => sum + size(`The size of block ${k}`, width), 0);
  let [start, end, next] = [0, 0, 0];
  return fromRows(n, sizes.reduce((sum, width) => sum + width * width, 0), (i, add) => {
    while (i >= end) [start, end] = [end, end + sizes[next++]];
    for (let j = start; j < end; j++) add(j);
  });
}

/** The diagonal with the first `border` rows and columns, one of each by default. */
export function arrowhead(n: number, border = 1): Pattern {
  const width = Math.min(size("n", n), size("border", border));
  return fromRows(n, width * n + (n - width) * (width + 1), (i, add) => {
    for (let j = 0; j < (i < width ? n : width); j++) add(j);
    if (i >= width) add(i);
  });
}

/**
 * The k²×k² pattern of Amsel et al. (arXiv 2402.09379), with (pk + i, qk + j) set where i = q or
 * j = p. A row has 2k − 1 entries, yet a column colouring needs k² colours.
 */
export function modular(k: number): Pattern {
  const n = size("k", k) ** 2;
  return fromRows(n, n * (2 * k - 1), (row, add) => {
    const p = Math.floor(row / k);
    for (let q = 0; q < k; q++) {
      if (q !== row % k) add(q * k + p);
      else for (let j = 0; j < k; j++) add(q * k + j);
    }
  });
}

/** The adjacency matrix of a path on n nodes, without a diagonal. Its degeneracy is 1. */
export function path(n: number): Pattern {
  return fromRows(n, 2 * Math.max(0, size("n", n) - 1), (i, add) => {
    if (i > 0) add(i - 1);
    if (i < n - 1) add(i + 1);
  });
}

/** The adjacency matrix of a tree on n nodes, level by level, without a diagonal. Its degeneracy is 1. */
export function tree(n: number, children: number): Pattern {
  checkInteger("The number of children", children, 1);
  return fromRows(n, 2 * Math.max(0, size("n", n) - 1), (i, add) => {
    if (i > 0) add(Math.floor((i - 1) / children));
    for (let j = i * children + 1; j <= (i + 1) * children && j < n; j++) add(j);
  });
}

/** The 5-point stencil on a grid. Node (x, y) is line x + nx·y. */
export function grid2d(nx: number, ny: number = nx): Pattern {
  return grid3d(nx, ny, 1);
}

/** The 7-point stencil on a grid. Node (x, y, z) is line x + nx·(y + ny·z). */
export function grid3d(nx: number, ny: number = nx, nz: number = nx): Pattern {
  const plane = size("nx", nx) * size("ny", ny);
  const n = plane * size("nz", nz);
  return fromRows(n, n && 7 * n - 2 * (plane + ny * nz + nx * nz), (i, add) => {
    if (i >= plane) add(i - plane);
    if (i % plane >= nx) add(i - nx);
    if (i % nx > 0) add(i - 1);
    add(i);
    if (i % nx < nx - 1) add(i + 1);
    if (i % plane < plane - nx) add(i + nx);
    if (i < n - plane) add(i + plane);
  });
}

/** One full column, the first by default. */
export function singleColumn(shape: readonly number[], column = 0): Pattern {
  const [m, n] = checkShape(shape);
  const columns = new Int32Array(m).fill(checkInteger("column", column, 0, n - 1));
  return adoptPattern([m, n], new Int32Array(m + 1).map((_, i) => i), columns);
}

/** Exactly `nnz` entries, placed uniformly at random. */
export function random(
  shape: readonly number[],
  nnz: number,
  options: { seed?: number } = {},
): Pattern {
  const [m, n] = checkShape(shape);
  const rows = new Int32Array(checkEntryCount(checkInteger("nnz", nnz, 0, m * n)));
  const columns = new Int32Array(nnz);
  const source = seeded(options);
  // Each entry falls into a row with odds in proportion to the room that the row has left.
  const counts = new Int32Array(m);
  for (let placed = 0; placed < nnz;) {
    const i = source.below(m);
    if (source.below(n) >= counts[i]) counts[i]++, placed++;
  }
  for (let i = 0, e = 0; i < m; i++) {
    for (const j of source.sample(n, counts[i])) rows[e] = i, columns[e++] = j;
  }
  return Pattern.fromCoordinates(shape, rows, columns);
}

/**
 * A random pattern of exactly the given degeneracy d. It grows from a dense d×d block: each new
 * line crosses d earlier ones. The early lines become heavy, and peeling takes several rounds.
 */
export function randomDegenerate(
  shape: readonly number[],
  degeneracy: number,
  options: { seed?: number } = {},
): Pattern {
  const [m, n] = checkShape(shape);
  const d = checkInteger("The degeneracy", degeneracy, 0, Math.min(m, n));
  const rows = new Int32Array(checkEntryCount(d * (m + n - d)));
  const columns = new Int32Array(rows.length);
  const source = seeded(options);
  const [rowName, columnName] = [source.permutation(m), source.permutation(n)];
  let e = 0;
  const add = (i: number, j: number): void => {
    rows[e] = rowName[i];
    columns[e++] = columnName[j];
  };
  for (let k = 0; k < d * d; k++) add(Math.floor(k / d), k % d);
  for (let i = d, j = d; i < m || j < n;) {
    if (source.below(m - i + n - j) < m - i) {
      for (const column of source.sample(j, d)) add(i, column);
      i++;
    } else {
      for (const row of source.sample(i, d)) add(row, j);
      j++;
    }
  }
  return Pattern.fromCoordinates(shape, rows, columns);
}
