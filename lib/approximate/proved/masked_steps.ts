// A masked plan before its sketches are sized: some lines are read whole, the rest in steps.

import { deriveSeed } from "../../base/numeric/random.ts";
import type { Side } from "../../base/operator/operator.ts";
import { gaussianBlock, type QueryBlock } from "../../base/operator/query_block.ts";
import { sidesOf } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import type { Recipe } from "../../engine/decode/recipe.ts";
import { Remainder } from "../../engine/peeling/unsolved_part.ts";
import type { Settings } from "../../engine/plan/settings.ts";
import { LineSchedule, NEVER, unsolved } from "../../paper/schedule.ts";
import type { Load } from "./error_bound.ts";

/** A step that sketches the rows (side 0) or the columns (side 1) with few enough unknowns. */
export interface Sketch extends Load {
  side: number;
}

export interface Outline {
  /** Whether a solved row gives its mirror too. */
  symmetric: boolean;
  /** The lines that are read exactly, before all sketches. Rows are numbered first. */
  read: number[];
  sketches: Sketch[];
}

/** The side and the threshold of a step. */
export type Cut = [side: number, threshold: number];

/**
 * Plays the steps through, and sizes each by its own fullest line. A step with nothing to learn is
 * dropped, unless `keepsIdle` wants its lines masked. `rest` is what the outline leaves. `onStep` is
 * told the lines of each sketch.
 */
export function playOutline(
  pattern: Pattern,
  symmetric: boolean,
  read: number[],
  cuts: Cut[],
  onStep?: (lines: Int32Array, index: number) => void,
  keepsIdle = false,
): { outline: Outline; rest: Remainder } {
  const rest = new Remainder(sidesOf(pattern, symmetric));
  for (const line of read) rest.solve(line);
  const sketches: Sketch[] = [];
  for (const [side, threshold] of cuts) {
    // Lines with no unknowns go too: they are then masked, and their residuals are measured.
    const lines = rest.lines(rest.sides[side], 0, threshold);
    let unknowns = 0;
    for (let k = 0; k < lines.length; k++) unknowns = Math.max(unknowns, rest.degrees[lines[k]]);
    const isIdle = unknowns === 0;
    if (isIdle && !(keepsIdle && lines.length > 0 && rest.lines(rest.sides[0], 1).length > 0)) {
      continue;
    }
    // With symmetry, errors are copied to the fuller lines that the step leaves, if there are any.
    const weight = symmetric && rest.lines(rest.sides[side], threshold + 1).length > 0 ? 2 : 1;
    for (let k = 0; k < lines.length; k++) rest.solve(lines[k]);
    onStep?.(lines, sketches.length);
    sketches.push({ side, unknowns, weight });
  }
  return { outline: { symmetric, read, sketches }, rest };
}

export function cutsOf({ sketches }: Outline): Cut[] {
  return sketches.map(({ side, unknowns }) => [side, unknowns]);
}

/** The side of the queries that rows (0) or columns (1) are solved from. With A = Aᵀ, any will do. */
export function querySide(side: number, { symmetric }: Settings): Side {
  return side === 0 || symmetric ? "right" : "left";
}

/** Fresh Gaussian queries for a step, blind to every line that was solved before it. */
export function maskedBlock(
  { pattern: { shape }, symmetric, lineSteps }: LineSchedule,
  side: number,
  step: number,
  count: number,
  settings: Settings,
): QueryBlock {
  const crossBase = side === 0 && !symmetric ? shape[0] : 0;
  return gaussianBlock(
    { side: querySide(side, settings), length: shape[1 - side], count },
    deriveSeed(settings.seed, `sketch ${side}`, step),
    (index) => lineSteps[crossBase + index] < step,
  );
}

/** The recipe of an outline whose sketches have `counts` queries. Each step has its own block. */
export function outlineRecipe(
  pattern: Pattern,
  outline: Outline,
  counts: number[],
  settings: Settings,
): Recipe {
  const { symmetric, read, sketches } = outline;
  const [m] = pattern.shape;
  const lineSteps = unsolved(pattern, symmetric);
  const blocks: QueryBlock[] = [];
  for (const side of [0, 1]) {
    const lines = Int32Array.from(read.filter((line) => +(line >= m) === side)).sort();
    if (lines.length === 0) continue;
    for (const line of lines) lineSteps[line] = blocks.length;
    // A row is read by a left query, and a column by a right one.
    blocks.push({
      kind: "units",
      side: querySide(1 - side, settings),
      length: pattern.shape[side],
      count: lines.length,
      lines: lines.map((line) => line - side * m),
    });
  }
  const first = blocks.length;
  playOutline(pattern, symmetric, read, cutsOf(outline), (lines, index) => {
    for (let k = 0; k < lines.length; k++) lineSteps[lines[k]] = first + index;
  });
  const schedule = new LineSchedule(pattern, symmetric, lineSteps, first + sketches.length);
  sketches.forEach(({ side }, k) =>
    blocks.push(maskedBlock(schedule, side, first + k, counts[k], settings))
  );
  return { schedule, blocks, stepBlocks: Int32Array.from(blocks, (_, index) => index) };
}

/**
 * Whether the residuals of a masked recipe account for each entry outside the pattern just once.
 * They miss the entries of two unsolved lines. With symmetry, only the last sketch can tell an
 * entry whose mirror it sees from one whose mirror it does not.
 */
export function residualsSeeAll({ schedule, blocks }: Recipe): boolean {
  const { pattern: { shape: [m] }, lineSteps, symmetric } = schedule;
  if (blocks.some((block) => block.kind === "colors")) return false;
  const allRows = !lineSteps.subarray(0, m).includes(NEVER);
  if (symmetric) return allRows && blocks.filter((block) => block.kind === "dense").length <= 1;
  return allRows || !lineSteps.subarray(m).includes(NEVER);
}
