// Differences: a function's Jacobian or Hessian as an operator. Start here.
//
// A product is a finite difference whose increment suits each variable and keeps to its bounds. Rows
// that the increment spoils are read again by a tracker.
//
// Products: bounds, stencils, differences. The measure of precision: precision, long_check.

import { withBlocks } from "../../base/operator/blocks.ts";
import { NotFiniteStep } from "../../base/operator/differenced.ts";
import {
  type BlockForms,
  FLOAT32_NOISE,
  type Operator,
  type VectorMap,
} from "../../base/operator/operator.ts";
import { copyVector, findNonFinite, finiteCopy, promptly } from "../../base/operator/product.ts";
import {
  checkArray,
  checkChoice,
  checkFlag,
  checkFraction,
  checkFunction,
  checkOptions,
  shown,
  type Vector,
} from "../../base/validate.ts";
import type { Repairs } from "../../recover/attempt.ts";
import { readAsTracker } from "../tracker/second_opinion.ts";
import { boundsOf, type DifferenceOptions, movable, scalesOf } from "./bounds.ts";
import { Differences, ROOM } from "./differences.ts";
import { relativeIncrement } from "./stencils.ts";

/** The product of a derivative at x with a vector v, from automatic differentiation, say. */
export type DerivativeProduct = (
  x: Float64Array,
  v: Float64Array,
) => ArrayLike<number> | Promise<ArrayLike<number>>;

/** What is known of a function. Any one of `f`, `jvp` and `vjp` is enough. */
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

const DIFFERENCE_OPTIONS = ["scheme", "typical", "bounds", "precision", "value"];

/** What is known of a function, checked. A bare function is `f`. */
export function sourceOf<Source>(given: Source | CallableFunction): Source {
  const source = (typeof given === "function" ? { f: given } : given) as Record<string, unknown>;
  checkOptions(source, ["f", "jvp", "vjp", "rows"]);
  const names = ["f", "jvp", "vjp"].filter((name) => source[name]);
  if (names.length === 0) throw new TypeError("A Jacobian needs f, a jvp or a vjp");
  for (const name of names) checkFunction(name, source[name]);
  return source as Source;
}

/** A Hessian is the Jacobian of the gradient, and its `hvp` is that one's `jvp`. */
export function gradientSource(gradient: unknown): object {
  const { f, hvp } = Object(gradient);
  if (typeof gradient === "function") return { f: gradient };
  if (typeof hvp === "function") return { f, jvp: hvp };
  throw new TypeError(`A Hessian needs a gradient function or { hvp }, but got ${shown(gradient)}`);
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
  point: Vector,
  options: DifferenceOptions & { symmetric?: boolean } = {},
): Promise<BlockForms & Operator> {
  const known = sourceOf<Differentiable>(source), { f, jvp, vjp } = known;
  checkOptions(options, [...DIFFERENCE_OPTIONS, "symmetric"]);
  const x = finiteCopy("x", point);
  const symmetric = checkFlag("symmetric", options.symmetric, false);
  const central =
    checkChoice("scheme", options.scheme ?? "forward", ["forward", "central"]) === "central";
  const bounds = boundsOf(x, options.bounds && movable(options.bounds, x.length));
  const first = options.value ?? await f?.(x.slice());
  const value = f && finiteCopy("The function at x", first!, known.rows);
  const shape = [value?.length ?? known.rows ?? x.length, x.length];
  const rmatvec: VectorMap | undefined = vjp && ((w) => vjp(x.slice(), w));
  if (!f && !jvp) {
    return withBlocks<Operator>(
      symmetric ? { shape, symmetric, matvec: rmatvec } : { shape, rmatvec },
    );
  }
  if (jvp) {
    return withBlocks<Operator>({
      shape,
      symmetric,
      rmatvec,
      matvec: (v) => jvp(x.slice(), v),
    });
  }

  const evaluate = async (at: Float64Array): Promise<Float64Array> => {
    const { values } = await promptly(
      f!(at),
      (y) => copyVector("the function, a step from x,", y, shape[0]),
    );
    const bad = findNonFinite(values, 1);
    if (bad) throw new NotFiniteStep(`the function, a step from x, ${bad[1]}`);
    return values;
  };
  const isSingle = first instanceof Float32Array, tally = { count: 0 };
  const precision = checkFraction(
    "precision",
    options.precision ?? (isSingle ? FLOAT32_NOISE : Number.EPSILON),
  );
  const scales = scalesOf(
    x,
    options.typical ?? 1,
    bounds,
    ROOM * relativeIncrement(precision, central),
  );
  const [own, typed] = [{ ...options, value: undefined }, isSingle ? first.slice() : value!];
  const reread: Repairs["reread"] = (request) =>
    readAsTracker((at) => (tally.count++, f!(at)), [x, typed], own, request);
  const differences = new Differences(
    { x, value: value!, scales, precision, ...bounds },
    central,
    evaluate,
    reread,
    tally,
  );
  return withBlocks({
    ...{ shape, symmetric, rmatvec, scales, differences, matvec: differences.matvec },
    get noise(): number {
      return differences.meter.noise;
    },
  });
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
  point: Vector,
  options: DifferenceOptions = {},
): Promise<BlockForms & Operator> {
  checkOptions(options, DIFFERENCE_OPTIONS);
  const source = gradientSource(gradient) as Differentiable;
  if (source.jvp) delete source.f;
  return await jacobian({ ...source, rows: checkArray("x", point).length }, point, {
    ...options,
    symmetric: true,
  });
}
