// The equations of one line, less what is known of it, and their least-squares fit on some places.

import { newIntegers } from "../base/numeric/allocate.ts";
import { kernels } from "../base/numeric/kernels.ts";
import type { Noise } from "../engine/verify/product_noise.ts";
import type { Equations } from "./equations.ts";
import type { FoundEntries } from "./found_entries.ts";

/** An entry whose variance is so many times below the noise of this line is as good as exact. */
const NEGLIGIBLE = 100;
/** A known entry whose error is so many times the noise is fitted again, but only so many more than there are equations. */
const [NOISY, SPARE_NOISY] = [4, 8];

/** Values at some places of a line. */
export interface LineFit {
  /** The indices of crossing lines: first those that were free, and then the noisy known ones. */
  places: number[];
  free: number;
  /** What is to be added to the known value at each place, and the standard error of the sum. */
  values: number[];
  errors: number[];
  /** The residual, as a multiple of what noise would leave. */
  misfit: number;
}

export class LineSystem {
  /** The products less the known entries' part. */
  residual = new Float64Array();
  /** The noise of each equation, with the errors of the known entries that are not noisy. */
  noise = new Float64Array();
  /** The variance that the noisy ones add. */
  spill = new Float64Array();
  /** The noise of the line's own products, in the first group. */
  own = 0;
  /** Whether all the line's products are exactly zero. */
  isSilent = false;
  /** The places of the entries that this line has found before. They are not subtracted. */
  former: number[] = [];
  /** The places of known entries whose errors stand out of the noise, and by what factor. */
  noisy: number[] = [];
  loudness: number[] = [];
  /** For each crossing line, 1 + the number of its entry on this line, or 0. It is negative for a former one. */
  readonly #entries: Int32Array;
  readonly #marked: number[] = [];

  constructor(readonly found: FoundEntries, readonly equations: Equations, readonly side: number) {
    this.#entries = newIntegers(found.shape[1 - side]);
  }

  /** The entry at a place, or −1. */
  entryAt(place: number): number {
    return Math.abs(this.#entries[place]) - 1;
  }

  /** The value at a place that has been subtracted. */
  knownAt(place: number): number {
    const e = this.#entries[place] - 1;
    return e >= 0 ? this.found.numbers[2 * e] : 0;
  }

  /** A fit wants variances. The sum of the errors, by which a recovery is judged, would cost products here. */
  #setNoise(index: number, { relative, even, floors }: Noise): void {
    const { equations, noise } = this;
    const floor = this.side === 0 && floors ? floors[index] : 0;
    let [least, largest] = [Infinity, floor];
    for (const group of equations.groups) {
      const size = equations.size(index, group);
      const own = (relative * size) ** 2 + floor * floor;
      largest = Math.max(largest, size);
      for (const q of group.equations) {
        noise[q] = own + (even * equations.levels[q]) ** 2;
        if (noise[q] > 0) least = Math.min(least, noise[q]);
      }
    }
    this.own = Math.sqrt(noise[0]);
    this.isSilent = largest === 0;
    // A product that is exactly zero must not get an infinite weight.
    for (let q = 0; q < noise.length; q++) noise[q] ||= least < Infinity ? least : 1e-200;
  }

  /** Sets the system up for a line of this side. */
  load(index: number, productNoise: Noise): void {
    const { found: { links, numbers, heads }, found, equations: { count, z, y } } = this;
    if (this.residual.length !== count) {
      [this.residual, this.noise, this.spill] = [0, 1, 2].map(() => new Float64Array(count));
    }
    const { residual, noise, spill } = this;
    while (this.#marked.length > 0) this.#entries[this.#marked.pop()!] = 0;
    this.former = [], this.noisy = [], this.loudness = [];
    for (let q = 0; q < count; q++) residual[q] = y[index * count + q], spill[q] = 0;
    this.#setNoise(index, productNoise);
    const first = found.first(1 - this.side);
    for (let end = heads[found.first(this.side) + index]; end >= 0; end = links[2 * end]) {
      const place = links[2 * end + 1] - first;
      const value = numbers[end & ~1], variance = numbers[end | 1] ** 2, at = place * count;
      this.#entries[place] = (end >> 1) + 1;
      this.#marked.push(place);
      if (value === 0) continue;
      // What a smaller line has since found better is known, whoever found it first.
      if ((end & 1) === 0 && !(NEGLIGIBLE * variance * z[at] ** 2 < noise[0] && z[at] !== 0)) {
        this.#entries[place] *= -1;
        this.former.push(place);
        continue;
      }
      let share = 0;
      for (let q = 0; q < count; q++) {
        residual[q] -= value * z[at + q];
        share += z[at + q] ** 2 / noise[q];
      }
      const loudness = Math.sqrt(variance * share / count);
      const isNoisy = loudness > NOISY && this.noisy.length < count + SPARE_NOISY;
      if (isNoisy) this.noisy.push(place), this.loudness.push(loudness);
      const target = isNoisy ? spill : noise;
      for (let q = 0; q < count; q++) target[q] += variance * z[at + q] ** 2;
    }
    for (let q = 0; q < count; q++) noise[q] = Math.sqrt(noise[q]);
  }

  /**
   * Fits the line on some free places, unless that leaves a misfit above `most`. Noisy known entries
   * are fitted too, each with its known value as one more equation, so that errors do not pile up.
   */
  fit(free: number[], most: number): LineFit | undefined {
    const { residual, noise, equations: { count, z } } = this;
    if (free.length >= count) return undefined;
    const places = this.noisy.length === 0
      ? free
      : [...free, ...this.noisy.filter((place) => !free.includes(place))];
    const [s, unit] = [places.length, noise[0]];
    const rows = count + s - free.length;
    const { exports, base } = kernels();
    const g = kernels().doubles((s + 2) * rows);
    for (let q = 0; q < count; q++) {
      const weight = unit / noise[q];
      for (let k = 0; k < s; k++) g[k * rows + q] = weight * z[places[k] * count + q];
      g[s * rows + q] = residual[q] / noise[q];
    }
    for (let k = 0; k <= s && rows > count; k++) {
      for (let q = count; q < rows; q++) g[k * rows + q] = 0;
      if (k < free.length || k === s) continue;
      const error = this.found.numbers[2 * this.entryAt(places[k]) + 1];
      g[k * rows + count + k - free.length] = unit / error;
    }
    const misfit = exports.fitColumns(base, rows, s) / Math.sqrt(rows - s);
    if (!(misfit <= most)) return undefined;
    exports.spreadOfFit(base, rows, s, base + 8 * (s + 1) * rows);
    const [values, errors]: number[][] = [[], []];
    for (let k = 0; k < s; k++) {
      values.push(unit * g[s * rows + k]);
      errors.push(unit * Math.max(1, misfit) * g[(s + 1) * rows + k]);
      if (!(errors[k] < Infinity)) return undefined;
    }
    return { places, free: free.length, values, errors, misfit };
  }
}
