// f(M)x by Lanczos's method: with an orthonormal basis Q of the Krylov space and T = QᵀMQ, it is Q·f(T)·Qᵀx.

import { orthogonalize } from "../../numeric/orthonormal.ts";
import { eigenpairs } from "../../numeric/spectral.ts";
import { addRow, addScaled, firstNonFinite, norm } from "../../numeric/vectors.ts";
import { isNearlySymmetric, SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { checkFraction, checkFunction, checkOptions, shown } from "../../validate.ts";
import { type BlockOperator, checkOperator, type Operator } from "../operator.ts";
import { combined } from "./algebra.ts";
import { apply } from "./apply.ts";

/** The answer is compared with that of a space so much smaller. Then even an error that falls like 1/k is at most twice the change. */
const GROWTH = 1.5;
/** The first space that gives an answer. In smaller ones, two answers may agree by chance. */
const FIRST_SIZE = 6;
/** The error of a product is taken to be so many times the last change, as `inverse` does with its residual. */
const ERROR_PER_CHANGE = 10;
/** QᵀMQ is symmetric to rounding. So many times that shows that M is not. */
const ASYMMETRY = 1e6;

type Scalar = (x: number) => number;

/** f(T)·e₁ for a tridiagonal T, and how far that moves if the eigenvalues move by a share `blur` of the largest. */
function firstColumn(
  diagonal: number[],
  beside: number[],
  f: Scalar,
  blur: number,
): [Float64Array, number] {
  const k = diagonal.length, T = new Float64Array(k * k);
  for (let i = 0; i < k; i++) {
    T[i * k + i] = diagonal[i];
    if (i > 0) T[i * k + i - 1] = T[(i - 1) * k + i] = beside[i - 1];
  }
  const { values, vectors } = eigenpairs(T, k);
  const [column, shift] = [new Float64Array(k), blur * Math.abs(values[0])];
  let error = 0;
  values.forEach((value, l) => {
    // Rounding may push an eigenvalue just out of the domain, as below zero for a square root.
    const near = [value, value + shift, value - shift].map((x) => f(x)).filter((y) =>
      !Number.isNaN(y)
    );
    if (!Number.isFinite(near[0])) {
      throw new RangeError(
        `f must be finite between M's least and largest eigenvalue, but f(${value}) is ${
          shown(f(value))
        }`,
      );
    }
    addRow(column, 0, near[0] * vectors[l * k], vectors, l * k, k);
    const moved = Math.max(...near) - Math.min(...near);
    error = Math.hypot(error, moved * vectors[l * k], Number.EPSILON * near[0]);
  });
  return [column, error];
}

/** f(M)x for a unit vector x, and its error. It takes at most n products with M. */
async function lanczos(
  M: Operator,
  f: Scalar,
  x: Float64Array,
  tolerance: number,
): Promise<[Float64Array, number]> {
  const [basis, diagonal, beside]: [Float64Array[], number[], number[]] = [[x], [], []];
  let [last, due, scale]: [Float64Array, number, number] = [new Float64Array(), FIRST_SIZE, 0];
  for (let k = 1;; k++) {
    const { values: next, noise } = await apply(M, "right", basis[k - 1]);
    if (firstNonFinite(next) >= 0) throw new RangeError("A product with M holds NaN or infinity");
    const blur = noise + Math.sqrt(k) * Number.EPSILON;
    scale = Math.max(scale, norm(next));
    const parts = orthogonalize(next, basis);
    if (k > 1 && Math.abs(parts[k - 2] - beside[k - 2]) > Math.min(0.1, ASYMMETRY * blur) * scale) {
      throw new RangeError("A matrix function needs a symmetric M, and this one is not");
    }
    diagonal.push(parts[k - 1]);
    beside.push(norm(next));
    const isWhole = k === x.length || beside[k - 1] <= blur * scale;
    if (isWhole || k >= due) {
      const [column, floor] = firstColumn(diagonal, beside, f, blur);
      const change = isWhole ? 0 : norm(column.map((value, l) => value - (last[l] ?? 0)));
      if (isWhole || change < Math.max(tolerance * norm(column), floor)) {
        const y = new Float64Array(x.length);
        basis.forEach((q, l) => addScaled(y, column[l], q));
        return [y, ERROR_PER_CHANGE * Math.max(change, floor)];
      }
      [last, due] = [column, GROWTH * k];
    }
    basis.push(next.map((value) => value / beside[k - 1]));
  }
}

/**
 * f(M) for a symmetric M, such as `matrixFunction(M, Math.exp)`. Each product goes on until it
 * changes by less than `tolerance`, 1e-10 by default. Ten times that is the stated `noise`, or more
 * where rounding allows no better.
 */
export function matrixFunction(
  M: Operator,
  f: (x: number) => number,
  options: { tolerance?: number } = {},
): BlockOperator {
  const [m, n] = checkOperator(M);
  checkFunction("f", f);
  checkOptions(options, ["tolerance"]);
  const tolerance = checkFraction("tolerance", options.tolerance ?? 1e-10);
  if (m !== n || M instanceof SparseMatrix && !isNearlySymmetric(M)) {
    throw new RangeError("A matrix function needs a symmetric M, and this one is not");
  }
  const stated = { shape: [n, n], noise: Math.max(M.noise ?? 0, ERROR_PER_CHANGE * tolerance) };
  const operator = combined([stated], [n, n], true, async (_, x) => {
    const size = norm(x);
    if (size === 0) return [x, 0];
    const [y, error] = await lanczos(M, f, x.map((value) => value / size), tolerance);
    return [y.map((value) => value * size), error * size];
  }, true);
  return Object.assign(operator, { graph: M instanceof SparseMatrix ? M.pattern : M.graph });
}
