// Recipes from colourings of all the lines, which are decoded entry by entry.

import { type ColorBlock, colorBlock } from "../../base/operator/query_block.ts";
import { rowsOf } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { LineSchedule, singleStep, unsolved } from "../../paper/schedule.ts";
import { acyclicColoring } from "../coloring/acyclic_coloring.ts";
import { type LineGraph, lineGraph } from "../coloring/line_graph.ts";
import { standAlone, starColoring } from "../coloring/star_coloring.ts";
import { type Recipe, sharedBlocks } from "../decode/recipe.ts";

/** The slots that the search for a colouring may look at, some 0.3 s. */
const EFFORT = 4e7;

/** Right queries for the colours of the columns, and left ones for those of the rows. */
export function blocksOfColors({ size, rows }: LineGraph, colors: Int32Array): ColorBlock[] {
  const blocks = size === rows
    ? [colorBlock("right", colors)]
    : [colorBlock("right", colors.slice(rows)), colorBlock("left", colors.slice(0, rows))];
  return blocks.filter(({ count }) => count > 0);
}

/** The rows that read an entry of a bicolouring, and then the columns that do. */
function readingLines(pattern: Pattern, graph: LineGraph, colors: Int32Array): LineSchedule {
  const { size, rows, starts, twins } = graph;
  const alone = standAlone(graph, colors);
  const lineSteps = unsolved(pattern, false);
  let length = 0;
  for (const [first, end] of [[0, rows], [rows, size]]) {
    const step = length;
    for (let line = first; line < end; line++) {
      for (let s = starts[line]; s < starts[line + 1]; s++) {
        if (alone[s] && (line >= rows || !alone[twins[s]])) {
          [lineSteps[line], length] = [step, step + 1];
        }
      }
    }
  }
  return new LineSchedule(pattern, false, lineSteps, length);
}

const recipes = new WeakMap<Pattern, Record<string, Recipe>>();

/** Star colouring with symmetry, and else star bicolouring. Acyclic colouring needs symmetry. */
export function cellRecipe(
  pattern: Pattern,
  symmetric: boolean,
  kind: "star" | "acyclic" = "star",
): Recipe {
  const known = recipes.get(pattern) ?? {};
  recipes.set(pattern, known);
  return known[`${kind} ${symmetric}`] ??= colorCells(pattern, symmetric, kind);
}

function colorCells(pattern: Pattern, symmetric: boolean, kind: "star" | "acyclic"): Recipe {
  const graph = lineGraph(pattern, symmetric);
  const colors = (kind === "star" ? starColoring : acyclicColoring)(pattern, graph, EFFORT);
  const schedule = symmetric
    ? singleStep(pattern, rowsOf(pattern), true)
    : readingLines(pattern, graph, colors);
  return { ...sharedBlocks(schedule, ...blocksOfColors(graph, colors)), byCells: true };
}
