// The structured method: entries of a matrix that decays, or has a part of low rank. Start here.
//
// Columns that lie far apart share a colour and a random sign, as in probing (Tang and Saad, 2012). The
// same products give a low-rank part, which is taken out with each query left out in turn, as in XDiag
// (Epperly, Tropp and Webber, 2024). Spare colours and a few split ones measure the error of each
// estimate, and the best is kept. The combination is ours.
//
// The queries: far_probes, colored_sketch.
// The estimates: candidate_estimates, deflation, completion, estimate_entries, structured_result.
// Their errors: second_readings, error_bars, choice, collisions.
// Queries that adapt: adaptive_probing, to_tolerance, split_budget, equilibrate. A baseline: xdiag.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { deriveSeed, Random } from "../../base/numeric/random.ts";
import {
  type Answer,
  checkBlock,
  type ColorBlock,
  type DenseBlock,
  givenBlock,
  open,
  type UnitBlock,
} from "../../base/operator/query_block.ts";
import { QueryRunner } from "../../base/operator/query_runner.ts";
import { rowsOf } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { countQueries, type Recipe, sharedBlocks } from "../../engine/decode/recipe.ts";
import type { Run } from "../../engine/plan/base_plan.ts";
import { checkMemory, requireTranspose, type Settings } from "../../engine/plan/settings.ts";
import { singleStep } from "../../paper/schedule.ts";
import {
  type ApproximationFacts,
  ESTIMATING_CHECKS,
  RecipeApproximationPlan,
} from "../approximation_plan.ts";
import { approximationOf } from "../approximation_result.ts";
import type { Approximation } from "../approximation_types.ts";
import { ProductAudit } from "../product_audit.ts";
import { type Goal, requireBudget } from "../proved/sizing.ts";
import { sealWeights, withSeal } from "../seal.ts";
import { ColoredSketch } from "./colored_sketch.ts";
import { chooseSymmetric, probingOf } from "./estimate_entries.ts";
import { type ProbeDesign, unreadPart } from "./far_probes.ts";
import { pairsOf } from "./second_readings.ts";
import { assess, columnsOfCheck, probeOf } from "./structured_result.ts";
import { factorRange, xdiagEntries } from "./xdiag.ts";

/** Asks all the queries of a plan at once, and audits them if there is a check. */
async function askAll(
  plan: RecipeApproximationPlan,
  run: Run,
): Promise<[Answer[], ProductAudit | undefined]> {
  const { blocks } = plan.recipe;
  const answers = await run.source.answer(run.requests([...blocks.keys()], true));
  const audit = answers.length > blocks.length
    ? new ProductAudit(answers.pop()!, plan.facts.seal, plan.symmetric)
    : undefined;
  for (const answer of answers) audit?.add(answer, run.noise());
  return [answers, audit];
}

/** The methods "structured" and "probing". Fixed queries can use low rank only if A is symmetric. */
export class ProbingPlan extends RecipeApproximationPlan {
  protected override async finish(run: Run): Promise<Approximation> {
    const { pattern, symmetric } = this;
    const [answers, audit] = await askAll(this, run);
    const [reads, colors] = ["units", "colors"].map((kind) =>
      answers.find(({ block }) => block.kind === kind)
    );
    const { rest, isRead } = unreadPart(
      pattern,
      (reads?.block as UnitBlock)?.lines ?? new Int32Array(),
      symmetric,
    );
    const [check, ...splits] = columnsOfCheck(audit?.random);
    const sketch = colors &&
      new ColoredSketch(
        rest,
        [probeOf(colors, splits, check)],
        isRead,
        symmetric ? pairsOf(rest, this.facts.neighbors) : undefined,
      );
    const choose = symmetric && this.method === "structured" ? chooseSymmetric : probingOf;
    const assessed = assess(
      pattern,
      { symmetric, noise: run.noise() },
      reads,
      sketch && { sketch, choice: choose(sketch) },
    );
    return approximationOf(this, assessed, run.source, run.noise(), audit);
  }
}

/** Its left queries are a basis of its right products, so it can only be run. */
export class XDiagPlan extends RecipeApproximationPlan {
  override get queries(): number {
    return 2 * this.recipe.blocks[0].count;
  }

  override get leftQueries(): number {
    return this.symmetric ? 0 : this.queries / 2;
  }

  protected override async finish(run: Run): Promise<Approximation> {
    if (!(run.source instanceof QueryRunner)) {
      throw new TypeError(
        'The method "xdiag" chooses later queries from earlier products, so its plan must be run, and cannot just decode',
      );
    }
    const [[right], audit] = await askAll(this, run);
    const { count } = right.block;
    const [Q, R] = factorRange(right.y, count);
    run.source.total -= count;
    const [left] = await run.source.askFurther([
      open(givenBlock(this.symmetric ? "right" : "left", Q, count)),
    ], "queries");
    audit?.addTransposed(left, run.noise());
    const estimate = xdiagEntries(this.pattern, right, left, R);
    return approximationOf(this, estimate, run.source, run.noise(), audit);
  }
}

/** The check block and the facts of a plan that proves nothing. */
export function sealed(
  method: string,
  { blocks }: Recipe,
  random: DenseBlock,
  settings: Settings,
): [DenseBlock, Settings, ApproximationFacts] {
  const seal = sealWeights(settings.check ? countQueries(blocks, "right") : 0, settings.seed);
  const check = seal.length > 0
    ? withSeal(random, blocks, seal)
    : settings.check
    ? random
    : checkBlock(random.length, 0, 0);
  return [check, settings, { method, epsilon: undefined, delta: "mean", maxIterations: 1, seal }];
}

export function probingPlan(method: string, design: ProbeDesign, probe: ColorBlock): ProbingPlan {
  const recipe = design.recipe(probe);
  // The queries are never written out, so only the products count.
  checkMemory(design.pattern, Math.ceil(countQueries(recipe.blocks) / 2), design.settings);
  const [check, settings, facts] = sealed(method, recipe, design.checks(probe), design.settings);
  return new ProbingPlan(recipe, check, settings, { ...facts, neighbors: design.neighbors });
}

export function xdiagPlan(pattern: Pattern, goal: Goal, settings: Settings): XDiagPlan {
  requireTranspose("xdiag", settings);
  requireBudget(goal, 4, 'for the method "xdiag"');
  const [length, count] = [pattern.shape[1], Math.floor(goal.budget! / 2)];
  checkMemory(pattern, 2 * count, settings);
  const random = new Random(deriveSeed(settings.seed, "xdiag"));
  const block = {
    ...givenBlock("right", newDoubles(length * count).map(() => random.sign()), count),
    length,
  };
  const recipe = sharedBlocks(singleStep(pattern, rowsOf(pattern)), block);
  return new XDiagPlan(
    recipe,
    ...sealed("xdiag", recipe, checkBlock(length, ESTIMATING_CHECKS, settings.seed), settings),
  );
}
