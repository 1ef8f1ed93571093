// The pattern of a function, from its values. Start here.
//
// An output that does not depend on the moved variables keeps its very bits, however long the move
// (Griewank and Mitev, 2002). Where rounding spreads between outputs, it stays below a floor instead.
//
// Around a point: pattern_finder, moves, fit_moves, kinks, lacking_entries, search_summary. One search:
// entry_search, candidates, group_tests, sightings, rounding_floors. Limits: allowance, entry_limit, evaluator.

import { type Assessment, reporting } from "../../base/diagnostics.ts";
import { deriveSeed } from "../../base/numeric/random.ts";
import type { VectorMap } from "../../base/operator/operator.ts";
import { finiteCopy } from "../../base/operator/product.ts";
import { checkQueryOptions, type QueryOptions } from "../../base/operator/query_runner.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import {
  checkFlag,
  checkFunction,
  checkOptions,
  checkSeed,
  shown,
  type Vector,
} from "../../base/validate.ts";
import { checkMemoryLimit } from "../../engine/plan/settings.ts";
import { boundsOf, type DifferenceOptions } from "../differences/bounds.ts";
import { Undefined } from "./allowance.ts";
import { type Evaluable, Evaluator, rethrowCause } from "./evaluator.ts";
import { KINK_TESTS } from "./kinks.ts";
import { PatternFinder } from "./pattern_finder.ts";
import { summaryOf } from "./search_summary.ts";

/** The most evaluations that a smooth function takes at one point: a search, and the tests that show no branch. */
function smoothLimit(n: number): number {
  return Math.floor(1.6 * n) + 40;
}

/** The options of {@link sparsity}. */
export interface SparsityOptions
  extends Pick<DifferenceOptions, "bounds" | "typical">, Omit<QueryOptions, "blockSize"> {
  /** Further points, for a function with branches. The pattern is the union over x and these. */
  points?: readonly Vector[];
  /** f is a gradient. The pattern is then symmetric, and a dense row costs one evaluation. */
  symmetric?: boolean;
  /** Any integer. The same seed gives the same evaluations. Default 0. */
  seed?: number;
  /** The bytes that the pattern may take. A larger one is refused. Default 8 GiB. */
  memoryLimit?: number;
}

/** The pattern of a function's Jacobian. */
export interface Sparsity extends Assessment {
  /** Row i holds the variables that output i depends on. */
  readonly pattern: Pattern;
  /** All the calls of the function. */
  readonly evaluations: number;
  /** For each output, the change below which it was taken for rounding. With 0, every bit counted. */
  readonly floors: Float64Array;
  /** The highest of those floors, against the size of its output. */
  readonly floor: number;
}

/**
 * The pattern of f's Jacobian around x, from values of f alone. It has the entries that vanish at x
 * itself too, those that are too small for a difference to see, and those of the other branches
 * that long moves reach.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * const f = (u: Float64Array) => u.map((ui, i) => ui * (u[i + 1] ?? 1)); // at 0, only one entry is not zero
 * const { pattern, evaluations } = await sparsity(f, new Float64Array(10_000));
 * assert.ok(pattern.nnz === 19_999 && pattern.has(7, 8) && evaluations < 130);
 * ```
 */
export async function sparsity(
  f: VectorMap,
  x: Vector,
  options: SparsityOptions = {},
): Promise<Sparsity> {
  checkFunction("f", f);
  return await sparsityOf({ one: f }, x, options);
}

/** {@link sparsity}, for a function that may take a round of points at once. */
export async function sparsityOf(
  f: Evaluable,
  x: Vector,
  options: SparsityOptions,
): Promise<Sparsity> {
  checkOptions(options, [
    "bounds",
    "typical",
    "points",
    "symmetric",
    "seed",
    "memoryLimit",
    "concurrency",
    "signal",
    "onProgress",
  ]);
  checkQueryOptions(options);
  checkMemoryLimit(options.memoryLimit);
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
  const evaluator = new Evaluator(f, options);
  const finders: PatternFinder[] = [];
  for (const [k, point] of points.entries()) {
    const where = k === 0 ? "x" : `points[${k - 1}]`;
    const value = finiteCopy(
      `The function at ${where}`,
      await evaluator.at(point).catch(rethrowCause),
    );
    if (checkFlag("symmetric", options.symmetric, false)) checkGradient(value, point);
    const finder = new PatternFinder(
      evaluator,
      point,
      value,
      options,
      deriveSeed(seed, "sparsity", k),
    );
    await finder.searchFar(smoothLimit(point.length) - KINK_TESTS).catch((error) => {
      if (!(error instanceof Undefined)) throw error;
      throw new RangeError(
        `The function fails even a short step from ${where}: ${error.message}. If its variables are bounded, give \`bounds\``,
        { cause: error.cause },
      );
    });
    await finder.searchKinks();
    finders.push(finder);
  }
  const [{ diagnostics, ...found }, { count }] = [summaryOf(finders), evaluator];
  const accurate = diagnostics.every(({ code }) => code !== "branches");
  return { ...found, evaluations: count, totalQueries: count, accurate, ...reporting(diagnostics) };
}

export function checkGradient(value: Float64Array, x: Float64Array): void {
  if (value.length === x.length) return;
  throw new RangeError(
    `A gradient has one output for each of the ${x.length} variables, but f has ${value.length}`,
  );
}
