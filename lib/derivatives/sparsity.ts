// An output that does not depend on the moved variables keeps its very bits, however long the step
// and however large its other terms (Griewank and Mitev, 2002).

import { firstNonFinite } from "../numeric/norm.ts";
import { deriveSeed, Random } from "../numeric/random.ts";
import { OperatorError, type VectorMap } from "../operator/operator.ts";
import { copyVector, finiteCopy, promptly } from "../operator/product.ts";
import { checkQueryOptions, type QueryOptions, QueryRunner } from "../operator/query_runner.ts";
import type { Pattern } from "../sparse/pattern.ts";
import {
  checkFlag,
  checkFunction,
  checkOptions,
  checkSeed,
  shown,
  type Vector,
} from "../validate.ts";
import { worstFirst } from "../verify/row_norms.ts";
import { listed } from "../verify/wording.ts";
import { boundsOf, scalesOf } from "./bounds.ts";
import { testGroups } from "./group_tests.ts";
import type { DifferenceOptions } from "./jacobian.ts";

/** The options of {@link sparsity}. */
export interface SparsityOptions
  extends Pick<DifferenceOptions, "bounds" | "typical">, Omit<QueryOptions, "blockSize"> {
  /** Further points, for a function with branches. The pattern is the union over x and these. */
  points?: readonly Vector[];
  /** f is a gradient. The pattern is then symmetric, and a dense row costs one evaluation. */
  symmetric?: boolean;
  /** Any integer. The same seed gives the same evaluations. Default 0. */
  seed?: number;
}

/** The pattern of a function's Jacobian. */
export interface Sparsity {
  /** Row i holds the variables that output i depends on. */
  readonly pattern: Pattern;
  /** All the calls of the function. */
  readonly evaluations: number;
  /** Reasons to trust the pattern less than usual. Most often there are none. */
  readonly warnings: readonly string[];
}

/** Where the function is not defined at the end of a step, all steps are cut by this factor, so many times. */
const [CUT, CUTS] = [8, 7];

/** The function has thrown, or is not finite, away from x. */
class Undefined extends Error {}

/** A base near x, at which no derivative vanishes by chance, and a long move of each variable from it. */
function movesFrom(
  x: Float64Array,
  options: SparsityOptions,
  length: number,
  seed: number,
): Float64Array[] {
  const bounds = boundsOf(x, options.bounds);
  const scales = scalesOf(x, options.typical ?? 1, bounds, 1.5);
  const random = new Random(seed);
  const [base, far] = [x.slice(), x.slice()];
  x.forEach((xj, j) => {
    const away = xj < 0 ? -1 : 1;
    const room = away > 0 ? bounds.upper[j] - xj : xj - bounds.lower[j];
    const step = (room > 1.1 * scales[j] ? away : -away) * scales[j];
    // The base stays close, so as to be on the branch of x. A zero is often a factor of high powers.
    base[j] += step * Math.min(length / 16, xj === 0 ? 2 ** -6 : 2 ** -12) *
      (1 + random.uniform()) / 2;
    far[j] += step * length * (1 + random.uniform()) / 2;
  });
  return [base, far];
}

/** The group tests around one point, with steps of one length. */
async function testAround(
  evaluate: (x: Float64Array) => Promise<Float64Array>,
  [base, far]: Float64Array[],
  options: SparsityOptions,
  seed: number,
): ReturnType<typeof testGroups> {
  await evaluate(far);
  const [value, again] = [await evaluate(base), await evaluate(base)];
  const unsteady = worstFirst(value.length, (i) => value[i] !== again[i], () => 0);
  if (unsteady.length > 0) {
    throw new Error(
      `The function gave two values at one point, in ${
        listed("output", unsteady)
      }. sparsity() needs the same bits ` +
        "each time. For a noisy function, use discover() on its jacobian(), with `precision`",
    );
  }
  const matvec: VectorMap = async (moved) =>
    (await evaluate(base.map((xj, j) => moved[j] ? far[j] : xj))).map((y, i) => +(y !== value[i]));
  const { concurrency, signal, onProgress } = options;
  const runner = new QueryRunner({ shape: [value.length, base.length], matvec }, 0, {
    concurrency,
    signal,
    onProgress,
  });
  return await testGroups(runner, options.symmetric ?? false, seed).catch((error) => {
    throw error instanceof OperatorError ? error.cause : error;
  });
}

/**
 * The pattern of f's Jacobian around x, from values of f alone. It has the entries that vanish at x
 * itself too, and those that are too small for a difference to see.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * const f = (u: Float64Array) => u.map((ui, i) => ui * (u[i + 1] ?? 1)); // at 0, only one entry is not zero
 * const { pattern, evaluations } = await sparsity(f, new Float64Array(10_000));
 * assert.ok(pattern.nnz === 19_999 && pattern.has(7, 8) && evaluations < 100);
 * ```
 */
export async function sparsity(
  f: VectorMap,
  x: Vector,
  options: SparsityOptions = {},
): Promise<Sparsity> {
  checkFunction("f", f);
  checkOptions(options, [
    "bounds",
    "typical",
    "points",
    "symmetric",
    "seed",
    "concurrency",
    "signal",
    "onProgress",
  ]);
  checkQueryOptions(options);
  const { points: more = [] } = options;
  if (!Array.isArray(more)) {
    throw new TypeError(`points must be an array of points, but it is ${shown(more)}`);
  }
  const first = finiteCopy("x", x);
  const points = [
    first,
    ...more.map((point, k) => finiteCopy(`points[${k}]`, point, first.length)),
  ];
  for (const point of points) boundsOf(point, options.bounds);
  const seed = checkSeed(options.seed);
  const rows = finiteCopy("The function at x", await f(first.slice())).length;
  if (checkFlag("symmetric", options.symmetric, false) && rows !== first.length) {
    throw new RangeError(
      `A gradient has one output for each of the ${first.length} variables, but f has ${rows}`,
    );
  }
  let evaluations = 1;
  const evaluate = async (at: Float64Array): Promise<Float64Array> => {
    options.signal?.throwIfAborted();
    evaluations++;
    let values: Float64Array;
    try {
      ({ values } = await promptly(
        f(at.slice()),
        (y) => copyVector("The function's value", y, rows),
      ));
    } catch (cause) {
      throw new Undefined(cause instanceof Error ? cause.message : String(cause), { cause });
    }
    const bad = firstNonFinite(values);
    if (bad >= 0) throw new Undefined(`output ${bad} is ${values[bad]}`);
    return values;
  };

  const [found, warnings]: [Pattern[], string[]] = [[], []];
  for (let cuts = 0; found.length < points.length;) {
    const own = deriveSeed(seed, "sparsity", found.length);
    try {
      const moves = movesFrom(points[found.length], options, CUT ** -cuts, own);
      const { pattern, unexplained } = await testAround(evaluate, moves, options, own + 1);
      found.push(pattern), cuts = 0;
      if (unexplained.length === 0) continue;
      warnings.push(
        `Some variables change ${
          listed("output", unexplained)
        } only when they move together. If the ` +
          "function has branches, give `points` on the other ones",
      );
    } catch (error) {
      if (!(error instanceof Undefined)) throw error;
      if (++cuts <= CUTS) continue;
      const where = found.length === 0 ? "x" : `points[${found.length - 1}]`;
      throw new RangeError(
        `The function fails even a short step from ${where}: ${error.message}. If its variables are bounded, give \`bounds\``,
        { cause: error.cause },
      );
    }
  }
  return { pattern: found.reduce((a, b) => a.union(b)), evaluations, warnings };
}
