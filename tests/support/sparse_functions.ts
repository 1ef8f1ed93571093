// Smooth functions with a given pattern, and patterns of every row width, for the laws of the search.

import { Pattern, patterns } from "sparsepeel";
import { Random } from "../../lib/base/numeric/random.ts";
import { vector } from "./problems.ts";

/** A smooth function with just this pattern. Its weights have one sign, and its rows lie over six decades. */
export function functionOn(pattern: Pattern, seed = 0): (x: Float64Array) => Float64Array {
  const random = new Random(seed);
  const { shape: [m], rowStarts, columnIndices } = pattern;
  const weights = vector(pattern.nnz, () => 0.1 + random.uniform());
  const sizes = vector(m, () => 10 ** (6 * random.uniform() - 3));
  return (x) => {
    const terms = x.map((xj) => xj + xj * xj);
    return sizes.map((size, i) => {
      let sum = 0;
      for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
        sum += weights[e] * terms[columnIndices[e]];
      }
      return size * sum;
    });
  };
}

/** A band of so many diagonals, which need not be an odd number. */
export function band(n: number, width: number): Pattern {
  const rows: number[] = [], columns: number[] = [];
  for (let i = 0; i < n; i++) {
    const first = i - (width >> 1);
    for (let j = Math.max(0, first); j < Math.min(n, first + width); j++) {
      rows.push(i), columns.push(j);
    }
  }
  return Pattern.fromCoordinates([n, n], rows, columns);
}

/** A box stencil on a grid with equal sides. */
export function boxStencil(side: number, width: number, dimensions: number): Pattern {
  const line = band(side, width);
  return Array.from({ length: dimensions }, () => line).reduce((a, b) => a.kron(b));
}

/** The stiffness matrix of linear elasticity on a cube of hexahedra: three displacements a node, and 81 entries a row. */
export function elasticity(nodesPerSide: number): Pattern {
  return boxStencil(nodesPerSide, 3, 3).kron(band(3, 6));
}

/** The kinds of pattern, each with about n variables and about `width` entries in a row. */
export const SHAPES: Record<string, (n: number, width: number, seed: number) => Pattern> = {
  band,
  "stencil in 2-D": (n, width) =>
    boxStencil(Math.ceil(n ** (1 / 2)), Math.round(width ** (1 / 2)), 2),
  "stencil in 3-D": (n, width) =>
    boxStencil(Math.ceil(n ** (1 / 3)), Math.round(width ** (1 / 3)), 3),
  blocks: (n, width) => patterns.diagonal(Math.round(n / width)).kron(band(width, 2 * width)),
  random: (n, width, seed) => patterns.random([n, n], n * width, { seed }),
  "one wide row": (n, width, seed) => {
    const columns = [...new Random(seed).sample(n, width)];
    return band(n, 3).union(Pattern.fromCoordinates([n, n], columns.map(() => 0), columns));
  },
};

/** Case k of a sweep: n from 5 to `most`, and a row width from 1 to n, both even in their logarithms. */
export function sweepCase(k: number, most: number): { name: string; pattern: Pattern } {
  const random = new Random(k);
  const n = Math.round(5 * (most / 5) ** random.uniform());
  const width = Math.min(n, Math.floor((n + 1) ** random.uniform()));
  const [kind, make] = Object.entries(SHAPES)[k % Object.keys(SHAPES).length];
  return { name: `${kind}, n ≈ ${n}, width ${width}`, pattern: make(n, width, k) };
}
