/**
 * Builders of families of matrices for `fit`, exported together as `bases`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { bases } from "sparsepeel";
 * // 2 3 .
 * // 1 2 3
 * // . 1 2
 * assert.deepEqual([...bases.toeplitz(3, 3).combine([1, 2, 3]).values], [2, 3, 1, 2, 3, 1, 2]);
 * ```
 * @module
 */

import { checkShape } from "../base/sparse/limits.ts";
import { asPattern, type PatternLike } from "../base/sparse/pattern.ts";
import { checkArray, checkFlag, checkInteger, checkOptions } from "../base/validate.ts";
import { type Basis, ListedBasis } from "./basis.ts";

/**
 * Constant stencils on a box of points, whose first coordinate runs fastest, as in `patterns.grid2d`.
 * Matrix k has a 1 from each point to the point at `offsets[k]` from it.
 */
export function stencil(
  sizes: readonly number[],
  offsets: readonly (readonly number[])[],
  options: { periodic?: boolean } = {},
): Basis {
  checkOptions(options, ["periodic"]);
  const periodic = checkFlag("periodic", options.periodic, false);
  checkArray("sizes", sizes);
  checkArray("offsets", offsets);
  const n = sizes.reduce((product, size) => product * checkInteger("A size", size, 1), 1);
  let entries = 0;
  offsets.forEach((offset, k) => {
    checkArray(`offsets[${k}]`, offset, sizes.length);
    entries += sizes.reduce((product, size, d) => {
      const reach = checkInteger(`offsets[${k}][${d}]`, offset[d], 1 - size, size - 1);
      return product * (periodic ? size : size - Math.abs(reach));
    }, 1);
  });
  return new ListedBasis(checkShape([n, n]), offsets.length, entries, (add) => {
    offsets.forEach((offset, k) => {
      for (let i = 0; i < n; i++) {
        let j = 0;
        for (let d = 0, stride = 1; d < sizes.length && j >= 0; stride *= sizes[d++]) {
          const x = Math.floor(i / stride) % sizes[d] + offset[d];
          j = periodic || x >= 0 && x < sizes[d] ? j + (x + sizes[d]) % sizes[d] * stride : -1;
        }
        if (j >= 0) add(k, i, j, 1);
      }
    });
  });
}

/** n×n Toeplitz matrices, or those with an odd number of central diagonals. The lowest diagonal is first. */
export function toeplitz(n: number, diagonals: number = 2 * n - 1): Basis {
  checkInteger("n", n, 1);
  if (checkInteger("diagonals", diagonals, 1, 2 * n - 1) % 2 === 0) {
    throw new RangeError(`diagonals must be odd, but it is ${diagonals}`);
  }
  return stencil([n], Array.from({ length: diagonals }, (_, k) => [k - (diagonals - 1) / 2]));
}

/**
 * The Laplacians of a graph, whose coefficients are the weights of its edges. The edges are the pairs
 * i < j with an entry at (i, j) or (j, i), by rising i and then j.
 */
export function laplacian(graph: PatternLike): Basis {
  const S = asPattern(graph);
  if (S.shape[0] !== S.shape[1]) {
    throw new RangeError(`The pattern of a graph is square, but this one is ${S.shape.join("×")}`);
  }
  const { rows, columns } = S.union(S.transpose()).toCoordinates();
  const edges = rows.reduce((count, i, e) => count + +(i < columns[e]), 0);
  return new ListedBasis(S.shape, edges, 4 * edges, (add) => {
    for (let e = 0, k = 0; e < rows.length; e++) {
      const [i, j] = [rows[e], columns[e]];
      if (i < j) add(k, i, i, 1), add(k, i, j, -1), add(k, j, i, -1), add(k++, j, j, 1);
    }
  });
}
