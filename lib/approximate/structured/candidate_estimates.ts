// The estimates that one sketch allows, and the choice among them.
//
// Each is a control variate: for any M, entry (i, j) is M[i, j] + sign·((A − M)z)[i], with z the query of
// column j. Its error is what A − M has in the other columns of that colour. The spare colours of a row
// show how large that is if the colours fall at random. The splits show what share of it is left, now
// that they lie far apart.

import { timesRows } from "../../base/numeric/spectral.ts";
import type { ColoredSketch, Split } from "./colored_sketch.ts";
import { Deflation, type Directions } from "./deflation.ts";

/** A higher rank must leave less than this share of what a lower one does. */
const WORTH_A_RANK = 0.97;
/** A more intricate estimate must have at most this share of the variance, and win by so many standard errors of its logarithm. */
const [CLEARLY_BETTER, BEYOND_CHANCE] = [0.7, 3.5];
/** The quiet colours are about as good a guide as a split of so many entries. */
const WITHOUT_SPLIT = 50;

/** The variance of an entry from one probe is `share` times its row's spare mean square, plus `floor`. */
export interface Calibration {
  share: number;
  floor: number;
  /** The sum of those variances over the pattern. */
  variance: number;
}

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

/** An estimate whose error has been measured. */
export interface Measured extends Candidate {
  calibrations: Calibration[];
  variance: number;
  /** About how many entries the measure rests on. It is few where some rows are far louder than the others. */
  samples: number;
}

/** The mean square of the smallest quarter of some standard normal numbers. */
const QUIET_SHARE = 0.034;
/** So many rows measure a variance to a few per cent. */
export const SAMPLE = 1000;

/** Scratch space for one row. */
export class RowView {
  readonly y: Float64Array;
  readonly b: Float64Array;
  readonly residual: Float64Array;
  readonly spare: Float64Array;
  readonly #copy: Float64Array;

  constructor(readonly sketch: ColoredSketch) {
    [this.y, this.b, this.residual, this.#copy] = [0, 1, 2, 3].map(() =>
      new Float64Array(sketch.width)
    );
    this.spare = new Float64Array(sketch.probes.length);
  }

  /** Takes row i, and its coordinates in so many directions. */
  load(i: number, directions?: Directions, rank = 0): void {
    this.sketch.row(i, this.y);
    if (directions) timesRows(directions.C, this.y, rank, this.b);
  }

  /** Sets the residual and the spare mean squares. Returns the residual with its cells set to zero. */
  deflate(i: number, deflation?: Deflation): Float64Array {
    if (deflation) deflation.residual(this.y, this.b, this.residual);
    else this.residual.set(this.y);
    this.#copy.set(this.residual);
    this.sketch.spare(i, this.#copy, this.spare);
    return this.#copy;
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
  visit: (halfSquare: number, view: RowView, cell: number) => void,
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
    view.load(i, deflation?.directions, deflation?.rank);
    view.deflate(i, deflation);
    const again =
      z[j] * (y[i] / sketch.unit - (deflation?.product(view.b, view.residual, l, x) ?? 0)) -
      (sketch.sparse?.[e] ?? 0);
    visit((sketch.sign(p, j) * view.residual[l] - again) ** 2 / 2, view, l);
  });
}

/** Measures the error of a candidate. */
export function measure(candidate: Candidate): Measured {
  const { sketch: { probes, pattern, width, sparse }, loudness, quiet } = candidate;
  let samples = 0;
  const calibrations = probes.map(({ splits, block }, p): Calibration => {
    let [squares, spare, count, fourth] = [0, 0, 0, 0];
    for (const split of splits) {
      forEachReread(candidate, p, split, (halfSquare, view) => {
        squares += halfSquare, spare += view.spare[p], fourth += view.spare[p] ** 2, count++;
      });
    }
    samples += fourth > 0 ? spare * spare / fourth : count || WITHOUT_SPLIT;
    // With no split, the quiet colours are the best guide. They understate the decay.
    const seen = count > 0
      ? spare && squares / spare
      : Math.min(1, quiet * width / block.count / loudness[p] || 0);
    // With a colour for each column, nothing collides. The errors of a sparse part can sit in a few rows, which a split would miss.
    const isExact = block.colors.filter((color) => color >= 0).length === block.count;
    const share = isExact ? 0 : sparse ? Math.max(1, seen) : seen;
    const floor = count > 0 && spare === 0 ? squares / count : 0;
    return { share, floor, variance: share * loudness[p] + floor * pattern.nnz };
  });
  return {
    ...candidate,
    calibrations,
    samples,
    variance: pooled(calibrations.map(({ variance }) => variance)),
  };
}

/** The best of some estimates. Each must be clearly better than the simpler ones before it. */
export function choose(measured: Measured[]): Measured {
  return measured.reduce((best, next) =>
    next.variance <
        Math.min(CLEARLY_BETTER, Math.exp(-BEYOND_CHANCE / Math.sqrt(best.samples))) * best.variance
      ? next
      : best
  );
}
