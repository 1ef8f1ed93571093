// Real queries serve a complex matrix: each product answers for two real matrices at once.

import { newDoubles } from "../numeric/allocate.ts";
import {
  dense,
  type DenseLike,
  type NdArray,
  ndarrayOf,
  placeColumns,
  takeColumns,
} from "../numeric/dense.ts";
import { fingerprint } from "../numeric/fingerprint.ts";
import type { Complex } from "../sparse/complex_matrix.ts";
import { checkFlag, shown } from "../validate.ts";
import { checkOperator, type Operator, type Side } from "./operator.ts";
import { callOperator, methodFor, type Product, promptly } from "./product.ts";

/** A complex matrix that can only be multiplied with. Its queries are real, and its products have two parts. */
export interface ComplexOperator {
  /** Marks it as complex. */
  readonly complex: true;
  /** [m, n]. */
  readonly shape: readonly number[];
  /** x → Ax. */
  matvec?(x: Float64Array): Complex<ArrayLike<number>> | Promise<Complex<ArrayLike<number>>>;
  /** y → Aᴴy, the adjoint, as in SciPy. */
  rmatvec?(y: Float64Array): Complex<ArrayLike<number>> | Promise<Complex<ArrayLike<number>>>;
  /** X → AX. Used in place of `matvec` when present. */
  matmat?(X: NdArray): Complex<DenseLike> | Promise<Complex<DenseLike>>;
  /** Y → AᴴY. Used in place of `rmatvec` when present. */
  rmatmat?(Y: NdArray): Complex<DenseLike> | Promise<Complex<DenseLike>>;
  /** A = Aᵀ, with no conjugate. */
  readonly symmetric?: boolean;
  /** A = Aᴴ. */
  readonly hermitian?: boolean;
  /** The relative error of a product, where it is more than rounding. */
  readonly noise?: number;
}

export function isComplex(A: Operator | ComplexOperator): A is ComplexOperator {
  return (A as ComplexOperator | undefined)?.complex === true;
}

/** Real operators over one complex one. A query that any of them has asked is not asked again. */
export class ComplexParts {
  /** The products that have been made. */
  products = 0;
  readonly #kept = new Map<string, Promise<Complex<Product>>>();
  /** The operator, as far as its fields are those of a real one. */
  readonly #fields: Operator;

  constructor(readonly A: ComplexOperator) {
    const [matvec, rmatvec, matmat, rmatmat] = (["matvec", "rmatvec", "matmat", "rmatmat"] as const)
      .map((name) => A[name]);
    const symmetric = checkFlag("The operator's hermitian", A.hermitian, false) || A.symmetric;
    this.#fields = {
      shape: A.shape,
      noise: A.noise,
      symmetric,
      matvec,
      rmatvec,
      matmat,
      rmatmat,
    } as Operator;
    checkOperator(this.#fields);
  }

  #call(side: Side, z: Float64Array, count: number): Complex<Product> | Promise<Complex<Product>> {
    const { A, A: { shape } } = this;
    const method = methodFor(this.#fields, side)!;
    this.products += count;
    const answer = method === "matvec" || method === "rmatvec"
      ? A[method]!(z)
      : A[method]!(dense(z, z.length / count, count));
    return promptly<Complex<unknown>, Complex<Product>>(answer, (parts) => {
      if (!parts?.real || !parts.imag) {
        throw new TypeError(
          `the result of ${method} must be { real, imag }, but it is ${shown(parts)}`,
        );
      }
      const [real, imag] = [parts.real, parts.imag].map((part) =>
        callOperator({ shape, [method]: () => part }, method, z, count) as Product
      );
      return { real, imag };
    });
  }

  /** The row-major products with the real matrix a·Re A + b·Im A, or with its transpose. */
  async #multiply(
    side: Side,
    [a, b]: number[],
    queries: Float64Array[],
  ): Promise<Float64Array | Float32Array> {
    const { symmetric, hermitian } = this.A;
    const asked = symmetric || hermitian ? "right" : side;
    const keys = queries.map((z) => `${asked} ${fingerprint(z)}`);
    const fresh = keys.map((_, k) => k).filter((k) =>
      !this.#kept.has(keys[k]) && keys.indexOf(keys[k]) === k
    );
    if (fresh.length > 0) {
      const Z = newDoubles(queries[0].length * fresh.length);
      fresh.forEach((k, column) => placeColumns(Z, fresh.length, column, queries[k], 1));
      const products = Promise.resolve(this.#call(asked, Z, fresh.length));
      fresh.forEach((k, column) => {
        const take = ({ values, float32 }: Product): Product => ({
          values: takeColumns(values, fresh.length, column, 1),
          float32,
        });
        this.#kept.set(
          keys[k],
          products.then(({ real, imag }) => ({ real: take(real), imag: take(imag) })),
        );
      });
    }
    const answers = await Promise.all(keys.map((key) => this.#kept.get(key)!));
    // The adjoint conjugates, and the transpose of a part does not.
    const factor = side === "left" && !symmetric ? -b : b;
    const Y = newDoubles(answers[0].real.values.length * keys.length);
    answers.forEach(({ real, imag }, k) =>
      placeColumns(
        Y,
        keys.length,
        k,
        real.values.map((value, i) => a * value + factor * imag.values[i]),
        1,
      )
    );
    return answers.some(({ real }) => real.float32) ? Float32Array.from(Y) : Y;
  }

  /** The real operator a·Re A + b·Im A. */
  part(weights: number[]): Operator {
    const { shape, symmetric, hermitian, noise } = this.A;
    const maps = (["right", "left"] as const).map((side) => {
      const method = methodFor(
        this.#fields,
        side === "left" && (symmetric || hermitian) ? "right" : side,
      );
      const prefix = side === "left" ? "r" : "";
      if (!method?.endsWith("mat")) {
        return method &&
          { [`${prefix}matvec`]: (z: Float64Array) => this.#multiply(side, weights, [z]) };
      }
      return {
        [`${prefix}matmat`]: async ({ data, shape: [, count] }: NdArray): Promise<DenseLike> => {
          const Y = await this.#multiply(
            side,
            weights,
            Array.from({ length: count }, (_, k) => takeColumns(data, count, k, 1)),
          );
          return ndarrayOf(Y, [Y.length / count, count], [count, 1]);
        },
      };
    });
    return Object.assign({ shape, symmetric, noise }, ...maps);
  }
}
