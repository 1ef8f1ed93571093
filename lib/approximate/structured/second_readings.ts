// The error of an entry can be seen only where it is read twice. A split does that for one colour.
// With symmetry, every pair (i, j) is read twice for nothing: in row i and in row j. If j is a
// neighbour of i, the two readings differ by what collides at about the distance of row i's own entries.

import { timesRows } from "../../base/numeric/spectral.ts";
import { norm } from "../../base/numeric/vectors.ts";
import { Pattern } from "../../base/sparse/pattern.ts";
import { type Candidate, RowView, SAMPLE } from "./candidate_estimates.ts";
import type { Split } from "./colored_sketch.ts";

/** So many neighbours on either side in the order of the indices are paired with a row. In a wide graph, the others are not near. */
const EACH_SIDE = 2;
/** So many rows are kept, so that a row is seldom worked out again as another's neighbour. */
const KEPT_ROWS = 2048;

/** The neighbours of each column in a symmetric graph. One that has none there takes those in the order of the indices. */
export function neighborsIn({ shape, rowStarts, columnIndices }: Pattern): Pattern {
  const [rows, columns]: number[][] = [[], []];
  for (let i = 0; i < shape[0]; i++) {
    const row = columnIndices.subarray(rowStarts[i], rowStarts[i + 1]);
    const near = [
      ...row.filter((j) => j < i).slice(-EACH_SIDE),
      ...row.filter((j) => j > i).slice(0, EACH_SIDE),
    ];
    for (const j of near.length > 0 ? near : [i - 1, i + 1]) {
      if (j >= 0 && j < shape[0]) rows.push(i), columns.push(j);
    }
  }
  return Pattern.fromCoordinates(shape, rows, columns);
}

/** The pairs that show the errors on a pattern: its own entries, and the neighbours. An older saved plan has none of those. */
export function pairsOf(pattern: Pattern, neighbors?: Pattern): Pattern {
  return neighbors ? pattern.union(neighbors) : pattern;
}

/** Reads pairs in both their rows. */
export class Mirrors {
  readonly #views: { row: number; view: RowView }[] = [];
  /** A row of Nyström's X. */
  readonly #x: Float64Array;

  constructor(readonly candidate: Candidate) {
    this.#x = new Float64Array(candidate.deflation?.rank ?? 0);
  }

  #view(j: number): RowView {
    const { sketch, deflation } = this.candidate;
    const kept = this.#views[j % KEPT_ROWS] ??= { row: -1, view: new RowView(sketch) };
    if (kept.row !== j) kept.view.take(kept.row = j, deflation);
    return kept.view;
  }

  /** The estimate of entry (i, j) from probe p, or NaN if another entry of the row has its colour. */
  #reading(p: number, i: number, j: number, own: RowView, other: RowView): number {
    const { sketch, sketch: { pattern: { rowStarts, columnIndices } }, deflation } = this.candidate;
    const l = sketch.cell(p, j);
    let value = sketch.sign(p, j) * own.residual[l];
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      if (sketch.cell(p, columnIndices[e]) !== l) continue;
      value += columnIndices[e] === j ? sketch.sparse?.[e] ?? 0 : NaN;
    }
    if (!deflation) return value;
    for (let k = 0; k < deflation.rank; k++) {
      this.#x[k] = other.b[k] * deflation.directions.signs[k];
    }
    return value + deflation.product(own.b, own.residual, l, this.#x);
  }

  /** Visits the pairs of row i, which is in `view`, with the squared difference of their readings in probe p. */
  forEach(
    p: number,
    i: number,
    view: RowView,
    visit: (square: number, j: number, other: RowView) => void,
  ): void {
    const { pairs, probes, isRead } = this.candidate.sketch, { colors } = probes[p].block;
    if (!pairs || colors[i] < 0) return;
    for (let e = pairs.rowStarts[i]; e < pairs.rowStarts[i + 1]; e++) {
      const j = pairs.columnIndices[e];
      if (colors[j] < 0 || colors[j] === colors[i] || isRead[j]) continue;
      const other = this.#view(j);
      const gap = this.#reading(p, i, j, view, other) - this.#reading(p, j, i, other, view);
      if (!Number.isNaN(gap)) visit(gap * gap, j, other);
    }
  }
}

/** Xᵀ times the query of a split. It takes no left product, since with a basis Q that is Qᵀ times its product. */
function coordinatesOf({ sketch, deflation, Q }: Candidate, { z, y }: Split): Float64Array {
  const out = new Float64Array(deflation?.rank ?? 0);
  if (!deflation) return out;
  const { rank, directions: { C, signs } } = deflation;
  if (!Q) {
    timesRows(C, sketch.project(z), rank, out);
    return out.map((value, k) => value * signs[k]);
  }
  const { sparse, unit, pattern: { rowStarts, columnIndices } } = sketch;
  for (let i = 0; i < y.length; i++) {
    let product = y[i] / unit;
    for (let e = rowStarts[i]; sparse && e < rowStarts[i + 1]; e++) {
      product -= sparse[e] * z[columnIndices[e]];
    }
    for (let k = 0; k < rank; k++) out[k] += product * Q[i * rank + k];
  }
  return out;
}

/** Visits the entries of probe p that a split reads again, with half the squared difference of the two readings. `view` holds the row. */
export function forEachReread(
  candidate: Candidate,
  p: number,
  { z, y }: Split,
  visit: (halfSquare: number, i: number, j: number, view: RowView) => void,
): void {
  const { sketch, deflation } = candidate;
  const { shape: [m], rowStarts, columnIndices } = sketch.pattern;
  const [view, x] = [new RowView(sketch), coordinatesOf(candidate, { z, y })];
  const entries: [i: number, e: number][] = [];
  for (let i = 0; i < m; i++) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      if (z[columnIndices[e]] !== 0) entries.push([i, e]);
    }
  }
  const stride = Math.ceil(entries.length / SAMPLE);
  entries.forEach(([i, e], k) => {
    const j = columnIndices[e], l = sketch.cell(p, j);
    if (deflation && k % stride !== 0) return;
    view.take(i, deflation);
    const again =
      z[j] * (y[i] / sketch.unit - (deflation?.product(view.b, view.residual, l, x) ?? 0)) -
      (sketch.sparse?.[e] ?? 0);
    visit((sketch.sign(p, j) * view.residual[l] - again) ** 2 / 2, i, j, view);
  });
}

/**
 * What a part of low rank leaves of the random check, over what it leaves of the queries that are left
 * out in turn. That is about 1, unless leaving one out is no fair test, as when another repeats it.
 */
export function unfairness(candidate: Candidate, rows: number[]): number {
  const { sketch, sketch: { probes, sparse, pattern: { rowStarts, columnIndices } }, deflation } =
    candidate;
  const { check } = probes[0];
  if (!deflation || !check) return 1;
  const [view, x, none] = [
    new RowView(sketch),
    coordinatesOf(candidate, check),
    new Float64Array(sketch.width),
  ];
  let [fresh, leftOut] = [0, 0];
  for (const i of rows) {
    view.take(i, deflation);
    let rest = check.y[i] / sketch.unit - deflation.product(view.b, none, 0, x);
    for (let e = rowStarts[i]; sparse && e < rowStarts[i + 1]; e++) {
      rest -= sparse[e] * check.z[columnIndices[e]];
    }
    fresh += rest * rest;
    leftOut += norm(view.residual) ** 2 / probes.length;
  }
  return fresh && fresh / leftOut;
}
