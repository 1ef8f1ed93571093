// The lower bound as a construction: what too few queries cannot see.

import {
  checkDense,
  dense,
  type DenseLike,
  denseShape,
  type NdArray,
  placeColumns,
  rowMajor,
} from "../base/numeric/dense.ts";
import { nullVector } from "../base/numeric/null_vector.ts";
import { firstNonFinite, maxAbs } from "../base/numeric/vectors.ts";
import { withBlocks } from "../base/operator/blocks.ts";
import type { BlockForms, Operator } from "../base/operator/operator.ts";
import { checkPattern, type Pattern } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { checkFunction, checkOptions } from "../base/validate.ts";
import { coreProfile } from "./core_profile.ts";
import { coreAt } from "./degeneracy.ts";
import { DenseParts, equations } from "./dense_parts.ts";

/** Dense elimination is cubic, so it gets only so many unknowns. */
const MOST_ENTRIES = 2500;

/** The entries to look among: the smallest core that lacks equations, or else all of them. */
function searchSpace(pattern: Pattern, a: number, b: number): number[] {
  const lacking = coreProfile(pattern).cores
    .filter((size) => equations(size, a, b) < size.entries)
    .sort((first, second) => first.entries - second.entries)[0];
  const whole = coreAt(pattern, false, ...lacking?.thresholds ?? [0, 0]);
  const core = whole.nnz > MOST_ENTRIES && new DenseParts(pattern, 3e7).lacking(a, b) || whole;
  if (core.nnz > MOST_ENTRIES) {
    throw new RangeError(
      `Cannot look for an invisible matrix among ${core.nnz} entries: the limit is ${MOST_ENTRIES}. ` +
        "One that is found on a part of the pattern is invisible on the whole too",
    );
  }
  return [...core.rows].flatMap((i) => [...core.columns].map((j) => pattern.indexOf(i, j)))
    .filter((e) => e >= 0);
}

/**
 * A matrix N on the pattern, of norm 1, with NZ = 0 and NᵀW = 0 up to rounding. No algorithm that
 * asks these queries can tell A from A + N. The search is limited to 2,500 entries: those of the
 * smallest core that lacks equations, or else of the whole pattern.
 *
 * @throws {RangeError} If the queries determine every matrix on the pattern.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { gaussianSketch, patterns } from "sparsepeel";
 * const right = gaussianSketch(20, 2);
 * const N = invisibleMatrix(patterns.banded(20, 3), { right });
 * assert.ok(N.matmat(right).data.every((x) => Math.abs(x) < 1e-12));
 * ```
 */
export function invisibleMatrix(
  pattern: Pattern,
  queries: { readonly right?: DenseLike; readonly left?: DenseLike },
): SparseMatrix {
  const { rows, columns } = checkPattern(pattern).toCoordinates();
  if (!("task" in Object(queries))) checkOptions(queries, ["right", "left"]);
  const sides = [queries.right, queries.left].map((given, s) => {
    const name = `The ${s ? "left" : "right"} queries`;
    if (!given) return { count: 0, values: new Float64Array() };
    const [, count] = denseShape(name, given);
    checkDense(name, given, pattern.shape[1 - s], count);
    const values = rowMajor(given);
    if (firstNonFinite(values) >= 0) throw new RangeError(`${name} hold NaN or infinity`);
    return { count, values };
  });
  const entries = searchSpace(pattern, sides[0].count, sides[1].count);
  const system = sides.flatMap(({ count, values }, s) => {
    const [line, cross] = s ? [columns, rows] : [rows, columns];
    return [...new Set(entries.map((e) => line[e]))].flatMap((i) =>
      Array.from({ length: count }, (_, k) => {
        const equation = new Float64Array(entries.length);
        entries.forEach((e, u) => equation[u] = line[e] === i ? values[cross[e] * count + k] : 0);
        const size = maxAbs(equation) || 1;
        return equation.map((value) => value / size);
      })
    );
  });
  const x = nullVector(system, entries.length);
  if (!x) {
    throw new RangeError(
      `No matrix is invisible: the ${sides[0].count} right and ${sides[1].count} left queries ` +
        "determine every matrix on the pattern",
    );
  }
  const size = Math.hypot(...x);
  const values = new Float64Array(pattern.nnz);
  entries.forEach((e, u) => values[e] = x[u] / size);
  return new SparseMatrix(pattern, values);
}

/** Two matrices that an algorithm cannot tell apart. */
export interface Indistinguishable<T> {
  /** The matrix that the algorithm was run on. */
  first: SparseMatrix;
  /** A matrix as far from the first as that is from zero, with the same products. */
  second: SparseMatrix;
  /** The right queries that the algorithm asked. */
  right: NdArray;
  /** The left queries that it asked. */
  left: NdArray;
  /** What it returned. It would return the same for the second matrix. */
  output: T;
}

/**
 * Runs an algorithm, which may choose each query from the answers so far, on a random matrix with
 * the pattern. Then finds a second matrix that gives the same answers. The size limit is that of
 * {@link invisibleMatrix}.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * const { first, second } = await indistinguishable(
 *   patterns.banded(20, 3),
 *   (A) => A.rmatvec(A.matvec(new Float64Array(20).fill(1))),
 * );
 * assert.ok(first.distance(second) > 1);
 * ```
 */
export async function indistinguishable<T>(
  pattern: Pattern,
  algorithm: (
    A: BlockForms & Operator & Pick<SparseMatrix, "matvec" | "rmatvec">,
  ) => T | Promise<T>,
  options: { seed?: number } = {},
): Promise<Indistinguishable<T>> {
  checkFunction("The algorithm", algorithm);
  checkOptions(options, ["seed"]);
  const first = SparseMatrix.random(pattern, options);
  const asked: Float64Array[][] = [[], []];
  const recorded = (s: number) => (x: ArrayLike<number>): Float64Array => {
    const product = s ? first.rmatvec(x) : first.matvec(x);
    asked[s].push(Float64Array.from(x));
    return product;
  };
  const output = await algorithm(
    withBlocks({ shape: first.shape, matvec: recorded(0), rmatvec: recorded(1) }),
  );
  const [right, left] = asked.map((vectors, s) => {
    const length = pattern.shape[1 - s];
    const values = new Float64Array(length * vectors.length);
    vectors.forEach((x, k) => placeColumns(values, vectors.length, k, x, 1));
    return dense(values, length, vectors.length);
  });
  const [step, size] = [invisibleMatrix(pattern, { right, left }).values, first.norm()];
  const second = new SparseMatrix(pattern, first.values.map((value, e) => value + size * step[e]));
  return { first, second, right, left, output };
}
