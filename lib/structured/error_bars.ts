// The variance of each entry's estimate from each probe.
//
// What collides with an entry would be like a spare colour of its row, if colours fell at random and
// were all as loud. So that is corrected for the loudness of its own colour, and then for the decay,
// by the entries that the splits read twice.

import { forEachReread, type Measured, RowView, SAMPLE } from "./candidate_estimates.ts";

/** No ratio of a split counts for more than so many times the one that nine in ten stay below. */
const OUTLYING = 4;
/** A share from k entries is raised by so many k-ths, since it is as often too low as too high. */
const FEW_SAMPLES = 10;
/** With fewer entries than this, all the splits may have cancelled by chance, and the quiet colours set a floor. */
const TOO_FEW_SAMPLES = 8;

/** What a projection misses lies in a few directions that all entries share, so two splits often see too little of it. */
const SHARED_ERRORS = 1.6;

export class ErrorModel {
  /** For each query, its spare cells against those of the others, and the share of its columns that collide with one of them. */
  readonly #loudness: Float64Array;
  readonly #others: Float64Array;
  readonly #leaks?: Float64Array;
  readonly #shares: number[];

  constructor(readonly estimate: Measured) {
    const { sketch, sketch: { probes, width }, deflation } = estimate;
    const sizes = new Float64Array(width);
    probes.forEach(({ block }, p) =>
      block.colors.forEach((color, j) => color >= 0 && sizes[sketch.cell(p, j)]++)
    );
    this.#others = sizes.map((size) => size && (size - 1) / size);
    this.#loudness = this.#measureLoudness();
    this.#leaks = deflation?.leaks();
    this.#shares = probes.map((_, p) => this.#calibrate(p));
  }

  #measureLoudness(): Float64Array {
    const { sketch, sketch: { probes, firsts, width }, deflation } = this.estimate;
    const [sums, view] = [new Float64Array(width), new RowView(sketch)];
    const rows = sketch.sampleRows(SAMPLE);
    for (const i of rows) {
      view.load(i, deflation?.directions, deflation?.rank);
      const spare = view.deflate(i, deflation);
      probes.forEach(({ block: { count } }, p) => {
        for (let l = firsts[p]; view.spare[p] > 0 && l < firsts[p] + count; l++) {
          sums[l] += spare[l] ** 2 / view.spare[p] / rows.length;
        }
      });
    }
    // A colour that seems quiet may be so by chance, or because few rows have it to spare.
    return sums.map((sum) => Math.max(sum, 1));
  }

  /** The variance of the entry in cell l of the row in view, if the colours fell at random. */
  #atRandom(view: RowView, p: number, l: number): number {
    const leaked = (this.#leaks?.[l] ?? 0) * view.residual[l] ** 2;
    return this.#others[l] * (view.spare[p] * this.#loudness[l] + leaked);
  }

  /** The share of that variance which probe p has. It must suit the loud rows, and the many. */
  #calibrate(p: number): number {
    const { estimate, estimate: { sketch, quiet, loudness } } = this;
    const { splits, block } = sketch.probes[p];
    const ratios: number[] = [];
    let [seen, expected] = [0, 0];
    for (const split of splits) {
      forEachReread(estimate, p, split, (halfSquare, view, l) => {
        const variance = this.#atRandom(view, p, l);
        if (variance > 0) {
          seen += halfSquare, expected += variance, ratios.push(halfSquare / variance);
        }
      });
    }
    const { length } = ratios.sort((a, b) => a - b);
    const limit = OUTLYING * ratios[Math.floor(0.9 * length)];
    const usual = ratios.reduce((sum, ratio) => sum + Math.min(ratio, limit), 0) / length;
    const measured = length && Math.max(seen / expected, usual) * (1 + FEW_SAMPLES / length);
    const byQuiet = Math.min(1, quiet * sketch.width / block.count / loudness[p] || 0);
    const least = sketch.sparse ? 1 : length < TOO_FEW_SAMPLES ? byQuiet : 0;
    return Math.max(measured, least) * (estimate.Q ? SHARED_ERRORS : 1);
  }

  /** The variance of the entry in cell l of probe p, in the row in view. It is NaN if nothing has measured it. */
  variance(view: RowView, p: number, l: number, entries: number): number {
    if (this.#others[l] === 0 && !this.estimate.deflation) return 0;
    const { splits, block } = this.estimate.sketch.probes[p];
    if (entries === block.count && splits.length === 0) return NaN;
    return this.#shares[p] * this.#atRandom(view, p, l) + this.estimate.calibrations[p].floor;
  }
}
