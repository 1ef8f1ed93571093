// The full specifier lets a plain clone be imported without this project's import map.
// deno-lint-ignore no-import-prefix
import viewOf from "npm:ndarray@1.1.1";
import { checkArray, shown } from "../validate.ts";
import { newDoubles } from "./allocate.ts";

/** What is read of a dense matrix that is passed in: any 2D `ndarray`, of any stride and offset. */
export interface DenseLike {
  /** The storage. */
  readonly data: unknown;
  /** Rows and columns. */
  readonly shape: readonly number[];
  /** The distance in `data` from one row to the next, and from one column to the next. */
  readonly stride: readonly number[];
  /** The position in `data` of entry (0, 0). */
  readonly offset: number;
}

/** An [`ndarray`](https://www.npmjs.com/package/ndarray) of doubles. */
export interface NdArray {
  /** The storage. */
  data: Float64Array;
  /** The length of each axis. */
  shape: number[];
  /** The step in `data` along each axis. */
  stride: number[];
  /** The position in `data` of the first entry. */
  offset: number;
  /** Always "float64". */
  dtype: "float64";
  /** The number of entries. */
  size: number;
  /** The axes, by rising stride. */
  order: number[];
  /** The number of axes. */
  dimension: number;
  /** Reads an entry. */
  get(...index: number[]): number;
  /** Writes an entry; the value comes last. */
  set(...indexAndValue: number[]): number;
  /** The position of an entry in `data`. */
  index(...index: number[]): number;
  /** A view that starts at the given index. */
  lo(...start: number[]): NdArray;
  /** A view cut to the given shape. */
  hi(...shape: number[]): NdArray;
  /** A view of every k-th entry along each axis. */
  step(...steps: number[]): NdArray;
  /** A view with the axes reordered. */
  transpose(...axes: number[]): NdArray;
  /** A view with some axes fixed: `pick(null, k)` is column k. */
  pick(...index: (number | null)[]): NdArray;
}

/**
 * The constructor of the [`ndarray`](https://www.npmjs.com/package/ndarray) package. By default the data is row-major.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * assert.equal(ndarray(Float64Array.of(1, 2, 3, 4), [2, 2]).get(1, 0), 3);
 * ```
 */
export const ndarray: (
  data: ArrayLike<number>,
  shape?: number[],
  stride?: number[],
  offset?: number,
) => NdArray = viewOf;

/** Views row-major data as an ndarray. */
export function dense(data: Float64Array, rows: number, columns: number): NdArray {
  return ndarray(data, [rows, columns]);
}

/** Zeros, unless they would take over 8 GiB. */
export function denseZeros(m: number, n: number): NdArray {
  if (m * n <= 2 ** 30) return dense(newDoubles(m * n), m, n);
  throw new RangeError(`Cannot make a ${m}×${n} matrix dense: the limit is 2^30 entries`);
}

/** Views any typed array as an ndarray. */
export function ndarrayOf(data: ArrayLike<number>, shape: number[], stride: number[]): DenseLike {
  return viewOf(data, shape, stride);
}

/** The shape of a 2D ndarray. Refuses anything else. */
export function denseShape(name: string, matrix: DenseLike): [number, number] {
  if (!matrix?.data || matrix.shape?.length !== 2 || matrix.stride?.length !== 2) {
    const seen = matrix?.stride ? `it has shape ${shown(matrix.shape)}` : `it is ${shown(matrix)}`;
    throw new TypeError(`${name} must be a two-dimensional ndarray, but ${seen}`);
  }
  return [matrix.shape[0], matrix.shape[1]];
}

/** Refuses anything but an ndarray of the given shape. */
export function checkDense(name: string, matrix: DenseLike, rows: number, columns: number): void {
  const [m, n] = denseShape(name, matrix);
  if (m !== rows || n !== columns) {
    throw new RangeError(`${name} must be ${rows}×${columns}, but it is ${m}×${n}`);
  }
}

/**
 * Columns `first` to `first + count − 1` in row-major order. Where the matrix already is just that,
 * this is a view of its storage, so the caller must not write to it.
 */
export function rowMajor(matrix: DenseLike, first = 0, count = matrix.shape[1]): Float64Array {
  const rows = matrix.shape[0];
  const [down, across] = matrix.stride;
  const start = matrix.offset + first * across;
  const contiguous = down === count && (across === 1 || count === 1);
  const end = start + rows * count;
  if (matrix.data instanceof Float64Array && contiguous && end <= matrix.data.length) {
    return matrix.data.subarray(start, end);
  }
  const data = matrix.data as ArrayLike<number> & { get?(index: number): number };
  const out = newDoubles(rows * count);
  for (let i = 0; i < rows; i++) {
    for (let k = 0; k < count; k++) {
      const at = start + i * down + k * across;
      out[i * count + k] = data.get ? data.get(at) : data[at];
    }
  }
  return out;
}

/** {@link rowMajor}, for row-major values that are `width` columns wide. */
export function takeColumns(
  values: Float64Array,
  width: number,
  first: number,
  count: number,
): Float64Array {
  return rowMajor(dense(values, values.length / width, width), first, count);
}

/** Copies a row-major block of `count` columns into a wider one, from column `first` on. */
export function placeColumns(
  target: Float64Array,
  width: number,
  first: number,
  source: Float64Array,
  count: number,
): void {
  if (count === width) return target.set(source);
  for (let from = 0, to = first; from < source.length; from += count, to += width) {
    for (let k = 0; k < count; k++) target[to + k] = source[from + k];
  }
}

/** A matrix as an array of its rows. */
export type NestedRows = readonly ArrayLike<number | boolean>[];

export function fromNested(rows: NestedRows): NdArray {
  const columns = rows.length > 0 ? checkArray("Row 0", rows[0]).length : 0;
  const data = newDoubles(rows.length * columns);
  rows.forEach((given, i) => {
    const row = checkArray(`Row ${i}`, given, columns);
    for (let j = 0; j < columns; j++) {
      if (typeof row[j] !== "number" && typeof row[j] !== "boolean") {
        throw new TypeError(
          `Entry (${i}, ${j}) must be a number or a boolean, but it is ${shown(row[j])}`,
        );
      }
      data[i * columns + j] = Number(row[j]);
    }
  });
  return dense(data, rows.length, columns);
}
