// The joint solve of a high effort suits rows of like sizes. Where the first product shows others, the
// usual plan is run in its place. Where it misses the promise all the same, and is too slow to be
// mended row by row, its Gaussian products are still equations: a few more make a plan that peels.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { placeColumns } from "../../base/numeric/dense.ts";
import { deriveSeed } from "../../base/numeric/random.ts";
import { maxAbs } from "../../base/numeric/vectors.ts";
import { type Answer, gaussianBlock, givenBlock, open } from "../../base/operator/query_block.ts";
import { sharedBlocks } from "../../engine/decode/recipe.ts";
import { isSlowToDecode } from "../../engine/decode/remainder_system.ts";
import { Watch } from "../../engine/plan/watch.ts";
import { searchRecovery } from "../../engine/planner/recipe_search.ts";
import { Rehearsal } from "../../engine/planner/rehearsal.ts";
import { peel } from "../../paper/schedule.ts";
import { RecipeRecoveryPlan } from "../recovery_plan.ts";
import { type JudgedRun, judgeProducts } from "./judged_run.ts";
import { RunProducts } from "./run_products.ts";

/** A joint solve is right to a few units of rounding of its largest row. That is the whole tolerance of a row so many times smaller. */
const MOST_SPREAD = 1e10;

/** Whether a random product shows rows of such different sizes that a joint solve would miss the small ones. */
export function isTooUneven(product: Float64Array): boolean {
  const largest = maxAbs(product);
  return product.some((y) => y !== 0 && MOST_SPREAD * Math.abs(y) < largest);
}

/** The columns of two row-major blocks, side by side. */
function joined(
  first: Float64Array,
  count: number,
  second: Float64Array,
  more: number,
): Float64Array {
  const all = newDoubles(first.length + second.length);
  placeColumns(all, count + more, 0, first, count);
  if (more > 0) placeColumns(all, count + more, count, second, more);
  return all;
}

/** The run with just the further products that the usual Gaussian plan would have had, if it needs them. */
export async function widened(judged: JudgedRun): Promise<JudgedRun> {
  const { verdict, products: { answers, check, ask }, live } = judged;
  const plan = judged.plan as RecipeRecoveryPlan;
  if (!isSlowToDecode(plan.recipe) || verdict.misses.length === 0 || verdict.fault) return judged;
  const [{ pattern, settings }, { runner }] = [plan, live!];
  const watch = new Watch({ signal: runner.options.signal });
  const [usual] = await searchRecovery(pattern, settings, plan.tolerance, "gaussian", watch);
  const sides = answers.map(({ block }) => block.side);
  const counts = sides.map((side) => usual.blocks.find((block) => block.side === side)?.count ?? 0);
  const lacking = (wanted: number[]): number[] =>
    answers.map(({ block }, s) => Math.max(0, wanted[s] - block.count));
  const cost = (wanted: number[]): number => lacking(wanted).reduce((a, b) => a + b);
  // On a symmetric pattern the two sides can change places.
  const isTurned = pattern.isSymmetric() && cost(counts.toReversed()) < cost(counts);
  const wanted = isTurned ? counts.toReversed() : counts;

  const more = lacking(wanted);
  const further = await runner.askFurther(
    answers.map(({ block }, s) =>
      open(gaussianBlock({ ...block, count: more[s] }, deriveSeed(settings.seed, "wider", s)))
    ),
    "queries",
  );
  // They are part of the wider plan, and are counted there.
  runner.beyond.queries -= cost(wanted);
  const wider = answers.map(({ block: { side, count }, z, y }, s): Answer => {
    const queries = joined(z, count, further[s].z, more[s]);
    return {
      block: givenBlock(side, queries, count + more[s]),
      z: queries,
      y: joined(y, count, further[s].y, more[s]),
    };
  });
  const recipe = sharedBlocks(peel(pattern, wanted), wider[0].block, wider[1]?.block);
  const rehearsed = await new Rehearsal(pattern, settings, watch).run(recipe);
  const next = new RecipeRecoveryPlan(recipe, plan.checkBlock, settings, {
    ...plan.facts,
    ...rehearsed,
  });
  return await judgeProducts(next, new RunProducts(wider, check, ask), {
    source: runner,
    resources: { workers: 1 },
  }, live);
}
