import { newDoubles } from "../../base/numeric/allocate.ts";
import type { Answer } from "../../base/operator/query_block.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import type { LineSchedule } from "../../paper/schedule.ts";
import { decodeCells } from "./cells.ts";
import { averageProbes, lookUpColors, readLines } from "./look_up.ts";
import { mirrorStep } from "./mirror.ts";
import type { Recipe } from "./recipe.ts";
import { mostIterations, solveRemainder } from "./remainder_system.ts";
import { type Resources, StepSolver } from "./step_solver.ts";
import type { Estimate, StepWork } from "./step_work.ts";

/** Turns products into values, a step at a time. It serves every method but the joint solve. */
export class Decoder {
  readonly estimate: Estimate;
  readonly #solver: StepSolver;

  constructor(
    readonly schedule: LineSchedule,
    resources: Resources = { workers: 1 },
    withErrors = false,
  ) {
    const { pattern: { nnz, shape }, lineSteps } = schedule;
    this.#solver = new StepSolver(Math.max(...shape), resources);
    this.estimate = {
      values: newDoubles(nnz),
      errors: withErrors ? newDoubles(nnz) : undefined,
      outside: withErrors ? newDoubles(lineSteps.length) : undefined,
    };
  }

  /** Solves the lines of a step. All the earlier steps must have been solved. */
  async solve(step: number, answer: Answer): Promise<StepWork> {
    const work = this.#workOf(step, answer);
    if (answer.block.kind === "dense") await this.#solver.solve(work);
    return this.#complete(work);
  }

  /** The same, on this thread alone. */
  solveHere(step: number, answer: Answer): StepWork {
    const work = this.#workOf(step, answer);
    if (answer.block.kind === "dense") this.#solver.solveHere(work);
    return this.#complete(work);
  }

  #workOf(step: number, { block, z, y }: Answer): StepWork {
    const { schedule } = this;
    const { count, starts, crossing, base, crossBase } = schedule.sideOf(step);
    const { values, errors, outside, loudness } = this.estimate;
    // deno-fmt-ignore
    return {
      count, starts, crossing, base, crossBase, block, z, y, values, errors, outside, step,
      loudness,
      order: schedule.order,
      from: schedule.starts[step],
      to: schedule.starts[step + 1],
      lineSteps: schedule.lineSteps,
      positions: schedule.solvesRows(step) ? undefined : columnPositions(schedule.pattern),
    };
  }

  #complete(work: StepWork): StepWork {
    const { schedule } = this;
    const { block } = work;
    if (block.kind === "units") readLines(work);
    else if (block.kind === "colors") (block.signs ? averageProbes : lookUpColors)(work, block);
    if (schedule.symmetric) mirrorStep(work, columnPositions(schedule.pattern));
    return work;
  }
}

/** Adds the entries that the schedule leaves to a joint solve, to the last digit or to a few. */
function finished(
  recipe: Recipe,
  answers: Answer[],
  values: Float64Array,
  isExact: boolean,
): Float64Array {
  const { schedule, iterations } = recipe;
  if (!iterations) return values;
  if (isExact) solveRemainder(schedule, answers, values, [1e-16, 1e-10], mostIterations(recipe));
  else solveRemainder(schedule, answers, values, [1e-5, 1e-4], iterations);
  return values;
}

/** The values of a recipe whose products are all at hand. Patches are not applied. */
export async function decodeAll(
  recipe: Recipe,
  answers: Answer[],
  resources: Resources,
  loudness?: Float64Array,
): Promise<Float64Array> {
  if (recipe.byCells) return decodeCells(recipe, answers, loudness);
  const decoder = new Decoder(recipe.schedule, resources);
  decoder.estimate.loudness = loudness;
  for (let step = 0; step < recipe.schedule.length; step++) {
    await decoder.solve(step, answers[recipe.stepBlocks[step]]);
  }
  return finished(recipe, answers, decoder.estimate.values, true);
}

/** The same, on this thread alone. A joint solve gets only the few digits that an estimate of errors needs. */
export function decodeHere(
  recipe: Recipe,
  answers: Answer[],
  loudness?: Float64Array,
): Float64Array {
  if (recipe.byCells) return decodeCells(recipe, answers, loudness);
  const decoder = new Decoder(recipe.schedule);
  decoder.estimate.loudness = loudness;
  recipe.stepBlocks.forEach((block, step) => decoder.solveHere(step, answers[block]));
  return finished(recipe, answers, decoder.estimate.values, false);
}
