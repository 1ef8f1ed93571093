// Operators to try an algorithm on.

import { gaussians } from "../../numeric/gaussian.ts";
import { deriveSeed } from "../../numeric/random.ts";
import { addScaled, norm } from "../../numeric/vectors.ts";
import { selectEntries } from "../../sparse/pattern.ts";
import { checkMatrix, isNearlySymmetric, SparseMatrix } from "../../sparse/sparse_matrix.ts";
import {
  checkArray,
  checkInteger,
  checkNoise,
  checkOptions,
  checkSeed,
  type Vector,
} from "../../validate.ts";
import { type BlockOperator, checkOperator, hasTranspose, type Operator } from "../operator.ts";
import { combined, product, sum } from "./algebra.ts";
import { apply } from "./apply.ts";
import { inverse } from "./inverse.ts";

/** The entries of M whose row and column have a place, which is −1 for none. */
function submatrix(M: SparseMatrix, rowPlaces: Int32Array, columnPlaces: Int32Array): SparseMatrix {
  const kept = M.restrict(
    selectEntries(M.pattern, (i, j) => rowPlaces[i] >= 0 && columnPlaces[j] >= 0),
  );
  const { rows, columns } = kept.pattern.toCoordinates();
  return SparseMatrix.fromCoordinates(
    [rowPlaces, columnPlaces].map((places) => places.filter((place) => place >= 0).length),
    rows.map((i) => rowPlaces[i]),
    columns.map((j) => columnPlaces[j]),
    kept.values,
  );
}

/** What is left of a square M on the `kept` indices, in their order, once the others are eliminated. A product takes one solve. */
export function schurComplement(M: SparseMatrix, kept: Vector): BlockOperator {
  const [m, n] = checkMatrix(M).shape;
  if (m !== n) {
    throw new RangeError(`A Schur complement needs a square matrix, but this one is ${m}×${n}`);
  }
  const inside = new Int32Array(n).fill(-1);
  Array.from(checkArray("kept", kept)).forEach((i, k) => {
    if (inside[checkInteger(`kept[${k}]`, i, 0, n - 1)] >= 0) {
      throw new RangeError(`kept holds ${i} twice`);
    }
    inside[i] = k;
  });
  let count = 0;
  const outside = inside.map((place) => place < 0 ? count++ : -1);
  const solve = inverse(submatrix(M, outside, outside));
  const coupling = product(
    submatrix(M, inside, outside),
    solve,
    submatrix(M, outside, inside).scale(-1),
  );
  return Object.assign(sum(submatrix(M, inside, inside), coupling), {
    symmetric: isNearlySymmetric(M),
  });
}

/** A with fresh Gaussian errors in each product, whose norm is about `level` times the product's. It states them as `noise`. */
export function noisy(A: Operator, level: number, options: { seed?: number } = {}): BlockOperator {
  const shape = checkOperator(A);
  checkNoise("The level", level ?? null);
  checkOptions(options, ["seed"]);
  const seed = checkSeed(options.seed);
  let calls = 0;
  const stated = { ...A, noise: Math.hypot(level, A.noise ?? 0) };
  const operator = combined([stated], shape, A.symmetric ?? false, async (side, x) => {
    const errorSeed = deriveSeed(seed, "noise", calls++);
    const { values, noise } = await apply(A, side, x);
    const size = norm(values);
    addScaled(values, level * size / Math.sqrt(values.length), gaussians(values.length, errorSeed));
    return [values, Math.hypot(level, noise) * size];
  }, hasTranspose(A));
  return Object.assign(operator, { graph: A.graph, scaling: A.scaling });
}
