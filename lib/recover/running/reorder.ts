import { newDoubles } from "../../base/numeric/allocate.ts";
import { firstNonFinite, norm } from "../../base/numeric/vectors.ts";
import { open } from "../../base/operator/query_block.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { type Recipe, sharedBlocks } from "../../engine/decode/recipe.ts";
import { quietestFirst } from "../../engine/peeling/quietest_first.ts";
import { type Noise, productErrors } from "../../engine/verify/product_noise.ts";

/**
 * Another way through the same products that suits these values better, if there is any. Gaussian
 * products can be peeled in any order, so the quiet lines go first. Colours are read wherever an
 * entry stands alone, before anything is subtracted.
 */
export function reordered(recipe: Recipe, like: SparseMatrix, noise: Noise): Recipe | undefined {
  const { schedule, blocks, byCells } = recipe;
  if (schedule.length <= 1 || byCells || recipe.iterations) return undefined;
  if (blocks.every((block) => block.kind === "colors")) return { ...recipe, byCells: true };
  if (blocks.length !== (schedule.symmetric ? 1 : 2)) return undefined;
  const noises = newDoubles(schedule.lineSteps.length);
  blocks.forEach((block, side) => {
    const errors = productErrors(like, open(block), noise);
    for (let i = 0; i < like.shape[side]; i++) {
      noises[side * like.shape[0] + i] = norm(errors, i * block.count, (i + 1) * block.count) /
        Math.sqrt(block.count);
    }
  });
  if (firstNonFinite(noises) >= 0) return undefined;
  return sharedBlocks(
    quietestFirst(like.pattern, blocks.map(({ count }) => count), noises),
    ...blocks,
  );
}
