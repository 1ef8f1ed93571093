// Products of any operator with a block, and the block forms of the library's own operators.

import { newDoubles } from "../numeric/allocate.ts";
import {
  checkDense,
  dense,
  type DenseLike,
  denseShape,
  type NdArray,
  placeColumns,
  rowMajor,
} from "../numeric/dense.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import { type BlockForms, hasRight, hasTranspose, type Operator, type Side } from "./operator.ts";
import { pauseFor } from "./pause.ts";
import { callOperator, LOOPS, methodFor, type Product } from "./product.ts";

/** AX or AᵀX, through whichever form the operator has. X is left as it is. */
export async function multiplyBlock(A: Operator, side: Side, X: DenseLike): Promise<Product> {
  const [length, inputs] = side === "right" ? A.shape : A.shape.toReversed();
  const [, q] = denseShape("The block", X);
  checkDense("The block", X, inputs, q);
  const [method, pause] = [methodFor(A, side), pauseFor()];
  if (!method) throw new TypeError(`The operator has no ${side === "right" ? "" : "r"}matvec`);
  await pause();
  if (method.endsWith("mat") && q > 0) {
    // A SparseMatrix neither writes to its input nor keeps its output, so it needs no copies.
    if (A[method] === SparseMatrix.prototype[method]) {
      return { values: (A as SparseMatrix)[method as "matmat"](X).data, float32: false };
    }
    return await callOperator(A, method, rowMajor(X).slice(), q);
  }
  const product = { values: newDoubles(length * q), float32: false };
  for (let k = 0; k < q; k++) {
    const column = await callOperator(A, method, rowMajor(X, k, 1).slice(), 1);
    placeColumns(product.values, q, k, column.values, 1);
    product.float32 ||= column.float32;
    await pause();
  }
  return product;
}

/**
 * Gives an operator block forms that loop over its vector forms. They are not enumerable, and the
 * library never prefers them, so a wrapper or a new `matvec` is never bypassed.
 */
export function withBlocks<T extends Operator>(A: T): BlockForms & T {
  for (const [name, side] of [["matmat", "right"], ["rmatmat", "left"]] as const) {
    Object.defineProperty(A, name, {
      configurable: true,
      get(this: Operator): unknown {
        const form = async (X: DenseLike): Promise<NdArray> =>
          dense(
            (await multiplyBlock(this, side, X)).values,
            this.shape[side === "right" ? 0 : 1],
            X.shape[1],
          );
        const exists = side === "right"
          ? this.matvec
          : this.rmatvec ?? (this.symmetric && this.matvec);
        return exists ? Object.assign(form, { [LOOPS]: true }) : undefined;
      },
      set(value: unknown): void {
        Object.defineProperty(this, name, {
          value,
          configurable: true,
          enumerable: true,
          writable: true,
        });
      },
    });
  }
  return A as BlockForms & T;
}

/** So many numbers, 8 MiB, are in one block of {@link unitProducts}. */
const UNIT_BLOCK = 2 ** 20;

/** All the columns of A or of Aᵀ, a few at a time, with the index of the first. */
export async function* unitProducts(
  A: Operator,
  side: Side,
): AsyncGenerator<[first: number, columns: NdArray]> {
  const [length, count] = side === "right" ? A.shape : A.shape.toReversed();
  const most = Math.ceil(UNIT_BLOCK / Math.max(1, length, count));
  for (let first = 0; first < count; first += most) {
    const width = Math.min(most, count - first);
    const units = dense(newDoubles(count * width), count, width);
    for (let k = 0; k < width; k++) units.set(first + k, k, 1);
    yield [first, dense((await multiplyBlock(A, side, units)).values, length, width)];
  }
}

/** The side from which fewer products read all of A. */
export function shorterSide(A: Operator): Side {
  return !hasRight(A) || hasTranspose(A) && A.shape[0] < A.shape[1] ? "left" : "right";
}
