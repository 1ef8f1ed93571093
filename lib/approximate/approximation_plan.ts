import { newDoubles } from "../base/numeric/allocate.ts";
import type { Answer, DenseBlock } from "../base/operator/query_block.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import { decodeAll, Decoder } from "../engine/decode/decoder.ts";
import { symmetrize } from "../engine/decode/mirror.ts";
import type { Recipe } from "../engine/decode/recipe.ts";
import { BasePlan, type Run } from "../engine/plan/base_plan.ts";
import type { Settings } from "../engine/plan/settings.ts";
import { approximationOf, type Assessed } from "./approximation_result.ts";
import type { Approximation, ApproximationPlan, Guarantee } from "./approximation_types.ts";
import { allowForNoise } from "./noise_floor.ts";
import { ProductAudit } from "./product_audit.ts";
import { solveJointly } from "./proved/joint_solve.ts";
import { residualsSeeAll } from "./proved/masked_steps.ts";

/** So many random products estimate a norm to within a factor of 2 or so. */
export const ESTIMATING_CHECKS = 3;

/** What an approximation plan holds besides its recipe. */
export interface ApproximationFacts extends Guarantee {
  method: string;
  maxIterations: number;
  /** The weights of the seal, the last check query. None if there is no seal. */
  seal: number[];
  /** For probing with symmetry: the columns that lie next to each. */
  neighbors?: Pattern;
}

/** The random check products that a recipe needs: to estimate its error, or else to test a transpose. */
export function checksNeeded(recipe: Recipe, method: string, { symmetric }: Settings): number {
  if (method === "joint" || !residualsSeeAll(recipe)) return ESTIMATING_CHECKS;
  return symmetric || recipe.blocks.some((block) => block.side === "left") ? 1 : 0;
}

export class RecipeApproximationPlan extends BasePlan<Approximation> implements ApproximationPlan {
  readonly task = "approximation";
  readonly method: string;
  readonly epsilon: number | undefined;
  readonly delta: number | "mean";

  constructor(
    recipe: Recipe,
    check: DenseBlock,
    settings: Settings,
    readonly facts: ApproximationFacts,
  ) {
    super(recipe, check, settings);
    ({ method: this.method, epsilon: this.epsilon, delta: this.delta } = facts);
  }

  protected async finish(run: Run): Promise<Approximation> {
    const { pattern, schedule, recipe: { blocks, stepBlocks } } = this;
    let audit: ProductAudit | undefined;
    const fetch = async (indices: number[], isFirst: boolean): Promise<Answer[]> => {
      const answers = await run.source.answer(run.requests(indices, isFirst));
      if (answers.length > indices.length) {
        audit = new ProductAudit(answers.pop()!, this.facts.seal, this.symmetric);
      }
      for (const answer of answers) audit?.add(answer, run.noise());
      return answers;
    };
    let estimate: Assessed;
    if (this.method === "joint") {
      const answers = await fetch(blocks.map((_, index) => index), true);
      const [forRows, forColumns] = blocks[0]?.side === "left" ? [undefined, ...answers] : answers;
      estimate = await solveJointly(pattern, [forRows, forColumns], {
        symmetric: schedule.symmetric,
        maxIterations: this.facts.maxIterations,
        // On a thin budget the iteration is slow, but peeling is exact if A has the pattern.
        guess: await decodeAll(this.recipe, answers, run.resources),
        pause: () => run.source.pause?.(),
      });
    } else {
      const [decoder, floors] = [
        new Decoder(schedule, run.resources, true),
        newDoubles(pattern.nnz),
      ];
      // A block at a time, so that only one step's queries and products are in memory.
      const solveBlock = async (index: number): Promise<void> => {
        const [answer] = await fetch([index], index === 0);
        if (stepBlocks.includes(index)) await decoder.solve(stepBlocks.indexOf(index), answer);
        allowForNoise(pattern, floors, answer, run.noise(), this.symmetric);
      };
      if (blocks.length === 0) await fetch([], true);
      for (let index = 0; index < blocks.length; index++) await solveBlock(index);
      const { values, errors, outside } = decoder.estimate;
      floors.forEach((floor, e) => errors![e] = Math.max(errors![e], floor));
      estimate = { values, errors: errors!, outside };
    }
    if (this.symmetric && !schedule.symmetric && pattern.isSymmetric()) {
      symmetrize(pattern, estimate);
    }
    return approximationOf(this, estimate, run.source, run.noise(), audit);
  }
}
