import { newDoubles } from "../base/numeric/allocate.ts";
import {
  dense,
  type DenseLike,
  denseShape,
  type NdArray,
  rowMajor,
} from "../base/numeric/dense.ts";
import { gaussians } from "../base/numeric/gaussian.ts";
import { deriveSeed, Random } from "../base/numeric/random.ts";
import {
  checkArray,
  checkInteger,
  checkOptions,
  checkSeed,
  type Vector,
} from "../base/validate.ts";

/**
 * An n×q matrix of independent standard normal numbers. Each column is a query.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * assert.deepEqual(gaussianSketch(100, 5, { seed: 1 }).shape, [100, 5]);
 * ```
 */
export function gaussianSketch(n: number, q: number, options: { seed?: number } = {}): NdArray {
  checkOptions(options, ["seed"]);
  const size = checkInteger("n", n) * checkInteger("q", q);
  return dense(gaussians(size, deriveSeed(checkSeed(options.seed), "sketch")), n, q);
}

/**
 * An n×q matrix of independent signs, ±1.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * assert.equal(Math.abs(signSketch(100, 5, { seed: 1 }).get(7, 2)), 1);
 * ```
 */
export function signSketch(n: number, q: number, options: { seed?: number } = {}): NdArray {
  const Z = gaussianSketch(n, q, options);
  Z.data.forEach((value, k) => Z.data[k] = value < 0 ? -1 : 1);
  return Z;
}

/** The usual number of entries in a row of a sparse sign sketch (Martinsson and Tropp, 2020). */
const USUAL_PER_ROW = 8;

/**
 * An n×q matrix with `perRow` signs at random places in each row, and zeros elsewhere. By default
 * that is 8, or q if that is less. With 1 it is CountSketch.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * assert.equal(sparseSketch(100, 5, { perRow: 2 }).data.filter((x) => x !== 0).length, 200);
 * ```
 */
export function sparseSketch(
  n: number,
  q: number,
  options: { seed?: number; perRow?: number } = {},
): NdArray {
  checkOptions(options, ["seed", "perRow"]);
  const values = newDoubles(checkInteger("n", n) * checkInteger("q", q));
  const perRow = checkInteger(
    "perRow",
    options.perRow ?? Math.min(q, USUAL_PER_ROW),
    Math.min(q, 1),
    q,
  );
  const source = new Random(deriveSeed(checkSeed(options.seed), "sparse sketch"));
  for (let i = 0; i < n; i++) {
    for (const k of source.sample(q, perRow)) values[i * q + k] = source.sign();
  }
  return dense(values, n, q);
}

/** Seeded random numbers. */
export interface Draws {
  /** Uniform in [0, 1). */
  uniform(): number;
  /** Standard normal. */
  gaussian(): number;
  /** Uniform on the integers from 0 to n − 1. */
  integer(n: number): number;
}

/**
 * Random numbers for your own draws. They are independent of any sketch or matrix with the same seed.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * assert.equal(random(7).integer(100), random(7).integer(100));
 * ```
 */
export function random(seed = 0): Draws {
  const source = new Random(deriveSeed(checkSeed(seed), "user"));
  // The source gives 32 bits at a time, and a double has 53.
  const uniform = (): number => source.uniform() + source.below(2 ** 21) / 2 ** 53;
  return {
    uniform,
    gaussian: () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform()),
    integer: (n) => Math.floor(uniform() * checkInteger("n", n, 1)),
  };
}

/**
 * A copy of a sketch with the given rows set to zero, so that its products do not see those lines.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * assert.equal(mask(gaussianSketch(4, 2), [1, 3]).get(3, 0), 0);
 * ```
 */
export function mask(sketch: DenseLike, lines: Vector): NdArray {
  const [n, q] = denseShape("The sketch", sketch);
  lines = checkArray("lines", lines);
  const values = rowMajor(sketch).slice();
  for (let k = 0; k < lines.length; k++) {
    const line = checkInteger(`lines[${k}]`, lines[k], 0, n - 1);
    values.fill(0, line * q, (line + 1) * q);
  }
  return dense(values, n, q);
}
