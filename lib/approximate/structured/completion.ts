// Sparse plus low rank. Without the cells of the pattern's entries, the sketch is that of the low-rank
// part alone, so filling them in is matrix completion. Iteratively reweighted least squares (Mohan and
// Fazel, 2012) does that with no rank given.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { leastSquares } from "../../base/numeric/least_squares.ts";
import { eigenpairs, type Spectrum } from "../../base/numeric/spectral.ts";
import { median, norm } from "../../base/numeric/vectors.ts";
import type { ColoredSketch } from "./colored_sketch.ts";

/** Two eigenvalues with this ratio have a clear gap between them. */
const CLEAR_GAP = 20;
/** An eigenvalue below this share of the largest is rounding. */
const ZERO_EIGENVALUE = 1e-13;
/** The iterations end when no cell changes by the first of these, or the mean logarithm of the eigenvalues falls by less than the second. */
const [SETTLED_CELL, SETTLED_VOLUME] = [1e-14, 0.002];

const MOST_ITERATIONS = 200;
/** The multiplications that the iterations may take. */
const MOST_WORK = 1.5e9;

function gramOf(rows: Float64Array[], q: number): Spectrum {
  const G = new Float64Array(q * q);
  for (const row of rows) {
    for (let k = 0; k < q; k++) {
      const factor = 2 * row[k];
      for (let l = 0; l < k; l++) G[k * q + l] += factor * row[l];
      G[k * q + k] += row[k] * row[k];
    }
  }
  return eigenpairs(G, q);
}

/**
 * The inverse of the Gram matrix, which is large in the directions that the rows avoid. It is damped so
 * that all those after a clear gap weigh alike, and more than a row has cells. Fewer could be fitted by any row.
 */
function weightsOf({ values, vectors }: Spectrum, cells: number): Float64Array {
  const q = values.length;
  const level = (k: number): number => Math.max(Math.abs(values[k]), 1e-16 * values[0]);
  let [first, widest] = [Math.max(1, q - 1 - cells), CLEAR_GAP];
  for (let k = 1; k < q - cells; k++) {
    if (level(k - 1) / level(k) > widest) [first, widest] = [k, level(k - 1) / level(k)];
  }
  const damping = level(first);
  const P = new Float64Array(q * q);
  values.forEach((value, k) => {
    const weight = damping / (Math.abs(value) + damping);
    for (let a = 0; a < q; a++) {
      const factor = weight * vectors[k * q + a];
      for (let b = 0; b < q; b++) P[a * q + b] += factor * vectors[k * q + b];
    }
  });
  return P;
}

/** Sets some cells of a row so that rowᵀ·P·row is least. */
function complete(row: Float64Array, cells: number[], P: Float64Array): void {
  const [q, s] = [row.length, cells.length];
  const [g, y] = [new Float64Array(s * s), new Float64Array(s)];
  for (const cell of cells) row[cell] = 0;
  for (let a = 0; a < s; a++) {
    for (let l = 0; l < q; l++) y[a] -= P[cells[a] * q + l] * row[l];
    for (let b = 0; b < s; b++) g[a * s + b] = P[cells[a] * q + cells[b]];
  }
  leastSquares(g, y, s, s);
  for (let a = 0; a < s; a++) row[cells[a]] = Number.isFinite(y[a]) ? y[a] : 0;
}

/** The values on the pattern that leave a sketch of the lowest rank, unless it shows no sign of low rank. */
export function sparsePart(sketch: ColoredSketch): Float64Array | undefined {
  const { width: q, probes, pattern: { shape: [m], rowStarts, columnIndices, nnz } } = sketch;
  const sample = sketch.sampleRows(400 + 6 * q);
  const cells = sample.map((i) => sketch.cells(i));
  const rows = sample.map((i, k) => {
    const row = sketch.row(i, new Float64Array(q));
    for (const cell of cells[k]) row[cell] = 0;
    const size = norm(row) || 1;
    return row.map((value) => value / size);
  });
  const usualCells = median(cells.map(({ length }) => length));
  let gram = gramOf(rows, q);
  // Rows that share no direction leave a flat spectrum, but for chance.
  if (
    rows.length <= q ||
    !(gram.values[0] > 2 * (1 + Math.sqrt(q / rows.length)) ** 2 * gram.values[q >> 1])
  ) return undefined;
  const most = Math.min(MOST_ITERATIONS, 4 + MOST_WORK / (q * q * (rows.length / 2 + 10 * q)));
  const volume = ({ values }: Spectrum): number =>
    values.reduce((sum, value) => sum + Math.log(Math.abs(value) + 1e-15 * values[0]), 0);
  for (let iteration = 0, settled = 0; iteration < most && settled < 1; iteration++) {
    const [P, before] = [weightsOf(gram, usualCells), volume(gram)];
    let change = 0;
    rows.forEach((row, k) => {
      const old = cells[k].map((cell) => row[cell]);
      complete(row, cells[k], P);
      cells[k].forEach((cell, a) => change = Math.max(change, Math.abs(row[cell] - old[a])));
    });
    gram = gramOf(rows, q);
    // Below the rounding of the Gram matrix, only the change shows the progress.
    const isExact = Math.abs(gram.values[q - 1]) < ZERO_EIGENVALUE * gram.values[0];
    if (isExact ? change < SETTLED_CELL : before - volume(gram) < SETTLED_VOLUME * q) settled++;
  }
  const [P, sparse] = [weightsOf(gram, usualCells), newDoubles(nnz)];
  const [row, filled] = [new Float64Array(q), new Float64Array(q)];
  for (let i = 0; i < m; i++) {
    filled.set(sketch.row(i, row));
    complete(filled, sketch.cells(i), P);
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      for (let p = 0; p < probes.length; p++) {
        const l = sketch.cell(p, columnIndices[e]);
        sparse[e] += sketch.sign(p, columnIndices[e]) * (row[l] - filled[l]) / probes.length;
      }
    }
  }
  return sparse;
}
