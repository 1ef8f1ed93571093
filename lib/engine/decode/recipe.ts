import type { Side } from "../../base/operator/operator.ts";
import type { QueryBlock } from "../../base/operator/query_block.ts";
import type { LineSchedule } from "../../paper/schedule.ts";

/** All that the decoder needs to know of a plan. Every method is a way to write one of these. */
export interface Recipe {
  schedule: LineSchedule;
  /** The queries, in the order in which they are asked. */
  blocks: QueryBlock[];
  /** The block whose products each step solves from. */
  stepBlocks: Int32Array;
  /**
   * Set where the colours are decoded entry by entry, not line by line. The schedule then only
   * tells which side reads what.
   */
  byCells?: boolean;
  /** Set where the schedule leaves entries to a joint solve: the iterations that this took in rehearsal. */
  iterations?: number;
  /** How many of the last blocks are patches: colours that read some entries again, each alone. */
  patches?: number;
}

/** The recipe without its patches. */
export function unpatched(recipe: Recipe): Recipe {
  const { blocks, patches } = recipe;
  return patches ? { ...recipe, blocks: blocks.slice(0, -patches), patches: 0 } : recipe;
}

/** The recipe with further patches. */
export function withPatches(recipe: Recipe, more: QueryBlock[]): Recipe {
  return {
    ...recipe,
    blocks: [...recipe.blocks, ...more],
    patches: (recipe.patches ?? 0) + more.length,
  };
}

/** The number of queries in the blocks, or in those of one side. */
export function countQueries(blocks: QueryBlock[], side?: Side): number {
  return blocks.reduce((sum, block) => sum + (!side || block.side === side ? block.count : 0), 0);
}

/** The recipe in which all the row steps share one block, and all the column steps another. */
export function sharedBlocks(
  schedule: LineSchedule,
  forRows?: QueryBlock,
  forColumns?: QueryBlock,
): Recipe {
  const blocks = [forRows, forColumns].filter((block) => block && block.count > 0) as QueryBlock[];
  const stepBlocks = new Int32Array(schedule.length)
    .map((_, step) => schedule.solvesRows(step) ? 0 : blocks.length - 1);
  return { schedule, blocks, stepBlocks };
}

/** Whether every number in the products enters the solve of some entry. */
export function usesEveryProduct({ schedule, blocks }: Recipe): boolean {
  if (schedule.length !== 1 || blocks.length !== 1 || blocks[0].kind !== "dense") return false;
  const { count, starts } = schedule.sideOf(0);
  for (let i = 0; i < count; i++) if (starts[i] === starts[i + 1]) return false;
  return schedule.order.length === count;
}
