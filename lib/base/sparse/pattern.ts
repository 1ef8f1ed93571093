import { free, grown, joined, newDoubles, newIntegers } from "../numeric/allocate.ts";
import {
  dense,
  type DenseLike,
  denseShape,
  denseZeros,
  fromNested,
  type NdArray,
  type NestedRows,
  rowMajor,
} from "../numeric/dense.ts";
import { checkArray, checkInteger, shown, type Vector } from "../validate.ts";
import { bucketStarts, checkIndices, compress, expandRows } from "./compress.ts";
import { checkEntryCount, checkSameShape, checkShape } from "./limits.ts";

/** Wraps compressed rows that are known to be valid and sorted, without a copy. */
export let adoptPattern: (
  shape: readonly [number, number],
  rowStarts: Int32Array,
  columnIndices: Int32Array,
) => Pattern;

/**
 * The positions at which a matrix may be non-zero, as compressed rows. A pattern never changes:
 * read its arrays, but do not write to them.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * // x . x
 * // . x .
 * const S = Pattern.fromCoordinates([2, 3], [1, 0, 0], [1, 2, 0]);
 * assert.equal(S.nnz, 3);
 * assert.ok(S.has(0, 2));
 * ```
 */
export class Pattern {
  /** Rows and columns. */
  readonly shape: readonly [number, number];
  /** Row i holds the entries from `rowStarts[i]` up to, but without, `rowStarts[i + 1]`. */
  readonly rowStarts: Int32Array;
  /** The column of each entry, rising within each row. */
  readonly columnIndices: Int32Array;
  #transpose?: Pattern;
  #isSymmetric?: boolean;

  static {
    adoptPattern = (shape, starts, columns) => new Pattern(shape, starts, columns);
  }

  private constructor(shape: readonly [number, number], starts: Int32Array, columns: Int32Array) {
    this.shape = checkShape(shape);
    this.rowStarts = starts;
    this.columnIndices = columns;
  }

  /** From 0-based coordinates in any order. Repeats are merged. */
  static fromCoordinates(
    shape: readonly number[],
    rows: Vector,
    columns: Vector,
  ): Pattern {
    const size = checkShape(shape);
    const compressed = compress(size, checkArray("rows", rows), checkArray("columns", columns));
    return new Pattern(size, compressed.starts, compressed.columns);
  }

  /** From compressed rows (SciPy's `indptr` and `indices`), unsorted and with repeats if need be. */
  static fromCompressedRows(
    shape: readonly number[],
    rowStarts: Vector,
    columnIndices: Vector,
  ): Pattern {
    const [m] = checkShape(shape);
    rowStarts = checkArray("rowStarts", rowStarts, m + 1);
    columnIndices = checkArray("columnIndices", columnIndices);
    const total = columnIndices.length;
    for (let i = 0; i <= m; i++) {
      const least = i === m ? total : i === 0 ? 0 : rowStarts[i - 1];
      checkInteger(`rowStarts[${i}]`, rowStarts[i], least, i === 0 ? 0 : total);
    }
    return Pattern.fromCoordinates(shape, expandRows(rowStarts), columnIndices);
  }

  /** A pattern again, from what `JSON.stringify` and `JSON.parse`, or `structuredClone`, have made of one. */
  static from(stored: unknown): Pattern {
    if (stored instanceof Pattern) return stored;
    const { shape, rowStarts, columnIndices } = Object(stored);
    if (!rowStarts || !columnIndices) {
      throw new TypeError(
        `A stored pattern has shape, rowStarts and columnIndices, but got ${shown(stored)}`,
      );
    }
    // JSON makes a bare typed array into an object with numbers for keys.
    const [starts, columns] = [rowStarts, columnIndices].map((array) =>
      array.length === undefined ? Object.values(array) : array
    );
    return Pattern.fromCompressedRows(shape, starts, columns);
  }

  /** The non-zero entries of a 2D ndarray. */
  static fromDense(given: DenseLike | NestedRows): Pattern {
    const matrix = Array.isArray(given) ? fromNested(given) : given as DenseLike;
    const [m, n] = checkShape(denseShape("The matrix", matrix));
    const values = rowMajor(matrix);
    const starts = newIntegers(m + 1);
    const count = values.reduce((sum, value) => value === 0 ? sum : sum + 1, 0);
    const columns = newIntegers(checkEntryCount(count));
    for (let i = 0, e = 0; i < m; i++) {
      for (let j = 0; j < n; j++) if (values[i * n + j] !== 0) columns[e++] = j;
      starts[i + 1] = e;
    }
    return new Pattern([m, n], starts, columns);
  }

  /** The number of entries. */
  get nnz(): number {
    return this.columnIndices.length;
  }

  /** The position of entry (i, j) in `columnIndices`, or −1 if the pattern lacks it. */
  indexOf(i: number, j: number): number {
    checkInteger("The 0-based row", i, 0, this.shape[0] - 1);
    checkInteger("The 0-based column", j, 0, this.shape[1] - 1);
    let low = this.rowStarts[i];
    let high = this.rowStarts[i + 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.columnIndices[middle] === j) return middle;
      if (this.columnIndices[middle] < j) low = middle + 1;
      else high = middle;
    }
    return -1;
  }

  /** Whether (i, j) is an entry. */
  has(i: number, j: number): boolean {
    return this.indexOf(i, j) >= 0;
  }

  /** The columns of the entries in row i, rising. */
  row(i: number): Int32Array {
    checkInteger("The 0-based row", i, 0, this.shape[0] - 1);
    return this.columnIndices.slice(this.rowStarts[i], this.rowStarts[i + 1]);
  }

  /** The rows of the entries in column j, rising. */
  column(j: number): Int32Array {
    return this.transpose().row(checkInteger("The 0-based column", j, 0, this.shape[1] - 1));
  }

  /** The row and the column of each entry, row by row. */
  toCoordinates(): { rows: Int32Array; columns: Int32Array } {
    return { rows: expandRows(this.rowStarts), columns: this.columnIndices.slice() };
  }

  /** An ndarray with ones at the entries. */
  toDense(): NdArray {
    return scatter(this, newDoubles(this.nnz).fill(1));
  }

  /** Whether both have the same shape and the same entries. */
  equals(other: Pattern): boolean {
    return this === checkPattern(other) ||
      (this.shape[1] === other.shape[1] && sameNumbers(this.rowStarts, other.rowStarts) &&
        sameNumbers(this.columnIndices, other.columnIndices));
  }

  /** Whether the pattern equals its transpose. */
  isSymmetric(): boolean {
    return this.#isSymmetric ??= this.equals(this.transpose());
  }

  /** The transpose. It is computed once and kept. */
  transpose(): Pattern {
    if (!this.#transpose) {
      const [m, n] = this.shape;
      const { rowStarts, columnIndices } = this;
      const starts = bucketStarts(columnIndices, n);
      const next = starts.slice();
      const rows = newIntegers(this.nnz);
      for (let i = 0, e = 0; i < m; i++) {
        for (const end = rowStarts[i + 1]; e < end; e++) rows[next[columnIndices[e]]++] = i;
      }
      free(next);
      this.#transpose = new Pattern([n, m], starts, rows);
      this.#transpose.#transpose = this;
    }
    return this.#transpose;
  }

  /** The entries of either pattern. */
  union(other: Pattern): Pattern {
    if (!sameNumbers(this.shape, checkPattern(other).shape)) {
      throw new RangeError(
        `Cannot unite a ${this.shape.join("×")} pattern with a ${other.shape.join("×")} one`,
      );
    }
    const rows = joined<Int32Array>(newIntegers, [
      expandRows(this.rowStarts),
      expandRows(other.rowStarts),
    ]);
    const columns = joined<Int32Array>(newIntegers, [this.columnIndices, other.columnIndices]);
    return Pattern.fromCoordinates(this.shape, rows, columns);
  }

  /** The entries of both patterns. */
  intersection(other: Pattern): Pattern {
    checkSameShape("One pattern", this.shape, "the other", checkPattern(other).shape);
    return selectEntries(this, (i, j) => other.has(i, j));
  }

  /** The entries that the other pattern lacks. */
  difference(other: Pattern): Pattern {
    checkSameShape("One pattern", this.shape, "the other", checkPattern(other).shape);
    return selectEntries(this, (i, j) => !other.has(i, j));
  }

  /** The pattern of Aᵏ: (i, j) is an entry if a walk of exactly k steps leads from i to j. */
  power(k: number): Pattern {
    const [m, n] = this.shape;
    if (m !== n) {
      throw new RangeError(`Only a square pattern has powers, but this one is ${m}×${n}`);
    }
    const starts = newIntegers(n + 1).map((_, i) => i);
    let power: Pattern = new Pattern(this.shape, starts, starts.slice(0, n));
    for (let left = checkInteger("The power", k); left > 0; left--) power = times(power, this);
    return power;
  }

  /** The fields as plain arrays, for `JSON.stringify`. */
  toJSON(): { shape: readonly number[]; rowStarts: number[]; columnIndices: number[] } {
    return {
      shape: this.shape,
      rowStarts: [...this.rowStarts],
      columnIndices: [...this.columnIndices],
    };
  }

  /**
   * Reorders the lines as NumPy's `S[rows][:, columns]` does: new row i is old row `rows[i]`.
   * The columns follow the rows by default, which keeps a symmetric pattern symmetric.
   */
  permute(rows: Vector, columns: Vector = rows): Pattern {
    const newRow = invert("rows", rows, this.shape[0]);
    const newColumn = invert("columns", columns, this.shape[1]);
    return Pattern.fromCoordinates(
      this.shape,
      expandRows(this.rowStarts).map((i) => newRow[i]),
      this.columnIndices.map((j) => newColumn[j]),
    );
  }

  /** The Kronecker product: a copy of `other` in place of each entry. */
  kron(other: Pattern): Pattern {
    const [p, q] = checkPattern(other).shape;
    const shape = checkShape([this.shape[0] * p, this.shape[1] * q]);
    const columns = newIntegers(checkEntryCount(this.nnz * other.nnz));
    const starts = newIntegers(shape[0] + 1);
    for (let row = 0, at = 0; row < shape[0]; row++) {
      const i = Math.floor(row / p);
      const k = row % p;
      for (let e = this.rowStarts[i]; e < this.rowStarts[i + 1]; e++) {
        for (let f = other.rowStarts[k]; f < other.rowStarts[k + 1]; f++) {
          columns[at++] = this.columnIndices[e] * q + other.columnIndices[f];
        }
      }
      starts[row + 1] = at;
    }
    return new Pattern(shape, starts, columns);
  }
}

/** Returns `value` if it is a Pattern. */
export function checkPattern(value: unknown): Pattern {
  if (value instanceof Pattern) return value;
  const advice = value === undefined || value instanceof Promise
    ? ""
    : ". Use Pattern.fromCoordinates, a builder in `patterns`, or the .pattern of a matrix";
  throw new TypeError(`Expected a Pattern, but got ${shown(value)}${advice}`);
}

/** The dense matrix with the given values at the entries. */
export function scatter(pattern: Pattern, values: Float64Array): NdArray {
  const [m, n] = pattern.shape;
  const { data } = denseZeros(m, n);
  expandRows(pattern.rowStarts).forEach((i, e) => {
    data[i * n + pattern.columnIndices[e]] = values[e];
  });
  return dense(data, m, n);
}

/** The pattern of the product of two square matrices. */
function times(first: Pattern, { shape, rowStarts, columnIndices }: Pattern): Pattern {
  const [starts, lastRow] = [newIntegers(shape[0] + 1), newIntegers(shape[1]).fill(-1)];
  let [columns, count] = [newIntegers(shape[1]), 0];
  for (let i = 0; i < shape[0]; starts[++i] = checkEntryCount(count)) {
    if (columns.length < count + shape[1]) {
      columns = grown(columns, newIntegers(2 * columns.length));
    }
    for (const k of first.row(i)) {
      for (let e = rowStarts[k]; e < rowStarts[k + 1]; e++) {
        if (lastRow[columnIndices[e]] < i) lastRow[columns[count++] = columnIndices[e]] = i;
      }
    }
    columns.subarray(starts[i], count).sort();
  }
  return adoptPattern(shape, starts, columns.slice(0, count));
}

function sameNumbers(first: ArrayLike<number>, second: ArrayLike<number>): boolean {
  if (first.length !== second.length) return false;
  for (let k = 0; k < first.length; k++) if (first[k] !== second[k]) return false;
  return true;
}

function invert(name: string, order: Vector, size: number): Int32Array {
  order = checkArray(name, order, size);
  checkIndices(name, order, size);
  const inverse = newIntegers(size).fill(-1);
  for (let k = 0; k < size; k++) {
    if (inverse[order[k]] >= 0) {
      throw new RangeError(`${name} must be a permutation, but it holds ${order[k]} twice`);
    }
    inverse[order[k]] = k;
  }
  return inverse;
}

/** A pattern, or rows of numbers or booleans whose non-zero places are the entries. */
export type PatternLike = Pattern | NestedRows;

export function asPattern(value: PatternLike): Pattern {
  return Array.isArray(value) ? Pattern.fromDense(value) : checkPattern(value);
}

/** The entries of a pattern that pass a test. It gets the row, the column and the number of each. */
export function selectEntries(
  { shape, rowStarts, columnIndices }: Pattern,
  test: (i: number, j: number, e: number) => boolean,
): Pattern {
  const starts = newIntegers(rowStarts.length), columns = newIntegers(columnIndices.length);
  let count = 0;
  for (let i = 0; i < shape[0]; i++) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      if (test(i, columnIndices[e], e)) columns[count++] = columnIndices[e];
    }
    starts[i + 1] = count;
  }
  return adoptPattern(shape, starts, columns.slice(0, count));
}
