import type { DenseLike, NdArray } from "../numeric/dense.ts";
import { checkSameShape, checkShape } from "../sparse/limits.ts";
import {
  checkArray,
  checkFlag,
  checkFunction,
  checkNoise,
  checkNumber,
  shown,
  type Vector,
} from "../validate.ts";

/** A function from a vector to a vector. It may overwrite its input and reuse its output. */
export type VectorMap = (x: Float64Array) => ArrayLike<number> | Promise<ArrayLike<number>>;

/** An m×n matrix that can only be multiplied with. The names are those of SciPy's LinearOperator. */
export interface Operator {
  /** [m, n]. */
  readonly shape: readonly number[];
  /** x → Ax. It may be left out where `matmat` is given, or to recover from left queries alone. */
  matvec?: VectorMap;
  /** y → Aᵀy. Without it, only right queries are planned. */
  rmatvec?: VectorMap;
  /** X → AX for a block of columns. Used in place of `matvec` when present. */
  matmat?(X: NdArray): DenseLike | Promise<DenseLike>;
  /** Y → AᵀY for a block of columns. Used in place of `rmatvec` when present. */
  rmatmat?(Y: NdArray): DenseLike | Promise<DenseLike>;
  /** A = Aᵀ. About half the products then do, and `rmatvec` is not needed. */
  readonly symmetric?: boolean;
  /** The relative error of a product, where it is more than rounding. It may rise as A is used. */
  readonly noise?: number;
  /** The size of each variable. Recovery then asks queries whose entries have those sizes. */
  readonly scales?: ArrayLike<number>;
  /** The n×n graph along which the entries decay, as `inverse` sets it. It guides the structured approximation. */
  readonly graph?: unknown;
  /** A diagonal D for which the rows of D·A·D are of like size, as `inverse` sets it. It guides `accuracy: "entries"`. */
  readonly scaling?: unknown;
  /** Set by `jacobian` and `hessian`: how the products are made. Pass it on unread. */
  readonly differences?: unknown;
}

/** An operator that was built by this library. Its products can be asked for directly. */
export interface VectorOperator extends Operator {
  /** x → Ax. */
  matvec: (x: Vector) => Promise<Float64Array>;
  /** y → Aᵀy, if the operator has a transpose. */
  rmatvec?: (y: Vector) => Promise<Float64Array>;
}

/** The block forms that every operator of this library has. A spread does not copy them, so they cannot bypass a wrapper. */
export interface BlockForms {
  /** X → AX. */
  matmat(X: DenseLike): Promise<NdArray>;
  /** Y → AᵀY. It is undefined if the operator has no transpose. */
  rmatmat(Y: DenseLike): Promise<NdArray>;
}

/** An operator of this library, with its block forms. */
export type BlockOperator = BlockForms & VectorOperator;

/** Right queries ask for Ax, left ones for Aᵀy. */
export type Side = "right" | "left";

/** The operator answered a query with something that cannot be a product, or it threw. */
export class OperatorError extends Error {
  /** "OperatorError". */
  override name = "OperatorError";

  /** Names the query at fault: its side, and its column in the queries of that side, from 0. */
  constructor(
    message: string,
    readonly side: Side,
    readonly query: number,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** The relative error of a number in single precision. */
export const FLOAT32_NOISE = 2 ** -23;

/** Checks an operator, and that it has the shape of the pattern if one is given. */
export function checkOperator(A: Operator, wanted?: readonly number[]): readonly [number, number] {
  if (typeof A !== "object" || A === null || !(hasRight(A) || hasTranspose(A) && !A.symmetric)) {
    throw new TypeError(`An operator needs a shape and a matvec function, but got ${shown(A)}`);
  }
  if ("complex" in A && A.complex === true) {
    throw new TypeError(
      "This takes a real operator. A complex one goes to recover(), approximate() or runComplex()",
    );
  }
  const [m, n] = checkShape(A.shape, "the operator's shape");
  for (const name of ["matvec", "rmatvec", "matmat", "rmatmat"] as const) {
    if (A[name] !== undefined) checkFunction(`The operator's ${name}`, A[name]);
  }
  checkNoise("The operator's noise", A.noise);
  if (A.scales !== undefined) {
    const scales = checkArray("The operator's scales", A.scales, n);
    for (let j = 0; j < n; j++) {
      checkNumber("A scale", scales[j], "that is finite and above 0", (x) => x > 0 && x < Infinity);
    }
  }
  if (checkFlag("The operator's symmetric", A.symmetric, false) && m !== n) {
    throw new RangeError(`A symmetric operator is square, but this one is ${m}×${n}`);
  }
  if (wanted) checkSameShape("The operator", [m, n], "the pattern", wanted);
  return [m, n];
}

/** Whether the operator can answer left queries. */
export function hasTranspose(A: Operator): boolean {
  return Boolean(A.rmatvec ?? A.rmatmat ?? A.symmetric);
}

/** Whether the operator can answer right queries. */
export function hasRight(A: Operator): boolean {
  return Boolean(A.matvec ?? A.matmat);
}
