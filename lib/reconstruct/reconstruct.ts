// Reconstruction: a whole symmetric matrix whose entries decay with a known distance. Start here.
//
// A pattern says of each entry that it is free or zero. Here each has a variance, which is learned
// from the products, and the result is the posterior mean. The method is ours. The task, for the
// Hessians of molecules, is that of O1NumHess (arXiv 2508.07544).
//
// The probes: distances, signed_colors. With a budget of n: read_whole.
// The estimate: estimate_whole, decay_prior, posterior, low_rank_mean, known_products,
//   further_products.
// Tools: staircase, knots, eigenvectors, lbfgs.
// The result: reconstruction_result, reconstruction_types.

import { type Diagnostic, diagnostic, figure, listed, reporting } from "../base/diagnostics.ts";
import { newDoubles } from "../base/numeric/allocate.ts";
import { dense } from "../base/numeric/dense.ts";
import { deriveSeed, Random } from "../base/numeric/random.ts";
import { maxAbs, norm } from "../base/numeric/vectors.ts";
import { billed } from "../base/operator/billing.ts";
import { checkOperator, type Operator } from "../base/operator/operator.ts";
import { givenBlock, open } from "../base/operator/query_block.ts";
import { QueryRunner } from "../base/operator/query_runner.ts";
import { checkFlag, checkInteger, checkOptions, checkSeed } from "../base/validate.ts";
import { checkMemoryLimit, inBinaryUnits, runOptionsOf } from "../engine/plan/settings.ts";
import { type Distances, distancesOf, finiteRows } from "./distances.ts";
import { lowestVectors } from "./eigenvectors.ts";
import { errorBars, errorBy, estimateWhole, noiseIn } from "./estimate_whole.ts";
import { conditioned, orthonormalPairs, type Pair, projection } from "./further_products.ts";
import { Knots } from "./knots.ts";
import { testKnown } from "./known_products.ts";
import { Posterior } from "./posterior.ts";
import { readWhole } from "./read_whole.ts";
import { DecayCurve, type Found, ReconstructionResult } from "./reconstruction_result.ts";
import type { Reconstruction, ReconstructionOptions } from "./reconstruction_types.ts";
import { signChecks, signedColors } from "./signed_colors.ts";
import { Staircase } from "./staircase.ts";

const OPTIONS = [
  "budget",
  "positions",
  "distance",
  "graph",
  "knownProducts",
  "softModes",
  "symmetric",
  "seed",
  "memoryLimit",
];

/** The random products that choose between the estimates, and set the size of the error bars. */
const CHECKS = 2;
/** With fewer probes, the asymmetry would say nothing of the noise. */
const LEAST_PROBES = 3;
/** The peak memory for each entry of the matrix, as measured. */
const BYTES_PER_ENTRY = 120;
/** From this relative error on, the method has not found what it needs, and says so. */
const POOR = 0.1;

interface Task {
  runner: QueryRunner;
  distances: Distances;
  budget: number;
  softModes: number;
  seed: number;
  /** The known vectors and their products, row by row. */
  known: Float64Array[];
}

function knownOf({ knownProducts }: ReconstructionOptions, n: number): Float64Array[] {
  if (knownProducts === undefined) return [newDoubles(0), newDoubles(0)];
  checkOptions(knownProducts, ["vectors", "products"]);
  const [vectors, rows, count] = finiteRows("The known vectors", knownProducts.vectors);
  if (rows !== n) {
    throw new RangeError(
      `The known vectors must be columns of length ${n}, but they are ${rows}×${count}`,
    );
  }
  if (knownProducts.products === undefined) return [vectors.slice(), newDoubles(vectors.length)];
  const [products, ...shape] = finiteRows("The known products", knownProducts.products);
  if (shape[0] !== n || shape[1] !== count) {
    throw new RangeError(
      `The known products must be ${n}×${count}, as their vectors are, but they are ${
        shape.join("×")
      }`,
    );
  }
  return [vectors.slice(), products.slice()];
}

/** Checks all that can be checked before a product is paid for. */
function taskOf(A: Operator, options: ReconstructionOptions): Task {
  const running = runOptionsOf(options, OPTIONS);
  const [m, n] = checkOperator(A);
  if (m !== n || !checkFlag("symmetric", options.symmetric, A.symmetric ?? false)) {
    throw new TypeError(
      m !== n
        ? `reconstruct needs a symmetric matrix, but the operator is ${m}×${n}`
        : "reconstruct needs a symmetric matrix. If A is one, say so with `symmetric: true`",
    );
  }

  const [budget, softModes] = [
    checkInteger("budget", options.budget, 1),
    checkInteger("softModes", options.softModes ?? 0),
  ];
  const least = Math.min(n, LEAST_PROBES + CHECKS + softModes);
  if (budget < least) {
    throw new RangeError(
      `A budget of ${budget} products is too small: with ${softModes} soft modes, the least is ${least}`,
    );
  }
  const [bytes, limit] = [BYTES_PER_ENTRY * n * n, checkMemoryLimit(options.memoryLimit)];
  if (bytes > limit) {
    throw new RangeError(
      `A whole ${n}×${n} matrix takes about ${
        inBinaryUnits(bytes)
      } to reconstruct, but memoryLimit is ${inBinaryUnits(limit)}. ` +
        "Raise it, or use approximate() for the entries on a pattern",
    );
  }
  const [seed, known] = [checkSeed(options.seed), knownOf(options, n)];
  return {
    runner: new QueryRunner(A, 0, running),
    distances: distancesOf(A, options),
    budget,
    softModes,
    seed,
    known,
  };
}

async function probe(
  { runner, distances, distances: { n }, budget, softModes, seed, known }: Task,
): Promise<Found> {
  const random = new Random(deriveSeed(seed, "reconstruct"));
  const probes = signedColors(distances, budget - softModes - CHECKS, random);
  const checkBlock = signChecks(n, CHECKS, seed);
  // A progress bar counts the soft modes from the start.
  runner.total += softModes;
  const [colored, checked] = await runner.askFurther([open(probes), open(checkBlock)], "queries");
  // The work is done on A over this size, so that no square overflows.
  const size = Math.max(maxAbs(colored.y), maxAbs(checked.y));
  if (maxAbs(colored.y) === 0) {
    return {
      matrix: newDoubles(n * n),
      errors: newDoubles(n * n).fill(size),
      error: norm(checked.y),
    };
  }

  const layout = new Staircase(probes);
  const pairsOf = (vectors: Float64Array, answers: Float64Array): Pair[] => {
    const products = layout.columnsOf(answers, 1 / size);
    return layout.columnsOf(vectors).map((vector, c) => [vector, products[c]]);
  };
  const [products, checks] = [layout.columnsOf(colored.y, 1 / size), pairsOf(checked.z, checked.y)];
  const noise = noiseIn(layout, products);
  const posterior = new Posterior(layout, noise);
  const fitting = { knots: new Knots(layout, distances), posterior, pause: runner.pause };
  const estimate = await estimateWhole(fitting, distances, [products, checks], random);

  const evidence = { layout, products, noise, estimate };
  const [given, wrongKnown] = testKnown(evidence, pairsOf(known[0], known[1]));
  // No fit sees the checks, so they can judge each fit, and then measure the best.
  const others = [...given];
  const improved = async (best: Float64Array): Promise<Float64Array> => {
    const other = others.length > 0 ? await conditioned(fitting, estimate, others) : best;
    return errorBy(layout, checks, other) <= errorBy(layout, checks, best) ? other : best;
  };
  let matrix = await improved(estimate);
  // The soft modes come in two rounds, so that the second can use what the first has shown.
  for (const count of [Math.floor(softModes / 2), Math.ceil(softModes / 2)]) {
    const excluded = orthonormalPairs(others).map(([vector]) => vector);
    runner.total -= count;
    if (count === 0 || excluded.length === n) continue;
    const modes = lowestVectors(layout, matrix, count, random, excluded);
    const [{ z, y }] = await runner.askFurther([
      open(givenBlock("right", layout.blockOf(modes), modes.length)),
    ], "queries");
    others.push(...pairsOf(z, y));
    matrix = await improved(matrix);
  }
  const { standardErrors, error } = errorBars(fitting, matrix, checks);
  const probed = products.map((
    y,
    c,
  ): Pair => [Float64Array.from(layout.colors, (color) => +(color === c)), y]);
  const change = projection(layout, matrix, given, [
    ...probed,
    ...checks,
    ...others.slice(given.length),
  ], noise);
  // The change lowers the whole error, but it may move an entry that was well known.
  change.forEach((
    move,
    e,
  ) => (matrix[e] += move, standardErrors[e] = Math.hypot(standardErrors[e], move)));
  return {
    matrix: layout.whole(matrix, size, layout.order, layout.signs),
    errors: layout.whole(standardErrors, size, layout.order),
    error: size * error,
    wrongKnown,
  };
}

function poorWarning({ matrix, error }: Found, isRead: boolean): Diagnostic[] {
  const share = error / Math.hypot(norm(matrix), error);
  if (!(share >= POOR)) return [];
  const advice = isRead
    ? "The products are far from symmetric"
    : "Its entries do not decay enough with the distance for this budget, or the products are noisy or not symmetric. " +
      "If it is sparse, use discover(). If it has low rank, use approximate() with a tolerance. A budget of n reads any matrix";
  return [
    diagnostic("large-error", `The error is about ${figure(share)} of the matrix. ${advice}`),
  ];
}

function knownWarning({ wrongKnown = [] }: Found): Diagnostic[] {
  const message =
    `The known products do not agree with the operator's, in ${listed("column", wrongKnown)} ` +
    "(counted from 0), so those were left out. The turns of a molecule have zero products only at a minimum";
  return wrongKnown.length === 0 ? [] : [diagnostic("wrong-known", message)];
}

/**
 * Estimates the whole of a symmetric matrix whose entries decay with distance, such as the Hessian of
 * a molecule, an inverse or a kernel. The number of products that it needs hardly grows with the size.
 *
 * @throws {OperatorError} If the operator throws, or answers with NaN or a wrong length.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { inverse, patterns, SparseMatrix } from "sparsepeel";
 * const M = SparseMatrix.fromFunction(patterns.banded(200, 3), (i, j) => i === j ? 3 : -1);
 * const { matrix } = await reconstruct(inverse(M), { budget: 30 });
 * assert.ok(Math.abs(matrix.get(100, 100) - 1 / Math.sqrt(5)) < 1e-5);
 * ```
 */
export async function reconstruct(
  A: Operator,
  options: ReconstructionOptions,
): Promise<Reconstruction> {
  return await billed(A, async (counting) => {
    const task = taskOf(counting, options);
    const { runner, distances, distances: { n } } = task;
    const found =
      await (task.budget >= n ? readWhole(runner, task.budget, task.seed) : probe(task));
    const poor = poorWarning(found, task.budget >= n);
    return new ReconstructionResult({
      matrix: dense(found.matrix, n, n),
      standardErrors: dense(found.errors, n, n),
      estimatedError: found.error,
      decay: new DecayCurve(distances, found.matrix, found.errors),
      ...{ queries: runner.done, totalQueries: runner.done },
      // The checks measure an error of any size, but one beyond the result leaves nothing to vouch for.
      accurate: found.error <= norm(found.matrix),
      ...reporting([...poor, ...knownWarning(found), ...runner.diagnostics]),
    });
  });
}
