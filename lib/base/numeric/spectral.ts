// Small dense decompositions. Matrices are row-major.

// The full specifier lets a plain clone be imported without this project's import map.
// deno-lint-ignore no-import-prefix
import { EigenvalueDecomposition, Matrix, SingularValueDecomposition } from "npm:ml-matrix@6.15.1";
import { kernels } from "./kernels.ts";
import { maxAbs, runDot } from "./vectors.ts";

/** Values by falling size. Row k of `vectors` goes with value k. */
export interface Spectrum {
  values: Float64Array;
  vectors: Float64Array;
}

function spectrum(values: number[], vectors: Matrix, scale: number): Spectrum {
  const order = values.map((_, k) => k).sort((a, b) => Math.abs(values[b]) - Math.abs(values[a]));
  return {
    values: Float64Array.from(order, (k) => scale * values[k]),
    vectors: Float64Array.from(order.flatMap((k) => vectors.getColumn(k))),
  };
}

/** The eigenpairs of the symmetric part of a q×q matrix. */
export function eigenpairs(H: Float64Array, q: number): Spectrum {
  const scale = maxAbs(H) || 1;
  const part = H.map((value, at) => (value + H[at % q * q + Math.floor(at / q)]) / 2 / scale);
  const found = new EigenvalueDecomposition(Matrix.from1DArray(q, q, part), {
    assumeSymmetric: true,
  });
  return spectrum(found.realEigenvalues, found.eigenvectorMatrix, scale);
}

/** The singular values and right vectors of a tall matrix that comes row by row. A QR keeps the small ones accurate. */
export function singularPairs(
  rows: number,
  q: number,
  fill: (k: number, out: Float64Array) => void,
): Spectrum {
  const [R, row, height] = [new Float64Array(q * q), new Float64Array(q), q + 256];
  for (let first = 0; first < rows; first += height - q) {
    const g = kernels().doubles(height * (q + 1)).fill(0, 0, height * (q + 1));
    for (let i = 0; i < q; i++) for (let k = i; k < q; k++) g[k * height + i] = R[i * q + k];
    for (let i = q; i < height && first + i - q < rows; i++) {
      fill(first + i - q, row);
      for (let k = 0; k < q; k++) g[k * height + i] = row[k];
    }
    kernels().exports.fitColumns(kernels().base, height, q);
    for (let i = 0; i < q; i++) for (let k = i; k < q; k++) R[i * q + k] = g[k * height + i];
  }
  const found = new SingularValueDecomposition(Matrix.from1DArray(q, q, R), {
    computeLeftSingularVectors: false,
  });
  return spectrum(found.diagonal, found.rightSingularVectors, 1);
}

/** G⁺y, for the s columns of length q in g. Singular values below the largest by more than the factor `range` count as 0. */
export function leastNorm(
  g: Float64Array,
  y: Float64Array,
  s: number,
  q: number,
  range: number,
): Float64Array {
  const [x, scale] = [new Float64Array(s), maxAbs(g, 0, s * q)];
  if (scale === 0) return x;
  const transpose = Matrix.from1DArray(s, q, g.slice(0, s * q)).div(scale);
  const found = new SingularValueDecomposition(transpose, { autoTranspose: true });
  const [V, U] = [found.leftSingularVectors, found.rightSingularVectors];
  found.diagonal.forEach((value, l, [largest]) => {
    if (value * range <= largest) return;
    const part = U.getColumn(l).reduce((sum, u, k) => sum + u * y[k], 0) / value / scale;
    for (let k = 0; k < s; k++) x[k] += part * V.get(k, l);
  });
  return x;
}

/** out[k] = row k of a matrix times x, for the first `count` rows. */
export function timesRows(
  matrix: Float64Array,
  x: Float64Array,
  count: number,
  out: Float64Array,
): void {
  for (let k = 0; k < count; k++) out[k] = runDot(matrix, k * x.length, x, 0, x.length);
}
