// Plans a recovery: the recipe of a method by name, or the cheapest that engine/planner finds.

import { firstNonFinite } from "../base/numeric/vectors.ts";
import { checkBlock } from "../base/operator/query_block.ts";
import { checkSymmetric, columnsOf } from "../base/sparse/lines.ts";
import { asPattern, checkPattern, type Pattern, type PatternLike } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { checkChoice, checkFraction, checkOptions, shown } from "../base/validate.ts";
import { countQueries, type Recipe, sharedBlocks } from "../engine/decode/recipe.ts";
import {
  checkMemory,
  PLAN_OPTIONS,
  requireTranspose,
  type Settings,
  settingsOf,
} from "../engine/plan/settings.ts";
import { Watch, WATCH_OPTIONS, type WatchOptions } from "../engine/plan/watch.ts";
import { cellRecipe } from "../engine/planner/cell_recipes.ts";
import { searchRecovery } from "../engine/planner/recipe_search.ts";
import { Rehearsal } from "../engine/planner/rehearsal.ts";
import { directColors, scheduleGaussians } from "../engine/planner/schedule_recipes.ts";
import { EXACT, type Noise } from "../engine/verify/product_noise.ts";
import { rowNorms } from "../engine/verify/row_norms.ts";
import { defaultTolerance, type Rehearsed } from "../engine/verify/tolerance.ts";
import { degeneracy } from "../paper/degeneracy.ts";
import { peel, singleStep } from "../paper/schedule.ts";
import { polished } from "./planning/high_effort.ts";
import { quickRecipe } from "./planning/low_effort.ts";
import { RecipeRecoveryPlan } from "./recovery_plan.ts";
import type { RecoveryOptions, RecoveryPlan } from "./recovery_types.ts";

export const RECOVERY_OPTIONS = [
  ...PLAN_OPTIONS,
  "method",
  "tolerance",
  "vectors",
  "accuracy",
  "like",
  "effort",
];

const METHODS = ["auto", "paper", "coloring", "star", "acyclic", "bicoloring"] as const;

/** Algorithm 1: d Gaussian queries on each side, and peeling at the degeneracy d. */
function paperRecipe(pattern: Pattern, settings: Settings): Recipe {
  requireTranspose("paper", settings);
  const d = degeneracy(pattern);
  const columnSide = settings.symmetric ? "right" : "left";
  return scheduleGaussians(peel(pattern, [d, d]), [d, d], settings.seed, columnSide);
}

/** The recipe of a method that needs no search. */
function namedRecipe(method: string, pattern: Pattern, settings: Settings): Recipe {
  const { symmetric, transpose } = settings;
  if (method === "paper") return paperRecipe(pattern, settings);
  if (method === "bicoloring") requireTranspose(method, settings);
  if ((method === "star" || method === "acyclic") && !symmetric) {
    throw new TypeError(
      `The method "${method}" needs a symmetric matrix. Declare it symmetric, or use "bicoloring"`,
    );
  }
  if (method === "coloring" || !transpose) return directColors(pattern, "right", symmetric);
  // With A = Aᵀ, a bicolouring is a star colouring that does not share the colours of its sides.
  return cellRecipe(pattern, symmetric, method === "acyclic" ? "acyclic" : "star");
}

/** A recipe for right queries on the transposed pattern, as one for left queries on this. */
function turned({ blocks: [block] }: Recipe, pattern: Pattern): Recipe {
  return sharedBlocks(
    singleStep(pattern, columnsOf(pattern)),
    undefined,
    block && { ...block, side: "left" },
  );
}

function checkLike(like: SparseMatrix, pattern: Pattern): SparseMatrix {
  if (!(like instanceof SparseMatrix)) {
    throw new TypeError(
      `like must be a SparseMatrix, such as result.matrix, but it is ${shown(like)}`,
    );
  }
  if (firstNonFinite(like.values) >= 0) throw new RangeError("like holds NaN or infinity");
  return like.pattern.equals(pattern)
    ? new SparseMatrix(pattern, like.values)
    : like.restrict(pattern);
}

/**
 * Plans the recovery of any matrix that has the pattern. No product is made.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns, SparseMatrix } from "sparsepeel";
 * const S = patterns.arrowhead(1000);
 * const plan = await planRecovery(S);
 * assert.deepEqual([plan.queries, plan.lowerBound], [3, 3]);
 * for (const seed of [1, 2]) {
 *   const A = SparseMatrix.random(S, { seed });
 *   assert.ok((await plan.run(A)).matrix.distance(A) < 1e-9 * A.norm());
 * }
 * ```
 */
export async function planRecovery(
  pattern: PatternLike,
  options: RecoveryOptions & WatchOptions = {},
): Promise<RecoveryPlan> {
  checkOptions(options, [...RECOVERY_OPTIONS, ...WATCH_OPTIONS]);
  const { signal, onProgress, ...planning } = options;
  return await buildRecoveryPlan(asPattern(pattern), planning, { signal, onProgress });
}

/** What is asked of the planner, checked and with its defaults. */
type Choices = Required<
  Pick<RecoveryOptions, "method" | "vectors" | "accuracy" | "effort" | "tolerance">
>;

function choicesOf(options: RecoveryOptions, { noise, leftOnly }: Settings): Choices {
  const { method = "auto", vectors = "auto", accuracy = "rows", effort = "medium" } = options;
  const { tolerance = defaultTolerance(noise) } = options;
  checkChoice("method", method, METHODS);
  checkChoice("effort", effort, ["low", "medium", "high"]);
  checkChoice("accuracy", accuracy, ["rows", "matrix", "entries"]);
  checkChoice("vectors", vectors, method === "auto" ? ["auto", "colors", "gaussian"] : ["auto"]);
  const least = Math.max(noise, Number.EPSILON);
  if (checkFraction("tolerance", tolerance) < least) {
    throw new RangeError(
      `The tolerance ${tolerance} is below the error of the products themselves, ${least}. Raise the tolerance`,
    );
  }
  if (
    accuracy === "entries" && (method === "paper" || method === "acyclic" || vectors === "gaussian")
  ) {
    const culprit = method === "auto" ? "Gaussian queries do" : `the method "${method}" does`;
    throw new RangeError(
      `accuracy: "entries" reads each entry alone from a product, which ${culprit} not`,
    );
  }
  if (leftOnly && method !== "auto" && method !== "coloring") {
    throw new TypeError(`The method "${method}" needs right queries. Use "auto" or "coloring"`);
  }
  return { method, vectors, accuracy, effort, tolerance };
}

/** The recipe of a method by name, or the cheapest that the effort finds. */
async function chooseRecipe(
  pattern: Pattern,
  settings: Settings,
  { method, vectors, accuracy, effort, tolerance }: Choices,
  watch: Watch,
): Promise<[Recipe, Rehearsed]> {
  if (method !== "auto" || accuracy === "entries") {
    const recipe = namedRecipe(method, pattern, settings);
    checkMemory(pattern, countQueries(recipe.blocks), settings);
    return [recipe, await new Rehearsal(pattern, settings).run(recipe)];
  }
  if (effort === "low" && vectors === "auto") return quickRecipe(pattern, settings, tolerance);
  const found = await searchRecovery(pattern, settings, tolerance, vectors, watch);
  if (effort !== "high" || vectors === "colors") return found;
  return await polished(found, settings, tolerance, vectors === "auto", watch);
}

/** Stated noise comes from differences as a rule, which put this share of it, times the norm of a row, into every product. */
const FLOOR_SHARE = 1 / 4;

function noiseFor({ pattern, values }: SparseMatrix, stated: number): Noise {
  const floors = stated > 0
    ? rowNorms(pattern, values).map((size) => size * stated * FLOOR_SHARE)
    : undefined;
  return { ...EXACT, relative: stated, floors };
}

/** {@link planRecovery}, with the inner workings of the plan in view. */
export async function buildRecoveryPlan(
  pattern: Pattern,
  options: RecoveryOptions,
  watching: WatchOptions = {},
): Promise<RecipeRecoveryPlan> {
  checkOptions(options, RECOVERY_OPTIONS);
  const leftOnly = options.transpose === "only" && !options.symmetric;
  const transpose = options.transpose === "only" || options.transpose;
  const settings = { ...settingsOf(checkPattern(pattern), { ...options, transpose }), leftOnly };
  const choices = choicesOf(options, settings);
  const { method, vectors, accuracy, effort, tolerance } = choices;
  if (settings.symmetric) checkSymmetric(pattern);
  const like = options.like === undefined ? undefined : checkLike(options.like, pattern);

  // Left queries alone are planned as right ones on the transposed pattern.
  const [asked, model] = leftOnly
    ? [pattern.transpose(), { ...settings, transpose: false, leftOnly: false }]
    : [pattern, settings];
  const watch = new Watch(watching);
  const [recipe, rehearsed] = await chooseRecipe(asked, model, choices, watch);
  await watch.finish();

  const check = checkBlock(asked.shape[1], settings.check ? 1 : 0, settings.seed);
  const plan = new RecipeRecoveryPlan(
    leftOnly ? turned(recipe, pattern) : recipe,
    leftOnly ? { ...check, side: "left" } : check,
    settings,
    { method, accuracy, tolerance: options.tolerance, ...rehearsed },
  );
  if (!like || method === "paper") return plan;
  const terms = { accuracy, tolerance, noise: settings.noise };
  return await plan.suitedTo(
    like,
    noiseFor(like, settings.noise),
    terms,
    vectors === "auto" && effort !== "low",
  );
}
