// Saves products by choosing the queries. The error of a peeling comes down a few chains of badly
// conditioned lines. Drawing the queries again just where those lines meet them mends the chains,
// and leaves the rest as good as it was.

import { gaussians } from "../../base/numeric/gaussian.ts";
import { deriveSeed, Random } from "../../base/numeric/random.ts";
import { norm } from "../../base/numeric/vectors.ts";
import { type Answer, givenBlock } from "../../base/operator/query_block.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { decodeHere } from "../../engine/decode/decoder.ts";
import { countQueries, type Recipe, sharedBlocks } from "../../engine/decode/recipe.ts";
import { iterationWork } from "../../engine/decode/remainder_system.ts";
import type { Settings } from "../../engine/plan/settings.ts";
import type { Watch } from "../../engine/plan/watch.ts";
import {
  generalCandidates,
  symmetricCandidates,
} from "../../engine/planner/candidate_schedules.ts";
import { Rehearsal } from "../../engine/planner/rehearsal.ts";
import { scheduleColors } from "../../engine/planner/schedule_recipes.ts";
import { margin, type Rehearsed } from "../../engine/verify/tolerance.ts";
import { lowerBound } from "../../paper/lower_bound.ts";
import type { LineSchedule } from "../../paper/schedule.ts";
import { jointRecipes } from "./joint_recipes.ts";

// Work is counted in about nanoseconds, and not by the clock, so that a seed gives one plan.
/** The work after which the search ends, and that after which it ends if it has found nothing since. */
const [MOST_WORK, FRUITLESS_WORK] = [2.6e10, 1.8e10];
/** The most work and iterations of one joint solve in rehearsal, which every decoding has to do again. */
const [JOINT_WORK, MOST_ITERATIONS] = [1.5e10, 20_000];
/** A joint solve gets so many iterations for each unknown and so many more, and is not tried with fewer than the last. */
const [ITERATIONS_PER_UNKNOWN, MORE_ITERATIONS, FEWEST_ITERATIONS] = [4, 200, 100];
/** With a larger error, a split has too few equations somewhere, however it is peeled. */
const HOPELESS_ERROR = 1e-3;
/** The pairs that polishing a colouring may look at, and the work that this takes. */
const [COLORING_EFFORT, COLORING_WORK] = [1e8, 1e9];
/** A climb ends after so many moves that have not halved its error. */
const PATIENCE = 120;
/** A move draws again at up to one in so many lines of its chain, whose gains it blurs by up to this factor. */
const [LINES_PER_DRAW, GAIN_BLUR] = [8, 4];

/** The work of one decoding by Gaussian queries, fitted to measured times. */
function decodingWork({ pattern: { nnz }, length }: LineSchedule, counts: number[]): number {
  return nnz * (150 + Math.max(...counts) ** 2 / 4) + 3000 * length;
}

/** Gaussian queries for a schedule, which are improved move by move. */
class Climb {
  readonly recipe: Recipe;
  readonly #answers: Answer[];
  readonly #random: Random;
  /** What the decoder makes of products that are pure noise, and its norm. */
  #errors: Float64Array;
  size: number;

  constructor(readonly schedule: LineSchedule, counts: number[], seed: number) {
    const { shape } = schedule.pattern;
    this.#random = new Random(seed);
    const [forRows, forColumns] = counts.map((count, s) =>
      givenBlock(s === 0 ? "right" : "left", this.#draw(shape[1 - s], count), count)
    );
    this.recipe = sharedBlocks(schedule, forRows, forColumns);
    this.#answers = this.recipe.blocks.map((block) => ({
      block,
      z: (block.side === "right" ? forRows : forColumns).draw(),
      y: gaussians(
        shape[block.side === "right" ? 0 : 1] * block.count,
        this.#random.below(2 ** 31),
      ),
    }));
    this.#errors = decodeHere(this.recipe, this.#answers);
    this.size = norm(this.#errors);
  }

  /** Rows of one length. A short one would make its entries hard to see. */
  #draw(rows: number, count: number): Float64Array {
    const z = gaussians(rows * count, this.#random.below(2 ** 31));
    for (let at = 0; at < z.length; at += count) {
      const factor = Math.sqrt(count) / norm(z, at, at + count);
      for (let k = at; k < at + count; k++) z[k] *= factor;
    }
    return z;
  }

  /** The lines that have handed the largest error on, each with its gain and the crossing lines of its unknowns. */
  #worstChain(): { gain: number; step: number; unknown: number[] }[] {
    const { schedule, schedule: { lineSteps, pattern } } = this;
    const errors = this.#errors;
    let worst = 0;
    for (let e = 0; e < errors.length; e++) {
      if (Math.abs(errors[e]) > Math.abs(errors[worst])) worst = e;
    }
    const row = pattern.rowStarts.findIndex((start) => start > worst) - 1;
    const column = pattern.columnIndices[worst] + (schedule.symmetric ? 0 : pattern.shape[0]);
    const chain = [];
    for (let line = lineSteps[row] <= lineSteps[column] ? row : column; line >= 0;) {
      const step = lineSteps[line];
      const { starts, crossing, base, crossBase } = schedule.sideOf(step);
      const positions = schedule.solvesRows(step) ? undefined : columnPositions(pattern);
      const unknown: number[] = [];
      let [given, made, from] = [1, 0, -1];
      for (let e = starts[line - base]; e < starts[line - base + 1]; e++) {
        const error = Math.abs(errors[positions?.[e] ?? e]);
        if (lineSteps[crossBase + crossing[e]] >= step) {
          unknown.push(crossing[e]), made = Math.max(made, error);
        } else if (error > given) [given, from] = [error, crossBase + crossing[e]];
      }
      chain.push({ gain: made / given, step, unknown });
      line = from;
    }
    return chain;
  }

  /** Draws a few rows of the queries again, and keeps them if the error falls. */
  move(): void {
    const random = this.#random;
    const chain = this.#worstChain().map((link) => ({
      ...link,
      gain: link.gain * GAIN_BLUR ** random.uniform(),
    }))
      .sort((a, b) => b.gain - a.gain);
    const undo = chain.slice(0, 1 + random.below(1 + Math.floor(chain.length / LINES_PER_DRAW)))
      .map(
        ({ step, unknown }) => {
          const { z, block: { count } } = this.#answers[this.recipe.stepBlocks[step]];
          const at = count * unknown[random.below(unknown.length)];
          const old = z.slice(at, at + count);
          z.set(this.#draw(1, count), at);
          return () => z.set(old, at);
        },
      );
    const errors = decodeHere(this.recipe, this.#answers);
    if (norm(errors) < this.size) [this.#errors, this.size] = [errors, norm(errors)];
    else for (const restore of undo.reverse()) restore();
  }
}

class Polish {
  /** The work that may be done before the next success, and that which is kept for after it. */
  #work = FRUITLESS_WORK;
  #reserve = MOST_WORK - FRUITLESS_WORK;
  readonly #rehearsal: Rehearsal;

  constructor(
    readonly pattern: Pattern,
    readonly settings: Settings,
    readonly target: number,
    readonly watch: Watch,
  ) {
    this.#rehearsal = new Rehearsal(pattern, settings, watch);
  }

  /** A success renews the hope. */
  renew(): void {
    const added = Math.min(this.#reserve, FRUITLESS_WORK - this.#work);
    [this.#work, this.#reserve] = [this.#work + added, this.#reserve - added];
  }

  async #passing(recipe: Recipe): Promise<[Recipe, Rehearsed] | undefined> {
    const rehearsed = await this.#rehearsal.run(recipe, this.target);
    return rehearsed.error <= this.target ? [recipe, rehearsed] : undefined;
  }

  async #climb(schedule: LineSchedule, counts: number[]): Promise<[Recipe, Rehearsed] | undefined> {
    const { pattern: { nnz }, settings: { seed, noise } } = this;
    const cost = decodingWork(schedule, counts);
    if (this.#work < cost) return undefined;
    const climb = new Climb(schedule, counts, deriveSeed(seed, `climb ${counts}`));
    // A product of values of size 1 is off by this, where the climb's noise is 1.
    const unit = Math.max(noise, Number.EPSILON) * Math.sqrt(Math.max(...counts) / nnz);
    let [goal, mark] = [this.target / unit, climb.size];
    for (
      let idle = 0;
      idle < PATIENCE && (this.#work -= cost) > 0 && climb.size < Infinity;
      idle++
    ) {
      await this.watch.pause();
      if (climb.size < goal) {
        const found = await this.#passing(climb.recipe);
        if (found) return found;
        goal = climb.size / 2;
      }
      climb.move();
      if (climb.size < mark / 2) [mark, idle] = [climb.size, 0];
    }
  }

  async jointAt(total: number): Promise<[Recipe, Rehearsed] | undefined> {
    const { pattern, settings: { symmetric, seed } } = this;
    const hopeless = new Set<number>();
    for (
      const [recipe, left] of jointRecipes(
        pattern,
        total,
        symmetric,
        deriveSeed(seed, "joint", total),
      )
    ) {
      if (hopeless.has(recipe.blocks[0].count)) continue;
      const cost = iterationWork(left, total);
      const wanted = Math.min(MOST_ITERATIONS, ITERATIONS_PER_UNKNOWN * left + MORE_ITERATIONS);
      const most = Math.floor(Math.min(wanted, Math.min(JOINT_WORK, this.#work) / cost));
      if (most < FEWEST_ITERATIONS) return undefined;
      const rehearsed = await this.#rehearsal.run({ ...recipe, iterations: most });
      const { iterations } = this.#rehearsal;
      this.#work -= iterations * cost;
      if (rehearsed.error <= this.target && iterations < most) {
        return [{ ...recipe, iterations: iterations + 1 }, rehearsed];
      }
      if (rehearsed.error > HOPELESS_ERROR) hopeless.add(recipe.blocks[0].count);
    }
  }

  async at(total: number, colors: boolean): Promise<[Recipe, Rehearsed] | undefined> {
    const { pattern, settings: { symmetric, transpose } } = this;
    const { forColors, forGaussians } = symmetric
      ? symmetricCandidates(pattern, total, true)
      : generalCandidates(pattern, total, transpose);
    for (const schedule of colors ? forColors : []) {
      if ((this.#work -= COLORING_WORK) < 0) return undefined;
      await this.watch.pause();
      const recipe = scheduleColors(schedule, COLORING_EFFORT, total);
      const found = recipe && countQueries(recipe.blocks) <= total && await this.#passing(recipe);
      if (found) return found;
    }
    for (const [schedule, counts] of forGaussians) {
      const found = await this.#climb(schedule, counts);
      if (found) return found;
    }
  }
}

/** Takes products off a plan for as long as that keeps the tolerance and the work lasts. */
export async function polished(
  best: [Recipe, Rehearsed],
  settings: Settings,
  tolerance: number,
  colors: boolean,
  watch: Watch,
): Promise<[Recipe, Rehearsed]> {
  const { pattern } = best[0].schedule;
  const polish = new Polish(
    pattern,
    settings,
    tolerance / margin(tolerance, settings.noise),
    watch,
  );
  const cost = (): number => countQueries(best[0].blocks);
  const bound =
    lowerBound(pattern, { symmetric: settings.symmetric, transpose: settings.transpose }).queries;
  // Bisection, with a lean towards the totals that are likely to pass.
  for (let least = bound; settings.transpose && least < cost();) {
    const total = Math.floor((2 * least + 3 * (cost() - 1)) / 5 + 0.5);
    const found = await polish.jointAt(total);
    if (found) best = found, polish.renew();
    else least = total + 1;
  }
  while (cost() > bound) {
    const found = await polish.at(cost() - 1, colors);
    if (!found) break;
    best = found;
    polish.renew();
  }
  return best;
}
