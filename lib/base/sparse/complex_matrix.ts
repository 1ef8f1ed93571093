import { shown, type Vector } from "../validate.ts";
import type { Pattern } from "./pattern.ts";
import { SparseMatrix } from "./sparse_matrix.ts";

/** The two parts of something complex. */
export interface Complex<T> {
  /** The real part. */
  readonly real: T;
  /** The imaginary part. */
  readonly imag: T;
}

/**
 * A sparse complex matrix, as two real ones on one pattern. It is a complex operator as it is.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns, SparseMatrix } from "sparsepeel";
 * const part = (value: number) => SparseMatrix.fromFunction(patterns.diagonal(1), () => value);
 * assert.equal(new ComplexMatrix(part(3), part(4)).norm(), 5);
 * ```
 */
export class ComplexMatrix implements Complex<SparseMatrix> {
  /** Always true. */
  readonly complex = true;
  /** The real part. */
  readonly real: SparseMatrix;
  /** The imaginary part. */
  readonly imag: SparseMatrix;

  /** The pattern is the union of those of the parts. */
  constructor(real: SparseMatrix, imag: SparseMatrix) {
    if (!(real instanceof SparseMatrix && imag instanceof SparseMatrix)) {
      throw new TypeError(
        `A complex matrix takes two SparseMatrix parts, but got ${shown(real)} and ${shown(imag)}`,
      );
    }
    const isAlike = real.pattern.equals(imag.pattern);
    this.real = isAlike ? real : real.restrict(real.pattern.union(imag.pattern));
    this.imag = isAlike
      ? new SparseMatrix(real.pattern, imag.values)
      : imag.restrict(this.real.pattern);
  }

  /** The pattern of both parts. */
  get pattern(): Pattern {
    return this.real.pattern;
  }

  /** [m, n]. */
  get shape(): readonly [number, number] {
    return this.real.shape;
  }

  /** Ax, for a real x. */
  matvec(x: Vector): Complex<Float64Array> {
    return { real: this.real.matvec(x), imag: this.imag.matvec(x) };
  }

  /** Aᴴy, for a real y. */
  rmatvec(y: Vector): Complex<Float64Array> {
    return { real: this.real.rmatvec(y), imag: this.imag.rmatvec(y).map((value) => -value) };
  }

  /** The entries on another pattern. */
  restrict(pattern: Pattern): ComplexMatrix {
    return new ComplexMatrix(this.real.restrict(pattern), this.imag.restrict(pattern));
  }

  /** The Frobenius norm. */
  norm(): number {
    return Math.hypot(this.real.norm(), this.imag.norm());
  }

  /** The Frobenius norm of the difference. */
  distance(other: ComplexMatrix): number {
    return Math.hypot(this.real.distance(other.real), this.imag.distance(other.imag));
  }
}
