// Patches: colour queries that read the entries of some rows again, each alone.

import type { Side } from "../../base/operator/operator.ts";
import { type ColorBlock, colorBlock } from "../../base/operator/query_block.ts";
import { widestRow } from "../../base/sparse/lines.ts";
import { Pattern } from "../../base/sparse/pattern.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { bestColoring } from "../../engine/coloring/coloring.ts";
import { lineGraph } from "../../engine/coloring/line_graph.ts";
import { starColoring } from "../../engine/coloring/star_coloring.ts";
import { countQueries } from "../../engine/decode/recipe.ts";
import type { Settings } from "../../engine/plan/settings.ts";
import { blocksOfColors } from "../../engine/planner/cell_recipes.ts";
import { inaccurateRows } from "../../engine/verify/row_norms.ts";
import type { Terms } from "../../engine/verify/tolerance.ts";
import { degeneracy } from "../../paper/degeneracy.ts";
import { type DecodedMatrix, mergePatch } from "./decoded_matrix.ts";

/** The work, in slots looked at, that may go into colouring a patch from one side, and from both. Each is some milliseconds. */
const [ONE_SIDED_EFFORT, TWO_SIDED_EFFORT] = [1e6, 4e6];
/** An entry with so many times less error than the worst of its row need not be read again. */
const NOT_WEAK = 1000;

/** The entries where some rows and some columns cross, in a pattern of the same shape. */
export function crossingOf(
  { shape, rowStarts, columnIndices }: Pattern,
  rows: Iterable<number>,
  hasColumn?: Uint8Array,
): Pattern {
  const [down, across]: number[][] = [[], []];
  for (const i of rows) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      if (!hasColumn || hasColumn[columnIndices[e]]) down.push(i), across.push(columnIndices[e]);
    }
  }
  return Pattern.fromCoordinates(shape, down, across);
}

/**
 * Ways to read each entry of a part alone, each with a lower bound on its cost. The queries are
 * zero on all other lines, so the rest of the matrix does not get in the way.
 */
export function waysToRead(
  part: Pattern,
  { symmetric, transpose, leftOnly }: Settings,
): [least: number, make: () => ColorBlock[]][] {
  const asked = (block: ColorBlock): ColorBlock => symmetric ? { ...block, side: "right" } : block;
  const oneSide = (side: Side, lines: Pattern): [number, () => ColorBlock[]] => [
    widestRow(lines),
    () => [asked(colorBlock(side, bestColoring(lines, ONE_SIDED_EFFORT).colors))],
  ];
  const [right, left] = [oneSide("right", part), oneSide("left", part.transpose())];
  if (leftOnly || !transpose) return [leftOnly ? left : right];
  const both = (): ColorBlock[] => {
    const graph = lineGraph(part, false);
    return blocksOfColors(graph, starColoring(part, graph, TWO_SIDED_EFFORT)).map(asked);
  };
  return [right, left, [2 * degeneracy(part) - 1, both]];
}

/** The part of the pattern in which the errors of some rows lie. */
function weakPart(
  { pattern }: SparseMatrix,
  errors: Float64Array,
  rows: number[],
  weights?: Float64Array,
): Pattern {
  const { shape, rowStarts, columnIndices } = pattern;
  const hasColumn = new Uint8Array(shape[1]);
  const size = (e: number): number => errors[e] * (weights?.[columnIndices[e]] ?? 1);
  for (const i of rows) {
    let most = 0;
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) most = Math.max(most, size(e));
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      if (!(size(e) < most / NOT_WEAK)) hasColumn[columnIndices[e]] = 1;
    }
  }
  return crossingOf(pattern, rows, hasColumn);
}

/** Patches, and the rows that they would leave wrong. */
export interface Patching {
  blocks: ColorBlock[];
  left: number[];
}

/**
 * The patches that mend the most rows for their cost, as far as the noise lets any. No product is
 * made: the error of a reading follows from the values.
 */
export function planPatches(
  decoded: DecodedMatrix,
  terms: Terms,
  settings: Settings,
  caution = 1,
): Patching {
  const { matrix, noise } = decoded;
  const { pattern } = matrix;
  const affordable = settings.memoryLimit / 8 / (pattern.shape[0] + pattern.shape[1]);
  const blocks: ColorBlock[] = [];
  let errors = decoded.errors();
  let rows = inaccurateRows(matrix, errors, terms, caution);
  // Each patch leaves fewer rows, so there are at most as many patches as inaccurate rows.
  while (rows.length > 0) {
    let best:
      | { price: number; patch: ColorBlock[]; errors: Float64Array; rows: number[] }
      | undefined;
    // The weakest entries are often enough, and cheaper to read than the whole rows.
    const [weak, whole] = [
      weakPart(matrix, errors, rows, terms.weights),
      crossingOf(pattern, rows),
    ];
    const ways = (weak.nnz < whole.nnz ? [weak, whole] : [whole]).flatMap((part) =>
      waysToRead(part, settings)
    );
    for (const [least, make] of ways.sort(([a], [b]) => a - b)) {
      if (least > affordable || (best && least / rows.length >= best.price)) break;
      const patch = make();
      const estimate = { values: matrix.values.slice(), errors: errors.slice() };
      for (const block of patch) mergePatch(estimate, matrix, { block }, noise, settings.symmetric);
      const after = inaccurateRows(matrix, estimate.errors, terms, caution);
      // Squared, so that one patch for all the rows beats many patches for some.
      const price = countQueries(patch) * rows.length / (rows.length - after.length) ** 2;
      if (
        after.length < rows.length && countQueries(patch) <= affordable &&
        !(best && best.price <= price)
      ) {
        best = { price, patch, errors: estimate.errors, rows: after };
      }
    }
    if (!best) break;
    blocks.push(...best.patch);
    ({ errors, rows } = best);
  }
  return { blocks, left: rows };
}
