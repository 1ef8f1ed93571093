import { firstNonFinite } from "../numeric/norm.ts";
import { FLOAT32_NOISE, type Operator, type VectorMap } from "../operator/operator.ts";
import { copyVector, promptly } from "../operator/product.ts";
import {
  checkArray,
  checkChoice,
  checkFlag,
  checkFraction,
  checkFunction,
  checkNumber,
  checkOptions,
  shown,
} from "../validate.ts";
import { Differences, nearestPowerOfTwo } from "./differences.ts";

/** The product of a derivative at x with a vector v, from automatic differentiation, say. */
export type DerivativeProduct = (
  x: Float64Array,
  v: Float64Array,
) => ArrayLike<number> | Promise<ArrayLike<number>>;

/** What is known of a function. It takes `f` or `jvp`. */
export interface Differentiable {
  /** The function. It is differenced unless there is a `jvp`. */
  f?: VectorMap;
  /** (x, v) → Jv. */
  jvp?: DerivativeProduct;
  /** (x, w) → Jᵀw. With it, dense rows become cheap. */
  vjp?: DerivativeProduct;
  /** The number of outputs, where there is no `f` to show it. By default, that of the variables. */
  rows?: number;
}

/** How differences are taken. */
export interface DifferenceOptions {
  /** "forward", the default, keeps about 7 digits for one evaluation; "central" 10 for two. */
  scheme?: "forward" | "central";
  /**
   * The usual size of the variables, one number or one for each. A variable's step is in proportion
   * to this or to its own size, whichever is more. Default 1; give less for tiny variables.
   */
  typical?: number | ArrayLike<number>;
  /** The relative error of the function's values. By default, that of their number type. */
  precision?: number;
  /** The function's value at x, if it is at hand. That saves one evaluation. */
  value?: ArrayLike<number>;
}

function finiteCopy(
  name: string,
  vector: ArrayLike<number>,
  length = vector?.length,
): Float64Array {
  const { values } = copyVector(name, vector, length);
  const at = firstNonFinite(values);
  if (at >= 0) throw new RangeError(`${name} holds ${values[at]} at index ${at}`);
  return values;
}

/** Powers of two, so that scaling by them rounds nothing. */
function scalesOf(x: Float64Array, typical: number | ArrayLike<number>): Float64Array {
  if (typeof typical !== "number") checkArray("typical", typical, x.length);
  return x.map((xj, j) => {
    const size = typeof typical === "number" ? typical : typical[j];
    checkNumber("typical", size, "that is finite and 0 or more", (t) => t >= 0 && t < Infinity);
    return nearestPowerOfTwo(Math.max(Math.abs(xj), size) || 1);
  });
}

/**
 * The Jacobian of f at x as an operator, by differences or from your own products. With
 * differences it evaluates f once here, and states its noise.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns, recover } from "sparsepeel";
 * const J = await jacobian((x) => x.map((xi, i) => xi * (x[i + 1] ?? 1)), [2, 3, 4]);
 * const { matrix } = await recover(J, patterns.banded(3, 3));
 * assert.ok(Math.abs(matrix.get(0, 0) - 3) < 1e-6);
 * ```
 */
export async function jacobian(
  source: VectorMap | Differentiable,
  point: ArrayLike<number>,
  options: DifferenceOptions & { symmetric?: boolean } = {},
): Promise<Operator> {
  const known = typeof source === "function" ? { f: source } : source;
  checkOptions(known, ["f", "jvp", "vjp", "rows"]);
  checkOptions(options, ["scheme", "typical", "precision", "value", "symmetric"]);
  const { f, jvp, vjp } = known as Differentiable;
  if (!f && !jvp) {
    throw new TypeError(
      "A Jacobian needs f or a jvp. With a vjp alone, pass it as the jvp of the transpose",
    );
  }
  for (const [name, given] of Object.entries({ f, jvp, vjp })) {
    if (given) checkFunction(name, given);
  }
  const x = finiteCopy("x", point);
  const symmetric = checkFlag("symmetric", options.symmetric, false);
  const central =
    checkChoice("scheme", options.scheme ?? "forward", ["forward", "central"]) === "central";
  const scales = scalesOf(x, options.typical ?? 1);
  const first = options.value ?? await f?.(x.slice());
  const value = f && finiteCopy("The function at x", first!, known.rows);
  const shape = [value?.length ?? known.rows ?? x.length, x.length];
  const rmatvec: VectorMap | undefined = vjp && ((w) => vjp(x.slice(), w));
  if (jvp) return { shape, symmetric, rmatvec, matvec: (v) => jvp(x.slice(), v) };

  const { precision = first instanceof Float32Array ? FLOAT32_NOISE : Number.EPSILON } = options;
  const differences = new Differences({
    evaluate: async (at) =>
      await promptly(f!(at), (y) => finiteCopy("the function, a step from x,", y, shape[0])),
    x,
    value: value!,
    scales,
    precision: checkFraction("precision", precision),
    central,
  });
  return {
    shape,
    symmetric,
    rmatvec,
    scales,
    matvec: (v) => differences.along(finiteCopy("The vector", v, x.length)),
    get noise(): number {
      return differences.meter.noise;
    },
  };
}

/**
 * The Hessian at x as a symmetric operator, from differences of the gradient or from your own
 * Hessian-vector products.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns, recover } from "sparsepeel";
 * const H = await hessian({ hvp: (x, v) => v.map((vi, i) => 6 * x[i] * vi) }, [1, 2]); // of Σ x³
 * assert.equal((await recover(H, patterns.diagonal(2))).matrix.get(1, 1), 12);
 * ```
 */
export async function hessian(
  gradient: VectorMap | { hvp: DerivativeProduct },
  point: ArrayLike<number>,
  options: DifferenceOptions = {},
): Promise<Operator> {
  checkOptions(options, ["scheme", "typical", "precision", "value"]);
  if (typeof gradient !== "function" && typeof gradient?.hvp !== "function") {
    throw new TypeError(
      `A Hessian needs a gradient function or { hvp }, but got ${shown(gradient)}`,
    );
  }
  const source = typeof gradient === "function" ? { f: gradient } : { jvp: gradient.hvp };
  return await jacobian({ ...source, rows: point?.length }, point, { ...options, symmetric: true });
}
