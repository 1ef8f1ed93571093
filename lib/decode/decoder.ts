import { newDoubles } from "../numeric/allocate.ts";
import type { Answer } from "../operator/query_block.ts";
import type { LineSchedule } from "../peeling/schedule.ts";
import { columnPositions } from "../sparse/lines.ts";
import { averageProbes, lookUpColors, readLines } from "./look_up.ts";
import { mirrorStep } from "./mirror.ts";
import type { Recipe } from "./recipe.ts";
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
  async solve(step: number, { block, z, y }: Answer): Promise<StepWork> {
    const { schedule } = this;
    const { count, starts, crossing, base, crossBase } = schedule.sideOf(step);
    const { values, errors, outside } = this.estimate;
    // deno-fmt-ignore
    const work: StepWork = {
      count, starts, crossing, base, crossBase, block, z, y, values, errors, outside, step,
      order: schedule.order,
      from: schedule.starts[step],
      to: schedule.starts[step + 1],
      lineSteps: schedule.lineSteps,
      positions: schedule.solvesRows(step) ? undefined : columnPositions(schedule.pattern),
    };
    if (block.kind === "dense") await this.#solver.solve(work);
    else if (block.kind === "units") readLines(work);
    else (block.signs ? averageProbes : lookUpColors)(work, block);
    if (schedule.symmetric) mirrorStep(work, columnPositions(schedule.pattern));
    return work;
  }
}

/** The values of a recipe whose products are all at hand. */
export async function decodeAll(
  { schedule, stepBlocks }: Recipe,
  answers: Answer[],
  resources: Resources,
): Promise<Estimate> {
  const decoder = new Decoder(schedule, resources);
  for (let step = 0; step < schedule.length; step++) {
    await decoder.solve(step, answers[stepBlocks[step]]);
  }
  return decoder.estimate;
}
