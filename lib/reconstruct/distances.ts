// The distances between the indices of a matrix, from positions, a function or a graph.

import {
  type DenseLike,
  denseShape,
  fromNested,
  type NestedRows,
  rowMajor,
} from "../base/numeric/dense.ts";
import { firstNonFinite, median } from "../base/numeric/vectors.ts";
import type { Operator } from "../base/operator/operator.ts";
import { asPattern, Pattern } from "../base/sparse/pattern.ts";
import { checkFunction, shown } from "../base/validate.ts";
import type { ReconstructionOptions } from "./reconstruction_types.ts";

/** Two indices are at one place if they lie within this share of the distance to so many others. Then rounding in their positions changes nothing. */
const [SAME_PLACE, NEIGHBORHOOD] = [0.01, 32];
/** So many rows give the usual distance to a neighbour. */
const SAMPLE = 1000;

export interface Distances {
  n: number;
  /** The n×n distances, in units of the median distance to a nearest neighbour. */
  between: Float32Array;
  unit: number;
}

/** A dense matrix that the user has given: its finite values row by row, and its shape. */
export function finiteRows(
  name: string,
  given: DenseLike | NestedRows,
): [Float64Array, number, number] {
  const matrix = Array.isArray(given) ? fromNested(given) : given as DenseLike;
  const [[rows, columns], values] = [denseShape(name, matrix), rowMajor(matrix)];
  const bad = firstNonFinite(values);
  if (bad >= 0) {
    throw new RangeError(
      `${name} must be finite, but row ${Math.floor(bad / columns)} holds ${values[bad]}`,
    );
  }
  return [values, rows, columns];
}

function ofPositions(given: DenseLike | NestedRows, n: number): (i: number, j: number) => number {
  const [places, rows, width] = finiteRows("positions", given);
  if (width === 0 || n % rows !== 0) {
    throw new RangeError(
      `positions needs a row of coordinates for each of the ${n} indices, or for each equal run of them, but it is ${rows}×${width}`,
    );
  }
  const starts = Int32Array.from({ length: n }, (_, i) => width * Math.floor(i / (n / rows)));
  return (i, j) => {
    let squares = 0;
    for (let c = 0; c < width; c++) squares += (places[starts[i] + c] - places[starts[j] + c]) ** 2;
    return Math.sqrt(squares);
  };
}

/** The hops between indices. Those that no path joins are one hop further than any others. */
function ofGraph(given: Pattern, n: number): (i: number, j: number) => number {
  if (given.shape.some((size) => size !== n)) {
    throw new RangeError(`The graph must be ${n}×${n}, but it is ${given.shape.join("×")}`);
  }
  const { rowStarts, columnIndices } = given.union(given.transpose());
  const [hops, queue] = [new Int32Array(n * n).fill(-1), new Int32Array(n)];
  let most = 0;
  for (let i = 0; i < n; i++) {
    const row = hops.subarray(i * n, (i + 1) * n);
    [queue[0], row[i]] = [i, 0];
    for (let head = 0, tail = 1; head < tail; head++) {
      const j = queue[head];
      most = Math.max(most, row[j]);
      for (let e = rowStarts[j]; e < rowStarts[j + 1]; e++) {
        if (row[columnIndices[e]] < 0) row[queue[tail++] = columnIndices[e]] = row[j] + 1;
      }
    }
  }
  return (i, j) => hops[i * n + j] < 0 ? most + 1 : hops[i * n + j];
}

function measureOf(
  A: Operator,
  { positions, distance, graph }: ReconstructionOptions,
): (i: number, j: number) => number {
  const n = A.shape[0];
  const given = [positions, distance, graph].filter((each) => each !== undefined).length;
  if (given === 0 && A.graph instanceof Pattern) return ofGraph(A.graph, n);
  if (given !== 1) {
    throw new TypeError(
      "reconstruct must know which indices are near. Give just one of positions, distance and graph",
    );
  }
  if (positions !== undefined) return ofPositions(positions, n);
  if (graph !== undefined) return ofGraph(asPattern(graph), n);
  checkFunction("distance", distance);
  return distance!;
}

export function distancesOf(A: Operator, options: ReconstructionOptions): Distances {
  const [n, measure] = [A.shape[0], measureOf(A, options)];
  const exact = new Float64Array(n * (n + 1) / 2);
  for (let i = 0, at = 0; i < n; i++) {
    for (let j = i; j < n; j++) {
      const d = exact[at++] = measure(i, j);
      if (!(d >= 0 && d < Infinity)) {
        throw new RangeError(
          `A distance must be finite and not negative, but that from ${i} to ${j} is ${shown(d)}`,
        );
      }
    }
  }
  const place = (i: number, j: number): number => i * n - i * (i + 1) / 2 + j;
  const nearest = Array.from({ length: Math.min(n, SAMPLE) }, (_, k) => {
    const i = Math.floor(k * n / Math.min(n, SAMPLE));
    const row = new Float64Array(n).map((_, j) => exact[i < j ? place(i, j) : place(j, i)]).filter((
      d,
    ) => d > 0).sort();
    return row.find((d) => d >= SAME_PLACE * row[Math.min(NEIGHBORHOOD, row.length - 1)]) ?? [];
  }).flat();
  const unit = median(nearest) || 1;
  const between = new Float32Array(n * n);
  for (let i = 0, at = 0; i < n; i++) {
    for (let j = i; j < n; j++) between[i * n + j] = between[j * n + i] = exact[at++] / unit;
  }
  return { n, between, unit };
}
