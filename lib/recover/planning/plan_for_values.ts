// Plans that are right at once for values of known sizes.

import { maxAbs, nearestPowerOfTwo } from "../../base/numeric/vectors.ts";
import type { QueryBlock } from "../../base/operator/query_block.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { isDirect } from "../../engine/decode/cells.ts";
import { countQueries, type Recipe, withPatches } from "../../engine/decode/recipe.ts";
import type { Settings } from "../../engine/plan/settings.ts";
import { cellRecipe } from "../../engine/planner/cell_recipes.ts";
import { searchRecovery } from "../../engine/planner/recipe_search.ts";
import { directColors } from "../../engine/planner/schedule_recipes.ts";
import type { Noise } from "../../engine/verify/product_noise.ts";
import { indicesWhere, rowNorms } from "../../engine/verify/row_norms.ts";
import type { Terms } from "../../engine/verify/tolerance.ts";
import { DecodedMatrix } from "../running/decoded_matrix.ts";
import { planPatches } from "../running/patches.ts";
import { reordered } from "../running/reorder.ts";

/** The next matrix will differ a little, so its errors are taken to be so much larger. */
const CAUTION = 2;

/** Patches fit one matrix closely, so on a tie a recipe without them is the safer. */
function costOf({ blocks, patches }: Recipe): number {
  return countQueries(blocks) + (patches ? 0.5 : 0);
}

/** The recipe with its Gaussian left queries scaled, so that all the rows weigh alike in them. */
function balanced(recipe: Recipe, like: SparseMatrix): Recipe {
  const norms = rowNorms(like.pattern, like.values);
  const largest = maxAbs(norms);
  const factors = norms.map((size) =>
    size > 0 ? Math.min(1e100, nearestPowerOfTwo(largest / size)) : 1
  );
  const blocks = recipe.blocks.map((block): QueryBlock =>
    block.side === "left" && block.kind === "dense"
      ? {
        ...block,
        isFresh: true,
        draw: () => block.draw().map((w, at) => w * factors[Math.floor(at / block.count)]),
      }
      : block
  );
  return { ...recipe, blocks };
}

/** The recipes that are worth a try, by rising cost as a rule. */
async function* candidates(
  first: Recipe,
  like: SparseMatrix,
  noise: Noise,
  settings: Settings,
  { tolerance, accuracy }: Terms,
  isFree: boolean,
): AsyncGenerator<Recipe> {
  const { pattern } = like;
  const { symmetric, transpose, leftOnly } = settings;
  yield first;
  const other = reordered(first, like, noise);
  if (other) yield other;
  const left = first.blocks.find((block) => block.side === "left");
  if (left?.kind === "dense") yield balanced(first, like);
  if (!isFree) return;
  if (left?.kind === "colors" && accuracy !== "entries" && !leftOnly && !isDirect(first)) {
    // Where no Gaussian plan meets the tolerance, the direct ones are left.
    const found = await searchRecovery(pattern, settings, tolerance, "gaussian").catch((error) => {
      if (!(error instanceof RangeError)) throw error;
    });
    if (found) yield balanced(found[0], like);
  }
  if (transpose && !leftOnly && !first.byCells) yield cellRecipe(pattern, symmetric);
  yield directColors(pattern, leftOnly ? "left" : "right", symmetric);
}

/**
 * The cheapest recipe found that keeps the promise for `like`, or comes nearest: `first` with
 * patches, or where the method `isFree`, another one.
 */
export async function recipeFor(
  like: SparseMatrix,
  first: Recipe,
  noise: Noise,
  terms: Terms,
  settings: Settings,
  isFree: boolean,
): Promise<Recipe> {
  const { symmetric } = settings;
  const norms = rowNorms(like.pattern, like.values);
  const loudness = symmetric
    ? norms.map((size, i) =>
      Math.max(size * Math.max(terms.noise, Number.EPSILON), noise.floors?.[i] ?? 0)
    )
    : undefined;
  let best: [wrong: number, Recipe] | undefined;
  for await (const recipe of candidates(first, like, noise, settings, terms, isFree)) {
    if (best?.[0] === 0 && costOf(recipe) >= costOf(best[1])) continue;
    // A row that is zero now need not stay so, and nothing is known of its size.
    const zeroRows = indicesWhere(norms.length, (i) => norms[i] === 0);
    const decoded = new DecodedMatrix(
      { recipe, matrix: like, symmetric, loudness, zeroRows },
      noise,
    );
    const { blocks, left } = planPatches(decoded, terms, settings, CAUTION);
    const patched = withPatches(recipe, blocks);
    if (
      !best ||
      (left.length - best[0] || costOf(patched) - costOf(best[1])) < 0
    ) {
      best = [left.length, patched];
    }
    if (best[0] === 0 && costOf(best[1]) === costOf(first)) break;
  }
  return best![1];
}
