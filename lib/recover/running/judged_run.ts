// One run of a recovery plan: its products are decoded, and the result is judged.

import { statedNoise } from "../../base/operator/differenced.ts";
import { FLOAT32_NOISE } from "../../base/operator/operator.ts";
import type { Answer } from "../../base/operator/query_block.ts";
import type { QueryRunner } from "../../base/operator/query_runner.ts";
import type { ScaledOperator } from "../../base/operator/scaled_operator.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { type Recipe, unpatched } from "../../engine/decode/recipe.ts";
import { isSlowToDecode } from "../../engine/decode/remainder_system.ts";
import type { Resources } from "../../engine/decode/step_solver.ts";
import type { Run } from "../../engine/plan/base_plan.ts";
import type { Settings } from "../../engine/plan/settings.ts";
import type { Noise } from "../../engine/verify/product_noise.ts";
import type { Rehearsed, Terms } from "../../engine/verify/tolerance.ts";
import { judge } from "../judging/judge.ts";
import type { RecoveryTerms, Verdict } from "../judging/verdict.ts";
import type { RecoveryPlan } from "../recovery_types.ts";
import { DecodedMatrix, peelProducts } from "./decoded_matrix.ts";
import { reordered } from "./reorder.ts";
import { type Ask, RunProducts } from "./run_products.ts";

/** What a run needs to know of its plan. */
export interface RunnablePlan extends RecoveryPlan {
  readonly recipe: Recipe;
  readonly settings: Settings;
  toleranceAt(noise: number): number;
  rehearsedAt(noise: number): Promise<Rehearsed>;
  suitedTo(like: SparseMatrix, noise: Noise, terms: Terms): Promise<RecoveryPlan>;
}

/** The way to further products, which a run has if it was made on an operator. */
export interface Live {
  scaled: ScaledOperator;
  runner: QueryRunner;
}

/** A run with its verdict. Further products give a new one. */
export interface JudgedRun {
  readonly plan: RunnablePlan;
  readonly products: RunProducts;
  readonly terms: RecoveryTerms;
  readonly verdict: Verdict;
  readonly live?: Live;
}

/** Stated noise up to this multiple of what single precision or differences explain is modelled as theirs, which is closer. */
const SAME_NOISE = 1.02;

function times(factor: number, x: Float64Array): Float64Array {
  return factor === 1 ? x : x.map((value) => value * factor);
}

/** Parts the check from the other answers, and undoes its stretch. */
function productsOf(answers: Answer[], blocks: number, live?: Live): RunProducts {
  const stretch = live?.scaled.stretch ?? 1;
  const [check] = answers.slice(blocks)
    .map(({ block, z, y }) => ({ block, z: times(1 / stretch, z), y: times(1 / stretch, y) }));
  const ask: Ask | undefined = live &&
    (async (side, z) =>
      times(1 / stretch, await live.runner.askOne(side, times(stretch, z), "checks")));
  return new RunProducts(answers.slice(0, blocks), check, ask);
}

/** What the result of a plan is held to, where the products have that noise. */
async function termsOf(
  plan: RunnablePlan,
  noise: number,
  scaled?: ScaledOperator,
): Promise<RecoveryTerms> {
  const scales = scaled?.scales;
  return {
    accuracy: plan.accuracy,
    tolerance: plan.toleranceAt(noise),
    noise,
    weights: scales?.some((scale) => Math.abs(scale) !== 1)
      ? scales.map((scale) => 1 / Math.abs(scale))
      : undefined,
    rehearsed: await plan.rehearsedAt(noise),
    isDifferenced: Boolean(scaled?.differences),
  };
}

/** Decodes and judges the products of all the blocks, followed by the check if there is one. */
export async function decodeAndJudge(
  plan: RunnablePlan,
  answers: Answer[],
  run: Run,
  live?: Live,
): Promise<JudgedRun> {
  return await judgeProducts(plan, productsOf(answers, plan.recipe.blocks.length, live), run, live);
}

/** The same, where the check has been parted from the others. */
export async function judgeProducts(
  plan: RunnablePlan,
  products: RunProducts,
  run: Pick<Run, "source" | "resources">,
  live?: Live,
): Promise<JudgedRun> {
  const { recipe, symmetric, settings } = plan;
  const scaled = live?.scaled;
  const differences = scaled?.differences;

  const isSingle = run.source.float32 || scaled?.float32;
  const rounding = isSingle ? FLOAT32_NOISE : Number.EPSILON;
  const stated = Math.max(settings.noise, scaled ? statedNoise(scaled.A) : 0);
  const modelled = SAME_NOISE * Math.max(rounding, differences?.meter.expected ?? 0);
  const terms = await termsOf(plan, Math.max(stated, isSingle ? rounding : 0), scaled);

  const offsets = differences && scaled.perOutput(differences.near.value);
  const verdictOn = async (way: Recipe, resources: Resources): Promise<Verdict> => {
    const peeled = await peelProducts(way, products, symmetric, resources, offsets);
    const floors = differences && scaled.differenceErrors(peeled.matrix);
    const noise = { rounding, relative: stated > modelled ? stated : 0, even: 0, floors };
    const patches = products.answers.slice(peeled.recipe.blocks.length);
    return await judge(new DecodedMatrix(peeled, noise, patches), products, terms);
  };
  const first = await verdictOn(recipe, run.resources);

  // Before any product is spent on rows that miss, the same ones may give them better.
  const mayGain = first.misses.length > 0 && plan.method === "auto" && !isSlowToDecode(recipe);
  const other = mayGain && reordered(unpatched(recipe), first.decoded.matrix, first.decoded.noise);
  const second = other && await verdictOn(other, { workers: run.resources.workers });
  const isBetter = second && !second.fault && second.misses.length < first.misses.length;
  return { plan, products, terms, verdict: isBetter ? second : first, live };
}
