// The products Y = AZ with signed colours. Each column of the pattern has one colour in each probe,
// and the entries of a row have different ones. So each entry has a cell of Y to itself, in which
// entries outside the pattern collide with it.

import { maxAbs, nearestPowerOfTwo } from "../../base/numeric/vectors.ts";
import type { ColorBlock } from "../../base/operator/query_block.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";

/** A check query that has the columns of one colour, half of them with the other sign. It reads their entries a second time. */
export interface Split {
  z: Float64Array;
  y: Float64Array;
}

/** One colouring, with its products. */
export interface Probe {
  block: ColorBlock;
  y: Float64Array;
  splits: Split[];
  /** A random check query with its product. The first probe has one. */
  check?: Split;
}

export class ColoredSketch {
  /** The number of queries, and the first of each probe. */
  readonly width: number;
  readonly firsts: number[] = [];

  /**
   * @param isRead The rows that were read whole. They count as zero here.
   * @param pairs With symmetry: the pairs (i, j) whose two readings show the error of row i.
   * @param sparse Values on the pattern, in the units of the sketch. The sketch is then that of A less these.
   * @param unit All products are divided by this, so that their squares neither overflow nor underflow.
   */
  constructor(
    readonly pattern: Pattern,
    readonly probes: Probe[],
    readonly isRead: Uint8Array,
    readonly pairs?: Pattern,
    readonly sparse?: Float64Array,
    readonly unit = nearestPowerOfTwo(maxAbs(probes[0].y) / 2) || 1,
  ) {
    this.width = probes.reduce(
      (first, { block }) => (this.firsts.push(first), first + block.count),
      0,
    );
  }

  less(sparse: Float64Array): ColoredSketch {
    return new ColoredSketch(this.pattern, this.probes, this.isRead, this.pairs, sparse, this.unit);
  }

  /** The query of column j in probe p, and its sign there. */
  cell(p: number, j: number): number {
    return this.firsts[p] + this.probes[p].block.colors[j];
  }

  sign(p: number, j: number): number {
    return this.probes[p].block.signs![j];
  }

  /** Copies row i into `out`. */
  row(i: number, out: Float64Array): Float64Array {
    if (this.isRead[i]) return out.fill(0);
    const { probes, sparse, pattern: { rowStarts, columnIndices } } = this;
    const scale = 1 / this.unit;
    for (let p = 0; p < probes.length; p++) {
      const y = probes[p].y, count = probes[p].block.count, first = this.firsts[p];
      for (let l = 0; l < count; l++) out[first + l] = scale * y[i * count + l];
      for (let e = rowStarts[i]; sparse && e < rowStarts[i + 1]; e++) {
        out[this.cell(p, columnIndices[e])] -= sparse[e] * this.sign(p, columnIndices[e]);
      }
    }
    return out;
  }

  /** The queries in which row i has an entry. */
  cells(i: number): number[] {
    const { rowStarts, columnIndices } = this.pattern;
    const cells: number[] = [];
    for (let p = 0; p < this.probes.length; p++) {
      for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
        cells.push(this.cell(p, columnIndices[e]));
      }
    }
    return cells;
  }

  /** Sets the cells of row i to zero in a copy of it, and returns the mean square of the spare colours of each probe. */
  spare(i: number, row: Float64Array, out: Float64Array): Float64Array {
    const { probes, firsts, pattern: { rowStarts, columnIndices } } = this;
    for (let p = 0; p < probes.length; p++) {
      const count = probes[p].block.count;
      for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) row[this.cell(p, columnIndices[e])] = 0;
      let sum = 0;
      for (let l = firsts[p]; l < firsts[p] + count; l++) sum += row[l] * row[l];
      out[p] = sum && sum / (count - rowStarts[i + 1] + rowStarts[i]);
    }
    return out;
  }

  /** Yᵀx. */
  project(x: Float64Array): Float64Array {
    const [sum, row] = [new Float64Array(this.width), new Float64Array(this.width)];
    for (let i = 0; i < x.length; i++) {
      if (x[i] === 0) continue;
      this.row(i, row);
      for (let l = 0; l < row.length; l++) sum[l] += x[i] * row[l];
    }
    return sum;
  }

  /** ZᵀY, for a square A. */
  core(): Float64Array {
    const q = this.width;
    const [H, row] = [new Float64Array(q * q), new Float64Array(q)];
    for (let j = 0; j < this.pattern.shape[1]; j++) {
      if (this.probes[0].block.colors[j] < 0) continue;
      this.row(j, row);
      for (let p = 0; p < this.probes.length; p++) {
        const at = q * this.cell(p, j), sign = this.sign(p, j);
        for (let l = 0; l < q; l++) H[at + l] += sign * row[l];
      }
    }
    return H;
  }

  /** About `count` of the rows that have entries, evenly spread. */
  sampleRows(count: number): number[] {
    const { shape: [m], rowStarts } = this.pattern;
    const rows: number[] = [];
    for (let i = 0; i < m; i++) if (rowStarts[i + 1] > rowStarts[i]) rows.push(i);
    // The golden ratio keeps clear of the period of the colours.
    return rows.length <= count
      ? rows
      : Array.from({ length: count }, (_, k) =>
        rows[Math.floor(k * 0.6180339887498949 % 1 * rows.length)]);
  }
}
