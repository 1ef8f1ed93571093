import { newDoubles } from "../numeric/allocate.ts";
import { dense, type DenseLike, denseShape, type NdArray, rowMajor } from "../numeric/dense.ts";
import { gaussians } from "../numeric/gaussian.ts";
import { deriveSeed } from "../numeric/random.ts";
import { distance, norm } from "../numeric/vectors.ts";
import {
  checkArray,
  checkFlag,
  checkNumber,
  checkOptions,
  checkSeed,
  shown,
  type Vector,
} from "../validate.ts";
import { compress, expandRows } from "./compress.ts";
import { checkSameShape, checkShape } from "./limits.ts";
import { checkSymmetric, columnPositions } from "./lines.ts";
import { multiply, multiplyTransposed } from "./multiply.ts";
import { adoptPattern, checkPattern, Pattern, scatter } from "./pattern.ts";

/** Checks an array of numbers, and copies it unless it is a Float64Array already. */
function doubles(name: string, array: Vector, length: number): Float64Array {
  array = checkArray(name, array, length);
  if (array instanceof Float64Array) return array;
  return Float64Array.from(array, (value, k) => {
    if (typeof value === "number") return value;
    throw new TypeError(`${name} must hold numbers, but entry ${k} is ${shown(value)}`);
  });
}

function block(matrix: DenseLike, rows: number): [Float64Array, number] {
  const [height, width] = denseShape("The block", matrix);
  if (height === rows) return [rowMajor(matrix), width];
  throw new RangeError(`The block must have ${rows} rows, but it is ${height}×${width}`);
}

/**
 * Values on a {@link Pattern}. It is an Operator too.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * // 1 2
 * // . 3
 * const A = SparseMatrix.fromCoordinates([2, 2], [0, 0, 1], [0, 1, 1], [1, 2, 3]);
 * assert.deepEqual([...A.matvec([1, 1])], [3, 3]);
 * assert.equal(A.get(1, 0), 0);
 * ```
 */
export class SparseMatrix {
  /** Where the values sit. */
  readonly pattern: Pattern;
  /** One value for each entry of the pattern, row by row. */
  readonly values: Float64Array;

  /** Takes one value for each entry, row by row. A Float64Array is kept, not copied. */
  constructor(pattern: Pattern, values: Vector) {
    this.pattern = checkPattern(pattern);
    this.values = doubles("values", values, pattern.nnz);
  }

  /** From 0-based coordinates in any order. Repeats add up, and zeros stay in the pattern. */
  static fromCoordinates(
    shape: readonly number[],
    rows: Vector,
    columns: Vector,
    values: Vector,
  ): SparseMatrix {
    const size = checkShape(shape);
    rows = checkArray("rows", rows);
    const merged = compress(
      size,
      rows,
      checkArray("columns", columns),
      doubles("values", values, rows.length),
    );
    return new SparseMatrix(adoptPattern(size, merged.starts, merged.columns), merged.values!);
  }

  /** The entries of an ndarray on a pattern, S∘A. By default, its non-zero entries. */
  static fromDense(matrix: DenseLike, pattern: Pattern = Pattern.fromDense(matrix)): SparseMatrix {
    const [m, n] = denseShape("The matrix", matrix);
    checkSameShape("The matrix", [m, n], "the pattern", checkPattern(pattern).shape);
    const data = rowMajor(matrix);
    return SparseMatrix.fromFunction(pattern, (i, j) => data[i * n + j]);
  }

  /** The matrix with `entry(i, j)` at each entry of the pattern. */
  static fromFunction(pattern: Pattern, entry: (i: number, j: number) => number): SparseMatrix {
    const rows = expandRows(checkPattern(pattern).rowStarts);
    const values = new Float64Array(pattern.nnz);
    rows.forEach((i, e) => values[e] = entry(i, pattern.columnIndices[e]));
    return new SparseMatrix(pattern, values);
  }

  /** Zeros on a pattern. */
  static zeros(pattern: Pattern): SparseMatrix {
    return new SparseMatrix(pattern, newDoubles(checkPattern(pattern).nnz));
  }

  /** A matrix again, from what `JSON.stringify` and `JSON.parse`, or `structuredClone`, have made of one. */
  static from(stored: unknown): SparseMatrix {
    const { pattern, values } = Object(stored);
    if (!pattern || !values) {
      throw new TypeError(`A stored matrix has a pattern and values, but got ${shown(stored)}`);
    }
    const numbers = Array.from(
      checkArray<unknown>("values", values),
      (value) =>
        typeof value === "string" && /^(NaN|-?Infinity|-0)$/.test(value) ? Number(value) : value,
    );
    // The values move with their entries, if those have been stored in another order.
    const { shape, nnz, rowStarts } = Pattern.from(pattern);
    if (nnz !== numbers.length) {
      throw new RangeError(`The stored matrix has ${numbers.length} values for ${nnz} entries`);
    }
    return SparseMatrix.fromCoordinates(
      shape,
      expandRows(rowStarts),
      pattern.columnIndices,
      numbers as number[],
    );
  }

  /** Seeded standard normal values on a pattern. */
  static random(
    pattern: Pattern,
    options: { seed?: number; symmetric?: boolean } = {},
  ): SparseMatrix {
    checkOptions(options, ["seed", "symmetric"]);
    const seed = deriveSeed(checkSeed(options.seed), "matrix");
    const values = gaussians(checkPattern(pattern).nnz, seed);
    if (checkFlag("symmetric", options.symmetric, false)) {
      checkSymmetric(pattern);
      const mirrors = columnPositions(pattern);
      for (let e = 0; e < values.length; e++) values[mirrors[e]] = values[e];
    }
    return new SparseMatrix(pattern, values);
  }

  /** Rows and columns. */
  get shape(): readonly [number, number] {
    return this.pattern.shape;
  }

  /** The number of stored entries. */
  get nnz(): number {
    return this.pattern.nnz;
  }

  /** Entry (i, j), which is 0 outside the pattern. */
  get(i: number, j: number): number {
    const values = this.values;
    const at = this.pattern.indexOf(i, j);
    return at < 0 ? 0 : values[at];
  }

  /** Ax. */
  matvec(x: Vector): Float64Array {
    return multiply(this.pattern, this.values, doubles("x", x, this.shape[1]));
  }

  /** Aᵀy. */
  rmatvec(y: Vector): Float64Array {
    return multiplyTransposed(this.pattern, this.values, doubles("y", y, this.shape[0]));
  }

  /** AX for a block of columns. */
  matmat(X: DenseLike): NdArray {
    const [x, q] = block(X, this.shape[1]);
    return dense(multiply(this.pattern, this.values, x, q), this.shape[0], q);
  }

  /** AᵀY for a block of columns. */
  rmatmat(Y: DenseLike): NdArray {
    const [y, q] = block(Y, this.shape[0]);
    return dense(multiplyTransposed(this.pattern, this.values, y, q), this.shape[1], q);
  }

  /** The transpose. */
  transpose(): SparseMatrix {
    const { values } = this;
    const positions = columnPositions(this.pattern);
    return new SparseMatrix(this.pattern.transpose(), values.map((_, e) => values[positions[e]]));
  }

  /** S∘A: the best approximation of this matrix on another pattern. */
  restrict(pattern: Pattern): SparseMatrix {
    checkSameShape("The matrix", this.shape, "the pattern", checkPattern(pattern).shape);
    return SparseMatrix.fromFunction(pattern, (i, j) => this.get(i, j));
  }

  /** A + B, on the union of their patterns. */
  add(other: SparseMatrix): SparseMatrix {
    const both = this.pattern.union(checkMatrix(other).pattern);
    return SparseMatrix.fromFunction(both, (i, j) => this.get(i, j) + other.get(i, j));
  }

  /** A − B, on the union of their patterns. */
  subtract(other: SparseMatrix): SparseMatrix {
    return this.add(checkMatrix(other).scale(-1));
  }

  /** A number times A. */
  scale(factor: number): SparseMatrix {
    checkNumber("The factor", factor, "that is finite", Number.isFinite);
    return new SparseMatrix(this.pattern, this.values.map((value) => factor * value));
  }

  /** The fields as plain arrays, for `JSON.stringify`. The numbers that JSON lacks become strings. */
  toJSON(): { pattern: Pattern; values: (number | string)[] } {
    return { pattern: this.pattern, values: Array.from(this.values, storedNumber) };
  }

  /** The Frobenius norm. */
  norm(): number {
    return norm(this.values);
  }

  /** The Frobenius norm of the difference. The patterns may differ. */
  distance(other: SparseMatrix): number {
    if (this.pattern.equals(other?.pattern ?? checkMatrix(other).pattern)) {
      return distance(this.values, other.values);
    }
    const both = this.pattern.union(other.pattern);
    return distance(this.restrict(both).values, other.restrict(both).values);
  }

  /** The matrix as an ndarray. */
  toDense(): NdArray {
    return scatter(this.pattern, this.values);
  }
}

/** Returns `value` if it is a SparseMatrix. */
export function checkMatrix(value: unknown): SparseMatrix {
  if (value instanceof SparseMatrix) return value;
  throw new TypeError(`Expected a SparseMatrix, but got ${shown(value)}`);
}

/** A number that JSON keeps, or else a string that `Number` reads. */
export function storedNumber(value: number): number | string {
  return Object.is(value, -0) ? "-0" : Number.isFinite(value) ? value : String(value);
}

/** A matrix that differs from its transpose by this share is symmetric but for rounding. */
const ROUNDING_ASYMMETRY = 1e-15;

export function isNearlySymmetric(M: SparseMatrix): boolean {
  return M.shape[0] === M.shape[1] && M.distance(M.transpose()) <= ROUNDING_ASYMMETRY * M.norm();
}
