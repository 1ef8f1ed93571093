// The estimates that one sketch allows.
//
// Each is a control variate: for any M, entry (i, j) is M[i, j] + sign·((A − M)z)[i], with z the query of
// column j. Its error is what A − M has in the other columns of that colour. The spare colours of a row
// show how large that is if the colours fall at random. Second readings show what share of it is left, now
// that they lie far apart.

import { timesRows } from "../../base/numeric/spectral.ts";
import type { ColoredSketch } from "./colored_sketch.ts";
import { Deflation, type Directions } from "./deflation.ts";

/** A higher rank must leave less than this share of what a lower one does. */
const WORTH_A_RANK = 0.97;

export interface Candidate {
  sketch: ColoredSketch;
  deflation?: Deflation;
  /** Without symmetry: Y·Cᵀ, row-major, and made orthonormal to rounding. */
  Q?: Float64Array;
  /** For each probe: the sum of the spare mean squares over the entries. */
  loudness: number[];
  /** The same for the quietest quarter of each row's colours, raised so that it is alike without decay. */
  quiet: number;
}

/** The mean square of the smallest quarter of some standard normal numbers. */
export const QUIET_SHARE = 0.034;
/** So many rows measure a variance to a few per cent. */
export const SAMPLE = 1000;

/** Scratch space for one row. */
export class RowView {
  readonly y: Float64Array;
  readonly b: Float64Array;
  readonly residual: Float64Array;
  readonly spare: Float64Array;
  /** The residual, with the cells of the row's entries set to zero. */
  readonly copy: Float64Array;

  constructor(readonly sketch: ColoredSketch) {
    [this.y, this.b, this.residual, this.copy] = [0, 1, 2, 3].map(() =>
      new Float64Array(sketch.width)
    );
    this.spare = new Float64Array(sketch.probes.length);
  }

  /** Takes row i, and its coordinates in so many directions. */
  load(i: number, directions?: Directions, rank = 0): void {
    this.sketch.row(i, this.y);
    if (directions) timesRows(directions.C, this.y, rank, this.b);
  }

  /** Takes row i, and what a deflation leaves of it. */
  take(i: number, deflation?: Deflation): Float64Array {
    this.load(i, deflation?.directions, deflation?.rank);
    return this.deflate(i, deflation);
  }

  /** Sets the residual and the spare mean squares. Returns the residual with its cells set to zero. */
  deflate(i: number, deflation?: Deflation): Float64Array {
    if (deflation) deflation.residual(this.y, this.b, this.residual);
    else this.residual.set(this.y);
    this.copy.set(this.residual);
    this.sketch.spare(i, this.copy, this.spare);
    return this.copy;
  }
}

/** Plain probing, or the deflations of some ranks, with what each leaves in the spare colours of a sample. */
export function candidatesOf(
  sketch: ColoredSketch,
  directions?: Directions,
  ranks: number[] = [],
): Candidate[] {
  const { probes, pattern: { rowStarts, nnz }, width } = sketch;
  const deflations = directions
    ? ranks.map((rank) => new Deflation(directions, rank))
    : [undefined];
  const candidates = deflations.map((deflation) => ({
    sketch,
    deflation,
    loudness: probes.map(() => 0),
    quiet: 0,
  }));
  const rows = sketch.sampleRows(Math.max(SAMPLE, Math.floor(1e8 / (width + 100) ** 2)));
  const scale = nnz / rows.reduce((sum, i) => sum + rowStarts[i + 1] - rowStarts[i], 0);
  const view = new RowView(sketch);
  for (const i of rows) {
    const entries = rowStarts[i + 1] - rowStarts[i];
    const cells = entries * probes.length, quarter = Math.ceil((width - cells) / 4);
    view.load(i, directions, Math.max(0, ...ranks));
    for (const candidate of candidates) {
      const squares = view.deflate(i, candidate.deflation);
      view.spare.forEach((square, p) => candidate.loudness[p] += scale * entries * square);
      for (let l = 0; l < width; l++) squares[l] *= squares[l];
      squares.sort();
      for (let l = cells; l < cells + quarter; l++) {
        candidate.quiet += scale * entries * squares[l] / quarter / QUIET_SHARE;
      }
    }
  }
  return candidates;
}

/** The variance of the best mean of the probes' estimates. */
export function pooled(variances: number[]): number {
  return 1 / variances.reduce((sum, variance) => sum + 1 / variance, 0);
}

/** The candidates that leave the least: on average, and in the quiet colours. */
export function bestOf(candidates: Candidate[]): Candidate[] {
  const least = (score: (candidate: Candidate) => number): Candidate =>
    candidates.reduce((best, next) => score(next) < WORTH_A_RANK * score(best) ? next : best);
  const byRank = (a: Candidate, b: Candidate): number =>
    (a.deflation?.rank ?? 0) - (b.deflation?.rank ?? 0);
  if (candidates.sort(byRank).length === 0) return [];
  // Of a definite matrix, all the directions together are better than their spare colours suggest.
  const whole = candidates.filter(({ sketch, deflation }) =>
    deflation?.directions.isNystrom && deflation.rank === sketch.width && !sketch.sparse
  );
  return [
    ...new Set([...whole, least(({ loudness }) => pooled(loudness)), least(({ quiet }) => quiet)]),
  ];
}
