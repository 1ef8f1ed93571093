import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { shown } from "../base/validate.ts";

/**
 * Picks, from independent runs, the one whose median distance to all the runs is least. If more
 * than half lie within r of S∘A, it lies within 3r, so the odds of failure fall exponentially with
 * the number of runs. A smaller `delta` buys the same for fewer products.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns, SparseMatrix } from "sparsepeel";
 * const runs = [90, 1, 2].map((value) => new SparseMatrix(patterns.diagonal(1), [value]));
 * assert.equal(medianTrick(runs), runs[1]);
 * ```
 */
export function medianTrick<T extends SparseMatrix | { readonly matrix: SparseMatrix }>(
  runs: readonly T[],
): T {
  if (!Array.isArray(runs) || runs.length === 0) {
    throw new TypeError(`The median trick needs an array of runs, but got ${shown(runs)}`);
  }
  const matrices = runs.map((run, k) => {
    const matrix = run instanceof SparseMatrix ? run : run?.matrix;
    if (matrix instanceof SparseMatrix) return matrix;
    throw new TypeError(`Run ${k} must be a result or a SparseMatrix, but it is ${shown(run)}`);
  });
  const radii = matrices.map((matrix) =>
    Float64Array.from(matrices, (other) => matrix.distance(other)).sort()[runs.length >> 1]
  );
  return runs[
    radii.reduce((best, radius, k) => radius < radii[best] || isNaN(radii[best]) ? k : best, 0)
  ];
}
