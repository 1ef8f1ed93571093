// Discovery: a sparse matrix with no pattern given. Start here.
//
// Each column gets a random angle θ, and query t holds ±cos tθ. From 2k such moments of a row, Prony's
// method (1795) gives the places of k entries. Lines that are solved are subtracted from those that
// cross them, as in peeling. The combination is ours.
//
// The loop: explore, strategy.
// Asking: measurements, moment_queries, equations, noise_model, linearity.
// Solving: sweep, line_solver, line_system, guesses, likeness, prony, found_entries.
// The result: check_found, conclude, discovery_types.

import { billed } from "../base/operator/billing.ts";
import { statedNoise } from "../base/operator/differenced.ts";
import { checkOperator, hasRight, hasTranspose, type Operator } from "../base/operator/operator.ts";
import { QueryRunner } from "../base/operator/query_runner.ts";
import { ScaledOperator } from "../base/operator/scaled_operator.ts";
import { checkSameShape } from "../base/sparse/limits.ts";
import { checkPattern, type Pattern } from "../base/sparse/pattern.ts";
import { checkFlag, checkFraction, checkInteger, checkNoise, checkSeed } from "../base/validate.ts";
import { countQueries } from "../engine/decode/recipe.ts";
import type { RunOptions } from "../engine/plan/plan.ts";
import { runOptionsOf, settingsOf } from "../engine/plan/settings.ts";
import { searchRecovery } from "../engine/planner/recipe_search.ts";
import { defaultTolerance } from "../engine/verify/tolerance.ts";
import { conclude } from "./conclude.ts";
import type { Discovery, DiscoveryOptions } from "./discovery_types.ts";
import { Exploration, type Guidance, MAX_QUERIES } from "./explore.ts";
import { type DiscoverySettings, Measurements } from "./measurements.ts";

const OPTIONS = ["hint", "tolerance", "noise", "maxQueries", "symmetric", "transpose", "seed"];

function settingsFor(A: Operator, options: DiscoveryOptions): DiscoverySettings {
  const [m, n] = checkOperator(A);
  if (!hasRight(A)) {
    throw new TypeError(
      "discover needs a matvec. With left products alone, discover the transpose: give your rmatvec as its matvec",
    );
  }
  const symmetric = checkFlag("symmetric", options.symmetric, A.symmetric ?? false);
  if (symmetric && m !== n) {
    throw new RangeError(`A symmetric matrix is square, but the operator is ${m}×${n}`);
  }
  const transpose = checkFlag("transpose", options.transpose, hasTranspose(A)) || symmetric;
  if (transpose && !symmetric && !hasTranspose(A)) {
    throw new TypeError("transpose is true, but the operator has no rmatvec");
  }
  const noise = checkNoise("noise", options.noise ?? statedNoise(A));
  const { tolerance } = options;
  if (
    tolerance !== undefined &&
    checkFraction("tolerance", tolerance) < Math.max(noise, Number.EPSILON)
  ) {
    throw new RangeError(
      `The tolerance ${tolerance} is below the error of the products themselves. Raise it`,
    );
  }
  return { symmetric, transpose, noise, tolerance, seed: checkSeed(options.seed) };
}

async function guidanceOf(
  given: Pattern | undefined,
  shape: readonly number[],
  { symmetric, transpose, seed }: DiscoverySettings,
): Promise<Omit<Guidance, "maxQueries">> {
  if (given === undefined) return {};
  checkSameShape("The operator", shape, "the hint", checkPattern(given).shape);
  const hint = symmetric ? given.union(given.transpose()) : given;
  const settings = settingsOf(hint, { symmetric, transpose, seed });
  const [{ blocks }] = await searchRecovery(hint, settings, defaultTolerance(0), "auto");
  return { hint, expected: [countQueries(blocks, "right"), countQueries(blocks, "left")] };
}

/**
 * Finds a sparse matrix, and so its pattern, from products alone. That takes about twice the
 * products of {@link recover} with the pattern.
 *
 * @throws {NotSparseError} If the matrix is not sparse, or needs more than `maxQueries`.
 * @throws {TransposeMismatchError} If `rmatvec` is wrong, or a claim of symmetry is false.
 * @throws {OperatorError} If the operator is not linear, throws, or answers with NaN.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * const { matrix, queries } = await discover({
 *   shape: [1000, 1000],
 *   matvec: (x: Float64Array) => x.map((xi, i) => 2 * xi - (x[i - 1] ?? 0) - (x[i + 1] ?? 0)),
 * });
 * assert.ok(matrix.pattern.equals(patterns.banded(1000, 3)) && queries <= 8);
 * ```
 */
export async function discover(A: Operator, options: DiscoveryOptions = {}): Promise<Discovery> {
  const [running, settings] = [runOptionsOf(options, OPTIONS), settingsFor(A, options)];
  const maxQueries = checkInteger("maxQueries", options.maxQueries ?? MAX_QUERIES, 1);
  const guidance = { ...await guidanceOf(options.hint, A.shape, settings), maxQueries };

  return await billed(A, (counting) => search(counting, settings, guidance, running));
}

async function search(
  A: Operator,
  settings: DiscoverySettings,
  guidance: Guidance,
  running: RunOptions,
): Promise<Discovery> {
  const scaled = new ScaledOperator(A, settings.symmetric, true);
  const runner = new QueryRunner(scaled.operator, 0, running);
  const measurements = new Measurements(scaled, runner, settings);
  const outcome = await new Exploration(measurements, guidance).run();
  // A wrong transpose would spoil the plans that are made from this pattern, even if it was not needed here.
  if (
    settings.transpose && !settings.symmetric && measurements.transposes.tested === 0 &&
    !outcome.stop
  ) {
    await measurements.askCheck("left");
  }
  return conclude(measurements, outcome);
}
