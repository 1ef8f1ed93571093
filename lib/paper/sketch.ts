import {
  dense,
  type DenseLike,
  denseShape,
  type NdArray,
  rowMajor,
} from "../base/numeric/dense.ts";
import { gaussians } from "../base/numeric/gaussian.ts";
import { leastSquares } from "../base/numeric/least_squares.ts";
import { deriveSeed } from "../base/numeric/random.ts";
import { firstNonFinite, maxAbs } from "../base/numeric/vectors.ts";
import {
  checkArray,
  checkInteger,
  checkOptions,
  checkSeed,
  type Vector,
} from "../base/validate.ts";

/** A fit that amplifies errors more than this keeps no digit. */
const SINGULAR = 1e14;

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

/** The least-squares fit of one vector on a support. */
export interface VectorFit {
  /** One value for each index of the support, in its order. */
  values: Float64Array;
  /** The norm of the part of the response that the fit leaves unexplained. */
  residual: number;
  /** The standard error of each value, for a Gaussian sketch. NaN with no query to spare. */
  standardErrors: Float64Array;
}

/**
 * Recovers a vector y on a support from its `response` Zᵀy to an n×q sketch Z, by least squares.
 * With s indices and a Gaussian sketch, the expected squared error is s/(q − s − 1) times the
 * squared mass of y outside the support: the sketch lemma of Musco and Ramesh.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * const Z = gaussianSketch(100, 2);
 * const response = [7 * Z.get(42, 0), 7 * Z.get(42, 1)];
 * assert.ok(Math.abs(recoverVector(Z, response, [42]).values[0] - 7) < 1e-12);
 * ```
 */
export function recoverVector(
  sketch: DenseLike,
  response: Vector,
  support: Vector,
): VectorFit {
  const [n, q] = denseShape("The sketch", sketch);
  response = checkArray("The response", response, q);
  support = checkArray("The support", support);
  const s = support.length;
  if (s > q) throw new RangeError(`Cannot recover ${s} unknowns from only ${q} queries`);
  const g = new Float64Array(s * q);
  for (let k = 0; k < s; k++) {
    const index = checkInteger(`support[${k}]`, support[k], 0, n - 1);
    const { data, stride, offset } = sketch;
    g.set(rowMajor({ data, stride, shape: [1, q], offset: offset + index * stride[0] }), k * q);
  }
  const y = Float64Array.from(response);
  if (firstNonFinite(y) >= 0 || firstNonFinite(g) >= 0) {
    throw new RangeError("Cannot recover the vector: the sketch or the response is not finite");
  }
  const scale = maxAbs(g) || 1;
  const spread = new Float64Array(s);
  const residual = leastSquares(g.map((value) => value / scale), y, s, q, spread);
  if (!(maxAbs(spread) < SINGULAR)) {
    throw new RangeError(
      "Cannot recover the vector: the sketch is singular on the support. " +
        "Is an index repeated, or masked?",
    );
  }
  const deviation = q > s ? residual / Math.sqrt(q - s) / scale : NaN;
  return {
    values: y.slice(0, s).map((value) => value / scale),
    residual,
    standardErrors: spread.map((value) => value * deviation),
  };
}
