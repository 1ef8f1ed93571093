// The variance of each entry's estimate from each probe.
//
// What collides with an entry would be like a spare colour of its row, if colours fell at random and
// were all as loud. So that is corrected for the loudness of its own colour, and then for the decay,
// by the entries that the splits read twice.

import { forEachReread, type Measured, RowView, SAMPLE } from "./candidate_estimates.ts";

/** Nine in ten squared errors are to stay below so many variances. Of normal ones, nine in ten stay below 2.7. */
const NINE_IN_TEN = 2.7;
/** A share from k entries is raised by so many k-ths, since it is as often too low as too high. */
const FEW_SAMPLES = 6;
/** With fewer entries than this, all the splits may have cancelled by chance, and the quiet colours set a floor. */
const TOO_FEW_SAMPLES = 8;

/** What a projection misses lies in a few directions that all entries share, so two splits often see too little of it. */
const SHARED_ERRORS = 1.6;

/**
 * Where rows decay at different rates, the near colours of a row say little of its far ones. So the
 * variance may follow only a root of what random colours would give, or nothing. The first is the usual power.
 */
const POWERS = [1, 1 / 2, 0];
/** Another power is taken if it makes the splits so much likelier, in twice the logarithm. */
const CLEARLY_LIKELIER = 30;

/** An entry that a split has read again: half the squared difference, and what random colours would give. */
interface Sample {
  seen: number;
  expected: number;
}

/** The variance of an entry is `share` times what random colours would give, to the `power`. */
interface Decay {
  power: number;
  share: number;
}

/** The share that the samples show in sum or one by one, whichever is more. */
function shareOf(samples: Sample[], power: number): number {
  const { length } = samples;
  if (length === 0) return 0;
  const predicted = samples.map(({ expected }) => expected ** power);
  const inSum = sumOf(samples.map(({ seen }) => seen)) / sumOf(predicted);
  const ratios = samples.map(({ seen }, k) => seen / predicted[k]).sort((a, b) => a - b);
  const usual = ratios[Math.floor(0.9 * length)] / NINE_IN_TEN;
  return Math.max(inSum, usual) * (1 + FEW_SAMPLES / length);
}

/** The power that explains the samples best, as normal errors. */
function likeliestPower(samples: Sample[]): number {
  const deviance = (power: number): number => {
    const predicted = samples.map(({ expected }) => expected ** power);
    const share = sumOf(samples.map(({ seen }, k) => seen / predicted[k])) / samples.length;
    return sumOf(predicted.map((variance) => Math.log(share * variance)));
  };
  const best = POWERS.reduce((a, b) => deviance(b) < deviance(a) ? b : a);
  return deviance(best) < deviance(1) - CLEARLY_LIKELIER ? best : 1;
}

function sumOf(numbers: number[]): number {
  return numbers.reduce((sum, number) => sum + number, 0);
}

export class ErrorModel {
  /** For each query, its spare cells against those of the others, and the share of its columns that collide with one of them. */
  readonly #loudness: Float64Array;
  readonly #others: Float64Array;
  readonly #leaks?: Float64Array;
  readonly #decays: Decay[];

  constructor(readonly estimate: Measured) {
    const { sketch, sketch: { probes, width }, deflation } = estimate;
    const sizes = new Float64Array(width);
    probes.forEach(({ block }, p) =>
      block.colors.forEach((color, j) => color >= 0 && sizes[sketch.cell(p, j)]++)
    );
    this.#others = sizes.map((size) => size && (size - 1) / size);
    this.#loudness = this.#measureLoudness();
    this.#leaks = deflation?.leaks();
    this.#decays = probes.map((_, p) => this.#calibrate(p));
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
  #calibrate(p: number): Decay {
    const { estimate, estimate: { sketch, quiet, loudness } } = this;
    const { splits, block } = sketch.probes[p];
    const samples: Sample[] = [];
    for (const split of splits) {
      forEachReread(estimate, p, split, (seen, view, l) => {
        const expected = this.#atRandom(view, p, l);
        if (expected > 0) samples.push({ seen, expected });
      });
    }
    const byQuiet = Math.min(1, quiet * sketch.width / block.count / loudness[p] || 0);
    const least = sketch.sparse ? 1 : samples.length < TOO_FEW_SAMPLES ? byQuiet : 0;
    const power = least > 0 ? 1 : likeliestPower(samples);
    const caution = estimate.Q ? SHARED_ERRORS : 1;
    return {
      power,
      share: Math.max(shareOf(samples, power), least) * caution,
    };
  }

  /** The variance of the entry in cell l of probe p, in the row in view. It is NaN if nothing has measured it. */
  variance(view: RowView, p: number, l: number, entries: number): number {
    if (this.#others[l] === 0 && !this.estimate.deflation) return 0;
    const { splits, block } = this.estimate.sketch.probes[p];
    if (entries === block.count && splits.length === 0) return NaN;
    const { share, power } = this.#decays[p];
    return share * this.#atRandom(view, p, l) ** power + this.estimate.calibrations[p].floor;
  }
}
