import { countQueries, type Recipe, sharedBlocks } from "../decode/recipe.ts";
import { firstNonFinite } from "../numeric/norm.ts";
import { checkBlock } from "../operator/query_block.ts";
import { degeneracy } from "../peeling/degeneracy.ts";
import { peel, singleStep } from "../peeling/schedule.ts";
import { checkSymmetric, columnsOf } from "../sparse/lines.ts";
import { asPattern, checkPattern, type Pattern, type PatternLike } from "../sparse/pattern.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import { checkChoice, checkFraction, checkOptions, shown } from "../validate.ts";
import { EXACT } from "./product_noise.ts";
import { rowNorms } from "../verify/row_norms.ts";
import { defaultTolerance, type Rehearsed } from "../verify/tolerance.ts";
import {
  checkMemory,
  PLAN_OPTIONS,
  requireTranspose,
  type Settings,
  settingsOf,
} from "../plan/settings.ts";
import { Watch, WATCH_OPTIONS, type WatchOptions } from "../plan/watch.ts";
import { cellRecipe } from "./cell_recipes.ts";
import { polished } from "./high_effort.ts";
import { quickRecipe } from "./low_effort.ts";
import { directColors, scheduleGaussians } from "./schedule_recipes.ts";
import { RecipeRecoveryPlan } from "./recovery_plan.ts";
import { Rehearsal } from "./rehearsal.ts";
import { searchRecovery } from "./recipe_search.ts";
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
  const { method = "auto", vectors = "auto", accuracy = "rows" } = options;
  const { tolerance = defaultTolerance(settings.noise) } = options;
  checkChoice("method", method, METHODS);
  const effort = checkChoice("effort", options.effort ?? "medium", ["low", "medium", "high"]);
  const watch = new Watch(watching);
  checkChoice("accuracy", accuracy, ["rows", "matrix", "entries"]);
  checkChoice("vectors", vectors, method === "auto" ? ["auto", "colors", "gaussian"] : ["auto"]);
  if (checkFraction("tolerance", tolerance) < Math.max(settings.noise, Number.EPSILON)) {
    throw new RangeError(
      `The tolerance ${tolerance} is below the error of the products themselves, ` +
        `${Math.max(settings.noise, Number.EPSILON)}. Raise the tolerance`,
    );
  }
  if (settings.symmetric) checkSymmetric(pattern);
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
  const like = options.like === undefined ? undefined : checkLike(options.like, pattern);

  const [asked, model] = leftOnly
    ? [pattern.transpose(), { ...settings, transpose: false, leftOnly: false }]
    : [pattern, settings];
  let recipe: Recipe, rehearsed: Rehearsed;
  if (method === "auto" && accuracy !== "entries" && effort === "low" && vectors === "auto") {
    [recipe, rehearsed] = quickRecipe(asked, model, tolerance);
    checkMemory(pattern, countQueries(recipe.blocks), settings);
  } else if (method === "auto" && accuracy !== "entries") {
    const found = await searchRecovery(asked, model, tolerance, vectors, watch);
    [recipe, rehearsed] = effort === "high" && vectors !== "colors"
      ? await polished(found, model, tolerance, vectors === "auto", watch)
      : found;
  } else {
    recipe = namedRecipe(method, asked, model);
    checkMemory(pattern, countQueries(recipe.blocks), settings);
    rehearsed = await new Rehearsal(asked, model).run(recipe);
  }
  await watch.finish();
  const check = checkBlock(asked.shape[1], settings.check ? 1 : 0, settings.seed);
  const plan = new RecipeRecoveryPlan(
    leftOnly ? turned(recipe, pattern) : recipe,
    leftOnly ? { ...check, side: "left" } : check,
    settings,
    { method, accuracy, tolerance: options.tolerance, ...rehearsed },
  );
  if (!like || method === "paper") return plan;
  // Differences are the usual source of stated noise, and theirs follows the norm of the row.
  const floors = settings.noise > 0
    ? rowNorms(pattern, like.values).map((size) => size * settings.noise / 4)
    : undefined;
  const noise = { ...EXACT, relative: settings.noise, floors };
  return await plan.suitedTo(
    like,
    noise,
    { accuracy, tolerance, noise: settings.noise },
    vectors === "auto" && effort !== "low",
  );
}
