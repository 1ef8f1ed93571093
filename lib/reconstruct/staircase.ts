// Symmetric matrices in the order of the colours, and with the probes' signs taken in, so that a
// probe sums the columns of one colour. Only the blocks on and above the diagonal are stored.

import { newDoubles } from "../base/numeric/allocate.ts";
import type { ColorBlock } from "../base/operator/query_block.ts";

/** out[j] += Σ weight·vector[j] over four vectors, for j from `from` on. `out` is indexed from `at`. */
function addFour(
  out: Float64Array,
  at: number,
  from: number,
  w: number[],
  vectors: Float64Array[],
  r: number,
): void {
  const a = vectors[r], b = vectors[r + 1] ?? a, c = vectors[r + 2] ?? a, d = vectors[r + 3] ?? a;
  const wa = w[0], wb = w[1], wc = w[2], wd = w[3];
  for (let j = from, n = a.length; j < n; j++) {
    out[at + j] += wa * a[j] + wb * b[j] + wc * c[j] + wd * d[j];
  }
}

/** The part that row i of B has in the products with two vectors. From `mid` on, it stands for column i too. */
function rowTimesTwo(
  B: Float64Array,
  at: number,
  [i, from, mid]: [number, number, number],
  [u, v]: Float64Array[],
  [Bu, Bv]: Float64Array[],
): void {
  const ui = u[i], vi = v[i];
  let su = 0, sv = 0;
  for (let j = from; j < mid; j++) su += B[at + j] * u[j], sv += B[at + j] * v[j];
  for (let j = mid, n = u.length; j < n; j++) {
    const entry = B[at + j];
    su += entry * u[j], sv += entry * v[j];
    Bu[j] += entry * ui, Bv[j] += entry * vi;
  }
  Bu[i] += su, Bv[i] += sv;
}

export class Staircase {
  readonly n: number;
  /** The number of colours. */
  readonly k: number;
  /** The user's index of each of ours, its sign, and its colour. */
  readonly order: Int32Array;
  readonly signs: Int8Array;
  readonly colors: Int32Array;
  /** The first index of each colour, and n. */
  readonly starts: Int32Array;
  /** Entry (i, j) is stored at offsets[i] + j, if the colour of j is not before that of i. */
  readonly offsets: Int32Array;
  readonly size: number = 0;

  constructor({ colors, signs, count, length: n }: ColorBlock) {
    [this.n, this.k] = [n, count];
    this.order = Int32Array.from(colors.keys()).sort((i, j) => colors[i] - colors[j] || i - j);
    this.signs = Int8Array.from(this.order, (i) => signs![i]);
    this.colors = this.order.map((i) => colors[i]);
    this.starts = new Int32Array(count + 1);
    this.colors.forEach((color, i) => this.starts[color + 1] = i + 1);
    this.offsets = new Int32Array(n);
    for (let i = 0; i < n; i++) {
      this.offsets[i] = this.size - this.starts[this.colors[i]];
      this.size += n - this.starts[this.colors[i]];
    }
  }

  zeros(): Float64Array {
    return newDoubles(this.size);
  }

  /** Visits each row, which is stored at `at` + j for j from `from` on. From `mid` on, each entry stands for its mirror too. */
  forRows(visit: (i: number, at: number, from: number, mid: number) => void): void {
    const { n, offsets, starts, colors } = this;
    for (let i = 0; i < n; i++) visit(i, offsets[i], starts[colors[i]], starts[colors[i] + 1]);
  }

  /** The columns of a row-major block of the user's, as vectors of ours. */
  columnsOf(block: Float64Array, factor = 1): Float64Array[] {
    const { n, order, signs } = this;
    const count = block.length / n;
    return Array.from(
      { length: count },
      (_, c) => Float64Array.from(order, (i, own) => factor * signs[own] * block[i * count + c]),
    );
  }

  /** Vectors of ours, as a row-major block of the user's. */
  blockOf(vectors: Float64Array[]): Float64Array {
    const block = newDoubles(this.n * vectors.length);
    vectors.forEach((vector, c) =>
      this.order.forEach((i, own) => block[i * vectors.length + c] = this.signs[own] * vector[own])
    );
    return block;
  }

  /** A multiple of B as a whole row-major matrix: in the user's order or ours, and with the user's signs or ours. */
  whole(B: Float64Array, factor: number, order?: Int32Array, signs?: Int8Array): Float64Array {
    const [{ n }, out] = [this, newDoubles(this.n * this.n)];
    this.forRows((i, at) => {
      const [row, sign] = [order?.[i] ?? i, factor * (signs?.[i] ?? 1)];
      for (let j = i; j < n; j++) {
        const column = order ? order[j] : j;
        out[row * n + column] = out[column * n + row] = sign * (signs ? signs[j] : 1) * B[at + j];
      }
    });
    return out;
  }

  /** The products of B with the probes. */
  probed(B: Float64Array): Float64Array[] {
    const { n, k, starts, colors } = this;
    const products = Array.from({ length: k }, () => new Float64Array(n));
    this.forRows((i, at, from, mid) => {
      const own = products[colors[i]];
      for (let j = from; j < mid; j++) own[i] += B[at + j];
      for (let b = colors[i] + 1; b < k; b++) {
        let sum = 0;
        for (let j = starts[b], end = starts[b + 1]; j < end; j++) {
          sum += B[at + j], own[j] += B[at + j];
        }
        products[b][i] += sum;
      }
    });
    return products;
  }

  /** The products of B with some vectors. */
  times(B: Float64Array, vectors: Float64Array[]): Float64Array[] {
    const even = vectors.length % 2 === 0 ? vectors : [...vectors, vectors[0]];
    const products = even.map(() => new Float64Array(this.n));
    const pairs = Array.from(
      { length: even.length / 2 },
      (_, r) => [even, products].map((all) => all.slice(2 * r, 2 * r + 2)),
    );
    this.forRows((i, at, from, mid) => {
      for (const [two, out] of pairs) rowTimesTwo(B, at, [i, from, mid], two, out);
    });
    return products.slice(0, vectors.length);
  }

  /** The sum of each row of B. */
  rowSums(B: Float64Array): Float64Array {
    return this.times(B, [new Float64Array(this.n).fill(1)])[0];
  }

  /** Sets `out` to Σ left·rightᵀ, which must be symmetric. */
  outer(left: Float64Array[], right: Float64Array[], out: Float64Array): Float64Array {
    out.fill(0);
    const weights = [0.5, 0.5, 0.5, 0.5];
    this.forRows((i, at, from) => {
      for (let r = 0; r < left.length; r += 4) {
        for (let c = 0; c < 4; c++) weights[c] = r + c < left.length ? left[r + c][i] : 0;
        addFour(out, at, from, weights, right, r);
      }
    });
    return out;
  }
}
