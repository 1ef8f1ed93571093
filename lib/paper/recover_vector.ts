import { type DenseLike, denseShape, rowMajor } from "../base/numeric/dense.ts";
import { leastSquares } from "../base/numeric/least_squares.ts";
import { leastNorm } from "../base/numeric/spectral.ts";
import { addRow, firstNonFinite, maxAbs, norm } from "../base/numeric/vectors.ts";
import {
  checkArray,
  checkFlag,
  checkInteger,
  checkOptions,
  type Vector,
} from "../base/validate.ts";

/** A fit that amplifies errors more than this keeps no digit. */
export const SINGULAR = 1e14;

/** What to do with a fit that has no single answer. */
export interface LineOptions {
  /** Takes the answer of least norm, by the paper's G⁺, where a fit is singular or has too few queries. By default that is an error. */
  pseudoinverse?: boolean;
}

export function wantsPseudoinverse(options: LineOptions): boolean {
  checkOptions(options, ["pseudoinverse"]);
  return checkFlag("pseudoinverse", options.pseudoinverse, false);
}

/** The error for a fit of s unknowns to q queries that has no single answer. */
export function undetermined(what: string, s: number, q: number): RangeError {
  const why = s > q
    ? `Cannot recover ${s} unknowns from only ${q} queries, in ${what}`
    : `Cannot recover ${what}: the sketch is singular on the support. Is an index repeated, or masked? A sketch of signs can be singular by chance`;
  return new RangeError(`${why}. For the answer of least norm, give { pseudoinverse: true }`);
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
 * import { gaussianSketch } from "sparsepeel";
 * const Z = gaussianSketch(100, 2);
 * const response = [7 * Z.get(42, 0), 7 * Z.get(42, 1)];
 * assert.ok(Math.abs(recoverVector(Z, response, [42]).values[0] - 7) < 1e-12);
 * ```
 */
export function recoverVector(
  sketch: DenseLike,
  response: Vector,
  support: Vector,
  options: LineOptions = {},
): VectorFit {
  const pseudoinverse = wantsPseudoinverse(options);
  const [n, q] = denseShape("The sketch", sketch);
  response = checkArray("The response", response, q);
  support = checkArray("The support", support);
  const s = support.length;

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
  const residual = s > q ? NaN : leastSquares(g.map((value) => value / scale), y, s, q, spread);
  if (s > q || !(maxAbs(spread) < SINGULAR)) {
    if (!pseudoinverse) throw undetermined("the vector", s, q);
    const rest = Float64Array.from(response), values = leastNorm(g, rest, s, q, SINGULAR);
    values.forEach((value, k) => addRow(rest, 0, -value, g, k * q, q));
    return { values, residual: norm(rest), standardErrors: spread.fill(NaN) };
  }
  const deviation = q > s ? residual / Math.sqrt(q - s) / scale : NaN;
  return {
    values: y.slice(0, s).map((value) => value / scale),
    residual,
    standardErrors: spread.map((value) => value * deviation),
  };
}
