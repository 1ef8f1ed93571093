// The default planner: by rising number of products, the first plan that survives rehearsal.

import { deriveSeed } from "../../base/numeric/random.ts";
import type { Side } from "../../base/operator/operator.ts";
import { widestRow } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { countQueries, type Recipe } from "../decode/recipe.ts";
import { checkMemory, type Settings } from "../plan/settings.ts";
import { Watch } from "../plan/watch.ts";
import { margin, type Rehearsed } from "../verify/tolerance.ts";
import {
  type Candidates,
  firstTotal,
  generalCandidates,
  symmetricCandidates,
} from "./candidate_schedules.ts";
import { forecast } from "./forecast.ts";
import { Rehearsal } from "./rehearsal.ts";
import { directColors, scheduleColors, scheduleGaussians } from "./schedule_recipes.ts";

/** The entries that may be coloured in all, and the entries times queries that may be redrawn. Both only polish, in a fraction of a second. */
const [COLOR_BUDGET, REDRAW_BUDGET] = [5e5, 1.5e7];
/** The pairs of columns that the colouring of one schedule may look at. */
const COLOR_EFFORT = 2e6;
/** Under noise the Gaussians need many more, so a colouring with so many times the products can still win. */
const NOISY_HOPE = 3;
/** A recovery may take so many products more than reading every column would. */
const FEW_BEYOND_COLUMNS = 4;
/** The most draws of queries for one schedule. */
const MOST_DRAWS = 8;

/** At a few times the least total, peeling is shallow and every solve tall. What fails there is beyond peeling. */
const lastTotal = (least: number): number => 8 * least + 32;
/** Far above the least total one product matters little, so the totals grow by an eighth of the excess. */
const stride = (total: number, least: number): number =>
  least < Infinity ? 1 + Math.floor((total - least) / 8) : 1;

/** The kinds of query that the search may use. */
export type Vectors = "auto" | "colors" | "gaussian";

/** Draws differ by orders of magnitude, so a miss by less than this factor is worth a redraw. */
const NEAR_MISS = 1e3;

/** Beyond so many entries times queries, a rehearsal is costly, and only a very near miss gets another. */
const [LARGE, LARGE_NEAR_MISS] = [2e6, 20];

/** A large plan is not rehearsed if its forecast misses by this factor. With few entries, luck counts for more. */
const hopeless = (entries: number): number => entries > 2e5 ? 100 : 1e5;

class Search {
  readonly #rehearsal: Rehearsal;
  readonly #target: number;
  /** Colourings that wait for the total to reach their cost. */
  #waiting: Recipe[] = [];

  #colorBudget = COLOR_BUDGET;
  #redrawBudget = REDRAW_BUDGET;

  constructor(
    readonly pattern: Pattern,
    readonly settings: Settings,
    readonly tolerance: number,
    readonly vectors: Vectors,
    readonly watch: Watch,
  ) {
    this.#rehearsal = new Rehearsal(pattern, settings, watch);
    this.#target = tolerance / margin(tolerance, settings.noise);
  }

  async run(): Promise<[Recipe, Rehearsed]> {
    const { pattern, settings: { symmetric, transpose } } = this;
    let feasible = Infinity;

    for (
      let total = firstTotal(pattern, this.settings);
      total <= lastTotal(feasible);
      total += stride(total, feasible)
    ) {
      checkMemory(pattern, total, this.settings);
      await this.watch.pause();
      const direct = this.#direct(this.#isTooRisky(total) ? Infinity : total);
      if (direct) return [direct, await this.#rehearsal.run(direct)];
      const { forColors, forGaussians } = symmetric
        ? symmetricCandidates(pattern, total, feasible === Infinity)
        : generalCandidates(pattern, total, transpose);
      if (forGaussians.length > 0) feasible = Math.min(feasible, total);
      const found = await this.#tryColors(forColors, total) ??
        await this.#tryGaussians(forGaussians, total);
      if (found) return found;
    }
    const direct = this.#direct(Infinity);
    if (direct) return [direct, await this.#rehearsal.run(direct)];
    throw new RangeError(
      `No Gaussian plan reaches the tolerance ${this.tolerance}. Raise it, or allow colour queries`,
    );
  }

  /**
   * Under noise, a plan may have to read its widest row again. Where the two together pass one
   * product for each column, the colouring is the safer, which never takes more than that.
   */
  #isTooRisky(total: number): boolean {
    const { pattern, settings: { noise, transpose } } = this;
    return noise > 0 && !transpose && this.vectors === "auto" &&
      total + widestRow(pattern) > pattern.shape[1] + FEW_BEYOND_COLUMNS;
  }

  /** The better colouring of one side, if it fits. It amplifies nothing, so it always passes. */
  #direct(total: number): Recipe | undefined {
    if (this.vectors === "gaussian" && total > 0) return undefined;
    const { pattern, settings: { symmetric, transpose } } = this;
    let best: Recipe | undefined;
    for (const side of (transpose && !symmetric ? ["right", "left"] : ["right"]) as Side[]) {
      if (widestRow(side === "right" ? pattern : pattern.transpose()) > total) continue;
      const recipe = directColors(pattern, side, symmetric);
      const cost = countQueries(recipe.blocks);
      if (cost <= total) [best, total] = [recipe, cost - 1];
    }
    return best;
  }

  async #tryColors(
    schedules: Iterable<Recipe["schedule"]>,
    total: number,
  ): Promise<[Recipe, Rehearsed] | undefined> {
    let found = await this.#tryWaiting(total);
    if (found || this.vectors === "gaussian" || this.#colorBudget < 0) return found;
    for (const schedule of schedules) {
      this.#colorBudget -= this.pattern.nnz;

      const hope = this.pattern.nnz * total > LARGE
        ? total * (this.settings.noise > 0 ? NOISY_HOPE : 1)
        : Infinity;
      const recipe = scheduleColors(schedule, COLOR_EFFORT, hope);
      if (recipe) this.#waiting.push(recipe);
      if ((found = await this.#tryWaiting(total))) break;
    }
    return found;
  }

  async #tryWaiting(total: number): Promise<[Recipe, Rehearsed] | undefined> {
    const cost = (recipe: Recipe): number => countQueries(recipe.blocks);
    this.#waiting.sort((first, second) => cost(first) - cost(second));
    while (this.#waiting.length > 0 && cost(this.#waiting[0]) <= total) {
      const recipe = this.#waiting.shift()!;
      const rehearsed = await this.#rehearsal.run(recipe, this.#target, this.#target);
      if (rehearsed.error <= this.#target) return [recipe, rehearsed];
    }
  }

  /** The candidates that have a chance, the best first. */
  #promising(candidates: Candidates["forGaussians"]): Candidates["forGaussians"] {
    const limit = hopeless(this.pattern.nnz) * this.#target;
    return candidates
      .map((each) => ({
        each,
        error: each[0].length > 1 ? forecast(...each, this.settings.noise) : 0,
      }))
      .filter(({ error }) => error <= limit)
      .sort((a, b) => a.error - b.error)
      .map(({ each }) => each);
  }

  async #tryGaussians(
    candidates: Candidates["forGaussians"],
    total: number,
  ): Promise<[Recipe, Rehearsed] | undefined> {
    if (this.vectors === "colors") return undefined;
    const isLarge = this.pattern.nnz * total > LARGE;
    const giveUp = (isLarge ? LARGE_NEAR_MISS : NEAR_MISS) * this.#target;
    let tooDeep = Infinity;
    for (const [schedule, counts] of isLarge ? this.#promising(candidates) : candidates) {
      if (schedule.length >= tooDeep) continue;
      for (let draw = 0; draw < MOST_DRAWS; draw++) {
        const seed = deriveSeed(this.settings.seed, `draw ${total} ${counts}`, draw);
        const recipe = scheduleGaussians(schedule, counts, seed);
        const rehearsed = await this.#rehearsal.run(recipe, this.#target, giveUp);
        if (rehearsed.error <= this.#target) return [recipe, rehearsed];
        // After a wide miss the deeper candidates seldom pass, so they are tried only where that is cheap.
        if (rehearsed.error === Infinity && draw === 0 && isLarge && schedule.length > 1) {
          tooDeep = schedule.length + 1;
        }
        if (rehearsed.error === Infinity || this.#redrawBudget < 0) break;
        this.#redrawBudget -= this.pattern.nnz * total;
      }
    }
  }
}

/** The cheapest recipe that the search finds to meet the tolerance, and its rehearsal. */
export function searchRecovery(
  pattern: Pattern,
  settings: Settings,
  tolerance: number,
  vectors: Vectors,
  watch = new Watch(),
): Promise<[Recipe, Rehearsed]> {
  return new Search(pattern, settings, tolerance, vectors, watch).run();
}
