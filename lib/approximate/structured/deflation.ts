// A low-rank part L = Y·Cᵀ·Xᵀ of A, and what it leaves of each query when that query is left out.
//
// With symmetry it is Nyström's: C = |Λ|^(−1/2)·V for the eigenpairs of ZᵀY, and X = ±Y·Cᵀ. Without, it
// is the projection on the range of Y: C = Σ⁻¹·V for the singular pairs of Y, and X = Aᵀ·Y·Cᵀ, which
// takes left products. Leaving out query l changes L by one rank, to L − r·(X·C)ᵀ in column l of both
// factors, where r is the residual below. That is as in XDiag and XNysTrace (Epperly, Tropp and Webber).

import {
  eigenpairs,
  singularPairs,
  type Spectrum,
  timesRows,
} from "../../base/numeric/spectral.ts";
import { addRow } from "../../base/numeric/vectors.ts";
import type { ColoredSketch } from "./colored_sketch.ts";

/** A direction below this share of the strongest is rounding. */
const ROUNDING = 2e-15;
/** The ladder of ranks rises by this factor, up to this share of the queries. Beyond that too few are left to judge by. */
const [RUNG, MOST_SHARE] = [1.4, 0.8];
/** A query whose leverage is this near to 1 is a direction of its own. */
const LEAST_WEIGHT = 1e-4;

/** The directions of a sketch, the strongest first. */
export class Directions {
  /** C, and the sign of each of its rows in X. */
  readonly C: Float64Array;
  readonly signs: Float64Array;
  /** How many stand out of the rounding. */
  readonly count: number;

  constructor(readonly spectrum: Spectrum, readonly isNystrom: boolean) {
    const { values, vectors } = spectrum;
    this.count = values.filter((value) => Math.abs(value) > ROUNDING * Math.abs(values[0])).length;
    this.signs = values.map(Math.sign);
    this.C = vectors.map((v, at) => {
      const k = Math.floor(at / values.length);
      return k < this.count ? v / this.size(k) : 0;
    });
  }

  size(k: number): number {
    return Math.abs(this.spectrum.values[k]) ** (this.isNystrom ? 0.5 : 1);
  }

  static nystrom(sketch: ColoredSketch): Directions {
    return new Directions(eigenpairs(sketch.core(), sketch.width), true);
  }

  /** By all the rows, or some. */
  static range(sketch: ColoredSketch, rows?: number[]): Directions {
    const count = rows?.length ?? sketch.pattern.shape[0];
    return new Directions(
      singularPairs(count, sketch.width, (k, out) => sketch.row(rows?.[k] ?? k, out)),
      false,
    );
  }

  /** The ranks that are worth a try: a ladder, the widest gap, and all there is. */
  ranks(most = Infinity): number[] {
    const { values } = this.spectrum;
    const count = Math.min(most, this.count);
    const ranks = new Set([count]);
    for (
      let rank = 1;
      rank <= Math.min(count, MOST_SHARE * values.length);
      rank = Math.ceil(RUNG * rank)
    ) {
      ranks.add(rank);
    }
    const gap = (rank: number): number => Math.abs(values[rank - 1] / values[rank]);
    let widest = 1;
    for (let rank = 2; rank <= Math.min(count, MOST_SHARE * values.length); rank++) {
      if (gap(rank) > gap(widest)) widest = rank;
    }
    return [...ranks.add(widest)].filter((rank) => rank > 0 && rank <= count);
  }
}

/** The first `rank` directions. */
export class Deflation {
  /** A residual is `keep`∘y + D·b, where y is a row of Y and b = C·y. */
  readonly #keep: Float64Array;
  readonly #D: Float64Array;

  constructor(readonly directions: Directions, readonly rank: number) {
    const { C, signs, spectrum: { vectors, values: { length: q } } } = directions;
    [this.#keep, this.#D] = [new Float64Array(q), new Float64Array(q * rank)];
    for (let l = 0; l < q; l++) {
      // One less the leverage of the query, as in leave-one-out regression.
      let weight = 0;
      for (let k = rank; k < q; k++) weight += vectors[k * q + l] ** 2;
      if (weight < LEAST_WEIGHT) {
        // The query is a direction of its own, as all are at full rank. Without it, that direction goes.
        weight = 0;
        for (let k = 0; k < rank; k++) weight += signs[k] * C[k * q + l] ** 2;
        for (let k = 0; k < rank; k++) {
          this.#D[l * rank + k] = weight && signs[k] * C[k * q + l] / weight;
        }
      } else {
        const keep = this.#keep[l] = 1 / weight;
        for (let k = 0; k < rank; k++) {
          this.#D[l * rank + k] = -keep * directions.size(k) * vectors[k * q + l];
        }
      }
    }
  }

  /**
   * For each query l, the mean square of the share of its residual that shows in another query, once
   * both are left out. Without l the low-rank part lacks a direction, which a loud entry of l had brought.
   */
  leaks(): Float64Array {
    const { rank, directions: { C, signs, spectrum: { vectors, values: { length: q } } } } = this;
    const P = new Float64Array(q * q);
    for (let k = rank === q ? 0 : rank; k < q; k++) {
      const [V, sign] = rank === q ? [C, signs[k]] : [vectors, 1];
      for (let l = 0; l < q; l++) addRow(P, l * q, sign * V[k * q + l], V, k * q, q);
    }
    return new Float64Array(q).map((_, l) => {
      let sum = 0;
      for (let m = 0; m < q; m++) {
        if (m !== l && P[m * q + m]) sum += (P[l * q + m] / P[m * q + m]) ** 2;
      }
      return Math.min(1, sum / (q - 1) || 0);
    });
  }

  /** What is left of row y in each query that is left out. */
  residual(y: Float64Array, b: Float64Array, out: Float64Array): Float64Array {
    timesRows(this.#D, b.subarray(0, this.rank), y.length, out);
    for (let l = 0; l < y.length; l++) out[l] += this.#keep[l] * y[l];
    return out;
  }

  /** A row of L times a vector, with query l left out. `x` from `at` on is Xᵀ times that vector. */
  product(b: Float64Array, residual: Float64Array, l: number, x: Float64Array, at = 0): number {
    const { C } = this.directions;
    const q = residual.length;
    let sum = 0;
    for (let k = 0; k < this.rank; k++) sum += x[at + k] * (b[k] - residual[l] * C[k * q + l]);
    return sum;
  }
}
