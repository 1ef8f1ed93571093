// Probes until the estimated error is small enough. Every probe stays in use: all of them make up the
// sketch for the low-rank part, and their estimates are averaged by their variances.

import { type Choice, chooseSymmetric, isPastDeflation, probingOf } from "./estimate_entries.ts";
import { norm, relative } from "../numeric/norm.ts";
import type { ColorBlock } from "../operator/query_block.ts";
import { reachOf } from "../peeling/far_colors.ts";
import { leastPassing } from "../peeling/lower_bound.ts";
import { DECAY } from "./structured_result.ts";
import type { Approximation } from "../approximation/approximation_types.ts";
import { widestRow } from "../sparse/lines.ts";
import { figure } from "../verify/wording.ts";
import type { AdaptiveProbing } from "./adaptive_probing.ts";

/** A rate of decay needs two probes of which the smaller has at most this share of the colours. */
const WELL_APART = 0.7;
/** Without decay, a probe adds between these shares to the colours, and aims so far beyond what seems needed. */
const [LEAST_GROWTH, MOST_GROWTH, OVERSHOOT] = [0.15, 0.6, 1.1];
/** A goal beyond foresight is approached by this factor at a time. */
const APPROACH = 3.5;
/** The colours of the first probe, at the least, and their growth while they do not part the entries of a row. */
const [FIRST_COLORS, MORE_COLORS] = [8, 1.3];
/** Left products are asked if they promise this share of the tolerance. If not, the next probe aims to cut the error by the second number at least. */
const [SURE_ENOUGH, LEAST_CUT] = [0.8, 1.3];

/** A prediction holds for so many times the colours that it rests on. */
const FORESIGHT = 5;

/**
 * The colours of a single probe that would cut the error by `factor`, if its logarithm goes on falling
 * with their distance as it has. A miss wastes the probe, so it aims somewhat beyond.
 */
function colorsByDecay(
  { design: { graph, rest, columns }, probes }: AdaptiveProbing,
  { calibrations, loudness }: Choice,
  factor: number,
): number {
  const points = probes.map(({ block }, p) => ({
    count: block.count,
    variance: calibrations[p].variance,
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
  const wanted = reachOf(graph, last.count) + Math.log(2 * factor) / rate;
  return leastPassing(
    Math.min(columns, FORESIGHT ** 2 * last.count),
    (count) => reachOf(graph, count) >= wanted,
  );
}

/** The colours of the next probe, when the error is still `factor` times too large. */
function nextCount(probing: AdaptiveProbing, choice: Choice, factor: number): number {
  const { probes, sketch: { width } } = probing;
  const largest = Math.max(...probes.map(({ block }) => block.count));
  // Without decay the variance falls as one over the products, or suddenly once they pass the rank.
  const added = Math.ceil(
    width * Math.min(MOST_GROWTH, Math.max(LEAST_GROWTH, OVERSHOOT * factor * factor - 1)),
  );
  const share = Math.min(...choice.calibrations.map(({ share }) => share));
  if (share > (choice.deflation ? DECAY : 2 * DECAY)) return added;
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

export async function probeToTolerance(
  probing: AdaptiveProbing,
  tolerance: number,
  maxQueries: number,
): Promise<Approximation> {
  const { design, design: { settings: { symmetric, transpose } }, method } = probing;
  let least = Math.max(FIRST_COLORS, 2 * widestRow(design.rest));
  let largest: ColorBlock | undefined;
  /** The probe of about so many colours, within the limit. */
  const probeOf = (wanted: number): ColorBlock | undefined => {
    const left = maxQueries - Math.max(probing.spent, design.readCount);
    for (let count = Math.max(wanted, least);; least = count = Math.ceil(MORE_COLORS * count)) {
      const probe = design.probe(Math.min(count, left), probing.probes.length);
      if (probe || count >= left) return probe;
    }
  };
  let probe = probeOf(least);
  if (!probe) {
    throw new RangeError(
      `maxQueries of ${maxQueries} is too small to give the entries of each row different colours`,
    );
  }
  for (;;) {
    await probing.ask(probe);
    if (!largest || probe.count > largest.count) largest = probe;
    const { sketch } = probing;
    let choice: Choice = symmetric && method === "structured"
      ? chooseSymmetric(sketch)
      : probingOf(sketch);
    let assessed = probing.assess(choice);
    const excess = (): number =>
      relative(assessed.patternError!, tolerance * norm(assessed.values));
    let factor = excess();
    const projection =
      factor > 1 && !symmetric && transpose && method === "structured" && !isPastDeflation(choice)
        ? probing.bestProjection(maxQueries - probing.spent, choice.variance)
        : undefined;
    const hoped = projection ? factor * Math.sqrt(projection.variance / choice.variance) : Infinity;
    if (hoped < SURE_ENOUGH && projection!.deflation!.rank < sketch.width * (factor * factor - 1)) {
      choice = await probing.project(projection!);
      assessed = probing.assess(choice);
      factor = excess();
    }
    if (factor <= 1 || probe.count === design.columns) return probing.conclude(assessed, largest);
    probe = probeOf(nextCount(probing, choice, Math.min(factor, Math.max(LEAST_CUT, hoped))));
    if (probe) continue;
    const warning =
      `Stopped at maxQueries (${maxQueries}) with an estimated relative error of ${
        figure(factor * tolerance)
      }, ` +
      `above the tolerance ${figure(tolerance)}`;
    return probing.conclude(assessed, largest, warning);
  }
}
