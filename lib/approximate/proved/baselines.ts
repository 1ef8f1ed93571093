// The published methods. Apart from the paper's own, each is sized by the same proof as the
// default, so that comparisons are fair.

import { deriveSeed, Random } from "../../base/numeric/random.ts";
import type { QueryBlock } from "../../base/operator/query_block.ts";
import { degreesOf, rowsOf } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { sharedColoring } from "../../engine/coloring/coloring.ts";
import { sharedBlocks } from "../../engine/decode/recipe.ts";
import { requireTranspose } from "../../engine/plan/settings.ts";
import { degeneracy } from "../../paper/degeneracy.ts";
import { leastPassing } from "../../paper/lower_bound.ts";
import { LineSchedule, singleStep, unsolved } from "../../paper/schedule.ts";
import { excessOf, probingExcess, provedExcess } from "./error_bound.ts";
import { type Cut, maskedBlock, type Outline, playOutline } from "./masked_steps.ts";
import { outlineCost } from "./outline_search.ts";
import {
  designOf,
  leastBudget,
  type Method,
  requireBudget,
  sizeOutline,
  sizerFor,
} from "./sizing.ts";

/** Algorithm 2: rounds at the threshold 4d, each with q = 8d/(εδ) + 4d + 1 queries a side. */
export const paper: Method = (pattern, goal, settings) => {
  requireTranspose("paper", settings);
  const d = degeneracy(pattern);
  const lineSteps = unsolved(pattern, false);
  // Each round halves the lines that are left.
  const rounds = Math.ceil(Math.log2(lineSteps.length + 1));
  const cuts = Array.from({ length: 2 * rounds }, (_, k): Cut => [k % 2, 4 * d]);
  const { outline: { sketches } } = playOutline(pattern, false, [], cuts, (lines, step) => {
    for (const line of lines) lineSteps[line] = step;
  }, true);
  const schedule = new LineSchedule(pattern, false, lineSteps, sketches.length);
  requireBudget(goal, 2 * schedule.rounds * 4 * d, 'for the method "paper"');
  const delta = goal.delta === "mean" ? 1 : goal.delta;
  const q = goal.budget === undefined
    ? Math.ceil(8 * d / (goal.epsilon * delta) * (1 - 1e-14) + 4 * d + 1)
    : Math.floor(goal.budget / (2 * schedule.rounds));
  // The published algorithm asks both sides in every round, even a side with nothing to learn.
  const blocks: QueryBlock[] = [];
  const stepBlocks = new Int32Array(sketches.length);
  for (let step = 0; step < sketches.length || blocks.length % 2 === 1;) {
    const side = blocks.length % 2;
    blocks.push(maskedBlock(schedule, side, step, q, settings));
    if (sketches[step]?.side === side) stepBlocks[step++] = blocks.length - 1;
  }
  const excess = provedExcess(sketches, sketches.map(() => q), goal.delta);
  return { recipe: { schedule, blocks, stepBlocks }, excess };
};

/** Amsel et al. (arXiv 2402.09379): one Gaussian sketch, solved row by row. */
export const rows: Method = (pattern, goal, settings) => {
  const { outline } = playOutline(pattern, false, [], [[0, Infinity]]);
  requireBudget(goal, leastBudget(outline), 'for the method "rows"');
  return designOf(pattern, outline, goal, settings);
};

/** For each threshold, the outline that reads the rows above it and sketches the others. */
export function heavyRowOutlines(pattern: Pattern): Outline[] {
  const degrees = degreesOf([rowsOf(pattern)]);
  const heavyFirst = Array.from(degrees.keys()).sort((i, j) => degrees[j] - degrees[i]);
  return [...new Set([0, ...degrees])].map((unknowns): Outline => ({
    symmetric: false,
    read: heavyFirst.slice(
      0,
      leastPassing(degrees.length, (k) => degrees[heavyFirst[k]] <= unknowns),
    ),
    sketches: unknowns ? [{ side: 0, unknowns, weight: 1 }] : [],
  }));
}

/** Reads the rows above the best threshold and sketches the others, in O(√(nnz/ε)) products. */
export const sqrtNnz: Method = (pattern, goal, settings) => {
  requireTranspose("sqrt-nnz", settings);
  const outlines = heavyRowOutlines(pattern);
  requireBudget(goal, Math.min(...outlines.map(leastBudget)), 'for the method "sqrt-nnz"');
  const sizer = sizerFor(goal);
  const best = outlines.filter((outline) => leastBudget(outline) <= (goal.budget ?? Infinity))
    .map((outline) => ({
      outline,
      score: goal.budget === undefined
        ? outlineCost(outline, sizer)
        : sizeOutline(outline, goal)[1],
    })).reduce((best, next) => next.score < best.score ? next : best);
  return designOf(pattern, best.outline, goal, settings);
};

/** Probing: each colour of the columns is asked several times, with random signs. */
export const coloring: Method = (pattern, goal, { seed }) => {
  const { count, colors } = sharedColoring(pattern);
  requireBudget(goal, count, "one for each colour");
  const repeats = goal.budget === undefined
    ? leastPassing(2 ** 50, (r) => probingExcess(r, goal.delta) <= excessOf(goal.epsilon))
    : Math.floor(goal.budget / Math.max(1, count));
  const length = colors.length;
  let signs: Int8Array | undefined;
  const block: QueryBlock = {
    kind: "colors",
    side: "right",
    length,
    count: count * repeats,
    colors,
    repeats,
    // Drawn at first use, so that a plan beyond the memory limit is refused before it takes any.
    get signs(): Int8Array {
      if (signs) return signs;
      const random = new Random(deriveSeed(seed, "signs"));
      return signs = new Int8Array(length * repeats).map(() => random.sign());
    },
  };
  const recipe = sharedBlocks(singleStep(pattern, rowsOf(pattern)), block);
  return { recipe, excess: count ? probingExcess(repeats, goal.delta) : 0 };
};

/** The diagonal estimator of Bekas, Kokiopoulou and Saad, after Hutchinson: probing in one colour. */
export const hutchinson: Method = (pattern, goal, settings) => {
  const { rows, columns } = pattern.toCoordinates();
  const e = rows.findIndex((i, e) => i !== columns[e]);
  if (e < 0) return coloring(pattern, goal, settings);
  throw new RangeError(
    `The method "hutchinson" estimates a diagonal, but the pattern has the entry ` +
      `(${rows[e]}, ${columns[e]}). Use "coloring", which extends it to any pattern`,
  );
};
