// The posterior of a matrix with independent Gaussian entries, given its products with the probes.
//
// Those are the row sums and the column sums of the block W of variances that each pair of colours
// has. The mean of an entry is its variance times λᵢ + μⱼ, where
//
//     [ D   W ] [λ]   [row sums   ]
//     [ Wᵀ  E ] [μ] = [column sums],
//
// and the diagonal D and E hold the sums of W's own rows and columns, and the noise. λ is eliminated,
// and the inverse of S = E − WᵀD⁻¹W is kept.

import { newDoubles } from "../base/numeric/allocate.ts";
import { Envelope } from "../base/numeric/envelope.ts";
import { runDot } from "../base/numeric/vectors.ts";
import type { Staircase } from "./staircase.ts";

/** The row sums and the column sums of a block have the same total, so without this share on the diagonal its system would be singular. */
const RIDGE = 1e-9;

/** Writes the whole of (L·Lᵀ)⁻¹ into `out`. Row j of the scratch becomes column j of L⁻¹. */
function invertFactored(
  L: Float64Array,
  m: number,
  out: Float64Array,
  scratch: Float64Array,
): void {
  for (let j = 0; j < m; j++) {
    scratch[j * m + j] = 1 / L[j * m + j];
    for (let i = j + 1; i < m; i++) {
      scratch[j * m + i] = -runDot(L, i * m + j, scratch, j * m + j, i - j) / L[i * m + i];
    }
  }
  for (let i = 0; i < m; i++) {
    for (let j = 0; j <= i; j++) {
      out[i * m + j] = out[j * m + i] = runDot(scratch, i * m + i, scratch, j * m + i, m - i);
    }
  }
}

export class Posterior {
  /** The prior variance of each entry. Call `refit` after a change. */
  readonly variances: Float64Array;
  /** The share of each variance that the products remove. */
  readonly seen: Float64Array;
  /** For one block after another: the diagonal of D⁻¹, and S⁻¹. */
  readonly #inverses: Float64Array;
  readonly #scratch: Float64Array[];

  /** `noise` is the variance of the error in one number of a product. */
  constructor(readonly layout: Staircase, readonly noise: number) {
    [this.variances, this.seen] = [layout.zeros(), layout.zeros()];
    let [length, widest] = [0, 0];
    this.#forBlocks((_a, _b, rows, columns) => {
      [length, widest] = [length + rows + columns * columns, Math.max(widest, columns)];
    });
    this.#inverses = newDoubles(length);
    this.#scratch = [0, 1, 2].map(() => newDoubles(widest * widest));
  }

  /** Visits the pairs of colours, with the shape of their block and the place of its inverses. */
  #forBlocks(
    visit: (a: number, b: number, rows: number, columns: number, at: number) => void,
  ): void {
    const { k, starts } = this.layout;
    for (let a = 0, at = 0; a < k; a++) {
      for (let b = a; b < k; b++) {
        const rows = starts[a + 1] - starts[a], columns = starts[b + 1] - starts[b];
        visit(a, b, rows, columns, at);
        at += rows + columns * columns;
      }
    }
  }

  refit(): void {
    const { starts } = this.layout;
    this.#forBlocks((a, b, rows, columns, at) => {
      this.#invert(starts[a], starts[b], rows, columns, at);
      this.#see(starts[a], starts[b], rows, columns, at);
    });
  }

  #invert(top: number, left: number, rows: number, m: number, at: number): void {
    const { variances: W, noise, layout: { offsets } } = this;
    const inverses = this.#inverses,
      S = this.#scratch[0],
      scaled = this.#scratch[1],
      excess = this.#scratch[2];
    excess.fill(noise, 0, m);
    for (let i = 0; i < rows; i++) {
      const row = offsets[top + i] + left;
      let sum = 0;
      for (let j = 0; j < m; j++) sum += W[row + j];
      const own = RIDGE * sum + noise,
        inverse = inverses[at + i] = 1 / (sum + own),
        root = Math.sqrt(inverse);
      for (let j = 0; j < m; j++) {
        scaled[j * rows + i] = W[row + j] * root;
        excess[j] += W[row + j] * (RIDGE + own * inverse);
      }
    }
    // The rows of S sum to their excess, which gives its diagonal without cancellation.
    for (let j = 0; j < m; j++) {
      for (let l = 0; l < j; l++) {
        const link = runDot(scaled, j * rows, scaled, l * rows, rows);
        S[j * m + l] = -link, excess[j] += link, excess[l] += link;
      }
    }
    for (let j = 0; j < m; j++) S[j * m + j] = excess[j];
    if (Envelope.of(S, m).factor() >= 0) {
      throw new RangeError(
        "Cannot decode the products: their sizes differ by more than doubles can hold",
      );
    }
    invertFactored(S, m, inverses.subarray(at + rows), scaled);
  }

  #see(top: number, left: number, rows: number, m: number, at: number): void {
    const { variances: W, seen, layout: { offsets } } = this;
    const inverses = this.#inverses, cross = this.#scratch[0];
    for (let i = 0; i < rows; i++) {
      const row = offsets[top + i] + left, inverse = inverses[at + i];
      for (let j = 0; j < m; j++) {
        cross[j] = inverse * runDot(inverses, at + rows + j * m, W, row, m);
      }
      const own = inverse * (1 + runDot(cross, 0, W, row, m));
      for (let j = 0; j < m; j++) {
        const share = W[row + j] * (own + inverses[at + rows + j * m + j] - 2 * cross[j]);
        seen[row + j] = share < 0 ? 0 : share > 1 ? 1 : share;
      }
    }
  }

  /**
   * Sets `pulls` to the mean of each entry over its variance, given the products with the probes.
   * Returns minus their log likelihood, up to a constant.
   */
  explain(products: Float64Array[], pulls: Float64Array): number {
    const { variances: W, layout: { offsets, starts } } = this;
    const [inverses, [rest, mu]] = [this.#inverses, this.#scratch];
    let misfit = 0;
    this.#forBlocks((a, b, rows, m, at) => {
      const top = starts[a], left = starts[b], rowSums = products[b], columnSums = products[a];
      for (let j = 0; j < m; j++) rest[j] = columnSums[left + j];
      for (let i = 0; i < rows; i++) {
        const row = offsets[top + i] + left, share = inverses[at + i] * rowSums[top + i];
        for (let j = 0; j < m; j++) rest[j] -= W[row + j] * share;
      }
      for (let j = 0; j < m; j++) mu[j] = runDot(inverses, at + rows + j * m, rest, 0, m);
      let sum = runDot(mu, 0, columnSums, left, m);
      for (let i = 0; i < rows; i++) {
        const row = offsets[top + i] + left;
        const lambda = inverses[at + i] * (rowSums[top + i] - runDot(W, row, mu, 0, m));
        sum += lambda * rowSums[top + i];
        for (let j = 0; j < m; j++) pulls[row + j] = lambda + mu[j];
      }
      // A block on the diagonal has each of its sums twice.
      misfit += a === b ? sum / 4 : sum / 2;
    });
    return misfit;
  }

  /** Sets `out` to the mean, given the products with the probes. */
  mean(products: Float64Array[], out: Float64Array): Float64Array {
    this.explain(products, out);
    for (let e = 0; e < out.length; e++) out[e] *= this.variances[e];
    return out;
  }

  /** The variance that is left in each entry. */
  remaining(): Float64Array {
    const [{ variances, seen }, left] = [this, this.layout.zeros()];
    for (let e = 0; e < left.length; e++) left[e] = variances[e] * (1 - seen[e]);
    return left;
  }
}
