// Probes until the estimated error is small enough. Every probe stays in use: all of them make up the
// sketch for the low-rank part, and their estimates are averaged by their variances.

import { figure } from "../../base/diagnostics.ts";
import { norm, relative } from "../../base/numeric/vectors.ts";
import type { ColorBlock } from "../../base/operator/query_block.ts";
import { widestRow } from "../../base/sparse/lines.ts";
import { reachOf } from "../../engine/coloring/far_colors.ts";
import { errorOfEntries } from "../../engine/verify/entry_sizes.ts";
import { leastPassing } from "../../paper/lower_bound.ts";
import type { Assessed } from "../approximation_result.ts";
import type { Approximation } from "../approximation_types.ts";
import type { AdaptiveProbing } from "./adaptive_probing.ts";
import type { Scaling } from "./equilibrate.ts";
import { type Choice, chooseSymmetric, isPastDeflation, probingOf } from "./estimate_entries.ts";
import { DECAY } from "./structured_result.ts";

/** A rate of decay needs two probes of which the smaller has at most this share of the colours. */
const WELL_APART = 0.7;
/** Without decay, a probe adds between these shares to the colours. */
const [LEAST_GROWTH, MOST_GROWTH] = [0.15, 0.6];

/** A goal beyond foresight is approached by this factor at a time. */
const APPROACH = 3.5;
/** The colours of the first probe, at the least, and their growth while they do not part the entries of a row. */
const [FIRST_COLORS, MORE_COLORS] = [8, 1.3];
/** Left products are asked if they promise this share of the tolerance. If not, the next probe aims to cut the error by the second number at least. */
const [SURE_ENOUGH, LEAST_CUT] = [0.8, 1.3];

/** Before the columns are read, a probe with this share of the colours that seem needed is tried, since the aim lies beyond the goal. */
const WORTH_A_TRY = 0.5;

/** A probe that misses is followed by one of about twice its colours. Where the two would not fit, the first takes all the room. */
const LAST_TRY = 3;

/** The default of `maxQueries`. */
export const MOST_PROBES = 1000;
/** The most checks that come with one probe. */
const MOST_CHECKS = 4;
/** A search for low rank takes the cube of the sketch's width. Beyond this width, one that has failed waits until the width has doubled. */
const CHEAP_SEARCH = 60;

/** The norm of k errors varies by 1/√(2k) of itself, and its estimate as much again. This leaves one such deviation of room. */
const CAUTION = 1;

/** A probe that is sized by the decay aims at an error so many times below the goal. */
const BEYOND = 1.5;

/** A prediction holds for so many times the colours that it rests on. */
const FORESIGHT = 5;

/**
 * The colours of a single probe that would cut the error by `factor`, if its logarithm goes on falling
 * with their distance as it has. A miss wastes the probe, so it aims somewhat beyond.
 */
function colorsByDecay(
  { design: { graph, rest, columns }, probes }: AdaptiveProbing,
  { model, loudness }: Choice,
  factor: number,
): number {
  const points = probes.map(({ block }, p) => ({
    count: block.count,
    variance: model.likelyShare(p) * loudness[p],
    p,
  })).sort((a, b) => a.count - b.count);
  const last = points.at(-1)!;
  // With the fewest colours that there can be, all that lies outside the pattern collides with it.
  const fewest = rest.nnz / rest.shape[0];
  const start = points.findLast(({ count }) => count < WELL_APART * last.count) ??
    { count: fewest, variance: loudness[last.p] * (last.count / fewest - 1) };
  const rate = Math.log(start.variance / last.variance) / 2 /
    (reachOf(graph, last.count) - reachOf(graph, start.count));
  if (!(rate > 0)) return Infinity;
  const wanted = reachOf(graph, last.count) + Math.log(BEYOND * factor) / rate;
  return leastPassing(
    Math.min(columns, FORESIGHT ** 2 * last.count),
    (count) => reachOf(graph, count) >= wanted,
  );
}

/** The colours of the next probe, when the error is still `factor` times too large. */
function nextCount(probing: AdaptiveProbing, choice: Choice, factor: number): number {
  const { probes, sketch: { width } } = probing;
  const largest = Math.max(...probes.map(({ block }) => block.count));
  // Without decay the error falls as one over the root of the products, and with low rank about twice as fast. This aims between.
  const added = Math.ceil(width * Math.min(MOST_GROWTH, Math.max(LEAST_GROWTH, factor ** 1.5 - 1)));
  const share = Math.min(...probes.map((_, p) => choice.model.likelyShare(p)));
  if (!(share <= (choice.deflation ? DECAY : 2 * DECAY))) return added;
  // The new probe need only make up what the others lack.
  const count = Math.min(
    colorsByDecay(probing, choice, Math.sqrt(factor * factor - 1)),
    width * factor * factor,
  );
  return Math.ceil(
    count <= FORESIGHT * largest
      ? count
      : Math.max(2 * largest, Math.min(APPROACH * largest, count / APPROACH)),
  );
}

/** When probing may stop. */
export interface ToleranceGoal {
  tolerance: number;
  maxQueries: number;
  /** The tolerance is for each entry against its own size, and not for the whole matrix. */
  isByEntries: boolean;
}

/** The choices that one run has made. A second run that follows them asks the same queries, as the parts of a complex matrix should. */
export interface Course {
  /** The colours of each probe. */
  counts: number[];
  pilot?: { scaling?: Scaling; spent: number };
}

/** About how many entries bear the error. Where they are few, the error is far from its expectation. */
function bearersOf(errors: Float64Array): number {
  const total = norm(errors);
  return total > 0 ? 1 / errors.reduce((sum, error) => sum + (error / total) ** 4, 0) : Infinity;
}

class ToleranceRun {
  /** The fewest colours that have parted the entries of each row. */
  #least: number;
  /** Low rank is not sought again before the sketch has this width. */
  #nextSearch = 0;

  constructor(readonly probing: AdaptiveProbing, readonly goal: ToleranceGoal) {
    this.#least = Math.max(FIRST_COLORS, 2 * widestRow(probing.design.rest));
  }

  /** The probe of about so many colours, within the limit. */
  probeOf(wanted: number): ColorBlock | undefined {
    const { probing, probing: { design, runner } } = this;
    const left = this.goal.maxQueries - Math.max(probing.spent, design.readCount);
    // As with renting skis: once the probes would pass half of what reading costs, we read.
    const mayRead = design.columns <= left;
    for (
      let count = Math.max(wanted, this.#least);;
      this.#least = count = Math.ceil(MORE_COLORS * count)
    ) {
      const room = mayRead ? Math.floor(design.columns / 2) - runner.done - MOST_CHECKS : left;

      const isDear = mayRead && room < Math.max(this.#least, WORTH_A_TRY * count);
      const isLast = mayRead && probing.probes.length > 0 && LAST_TRY * count > room;
      const probe = design.probe(
        isDear ? design.columns : Math.min(left, isLast ? room : count),
        probing.probes.length,
      );
      if (probe || count >= left && !mayRead) return probe;
    }
  }

  /** How many times the estimated error is above the tolerance. */
  excess({ samples }: Choice, { values, errors, patternError }: Assessed): number {
    const { tolerance, isByEntries } = this.goal;
    const error = isByEntries
      ? errorOfEntries(this.probing.design.pattern, values, errors)
      : relative(patternError!, norm(values)) *
        (1 + CAUTION / Math.sqrt(Math.min(samples, bearersOf(errors))));
    return error / tolerance;
  }

  /** The best estimate from the probes so far, and the excess that left products promise. */
  async estimate(): Promise<[Choice, Assessed, hoped: number]> {
    const {
      probing,
      probing: { sketch, method, design: { columns, settings: { symmetric, transpose } } },
    } = this;
    const seeksRank = method === "structured" && sketch.width >= this.#nextSearch &&
      sketch.probes.at(-1)!.block.count < columns;
    const choice = seeksRank && symmetric ? chooseSymmetric(sketch) : probingOf(sketch);
    const assessed = probing.assess(choice);
    const factor = this.excess(choice, assessed);
    const projection =
      factor > 1 && seeksRank && !symmetric && transpose && !isPastDeflation(choice)
        ? probing.bestProjection(this.goal.maxQueries - probing.spent, choice.variance)
        : undefined;
    if (seeksRank && !choice.deflation && !projection && sketch.width > CHEAP_SEARCH) {
      this.#nextSearch = 2 * sketch.width;
    }
    const hoped = projection ? factor * Math.sqrt(projection.variance / choice.variance) : Infinity;
    if (
      !(hoped < SURE_ENOUGH && projection!.deflation!.rank < sketch.width * (factor * factor - 1))
    ) {
      return [choice, assessed, hoped];
    }
    const projected = await probing.project(projection!);
    return [projected, probing.assess(projected), hoped];
  }
}

export async function probeToTolerance(
  probing: AdaptiveProbing,
  goal: ToleranceGoal,
  { counts }: Course,
): Promise<Approximation> {
  const { tolerance, maxQueries } = goal;
  const run = new ToleranceRun(probing, goal);
  let probe = run.probeOf(0);
  if (!probe) {
    throw new RangeError(
      `maxQueries of ${maxQueries} is too small to give the entries of each row different colours`,
    );
  }
  // Each round asks at least one product, and `probeOf` gives none beyond maxQueries. Where that
  // limit allows it, the columns are read before the probes have cost half as much.
  for (let largest = probe, round = 0;; round++) {
    await probing.ask(probe);
    if (probe.count > largest.count) largest = probe;
    counts[round] = probe.count;
    if (round + 1 < counts.length) {
      probe = probing.design.probe(counts[round + 1], round + 1)!;
      continue;
    }
    const [choice, assessed, hoped] = await run.estimate();
    const factor = run.excess(choice, assessed);

    if (factor <= 1) return probing.conclude(assessed, largest);
    const isRead: boolean = probe.count === probing.design.columns;
    probe = isRead
      ? undefined
      : run.probeOf(nextCount(probing, choice, Math.min(factor, Math.max(LEAST_CUT, hoped))));
    if (probe) continue;
    const end = isRead
      ? "Every column has been read, but the noise leaves"
      : `Stopped at maxQueries (${maxQueries}) with`;
    const warning = `${end} an estimated relative error of ` +
      `${figure(factor * tolerance)}, above the tolerance ${figure(tolerance)}`;
    return probing.conclude(assessed, largest, warning);
  }
}
