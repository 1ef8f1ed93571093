// Decoding colours entry by entry. A cell is one number of one product: the sum of the entries of
// a line that cross one colour. An entry lies in at most two cells, one for its row and one for its
// column, and a cell with one unknown entry gives it.

import { free, newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import type { Answer, ColorBlock } from "../../base/operator/query_block.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import type { LineSchedule } from "../../paper/schedule.ts";
import { weightedMean } from "./mirror.ts";
import { type Recipe, unpatched } from "./recipe.ts";

/** The order in which the entries are learned. With symmetry it holds the upper triangle only. */
interface Substitution {
  order: Int32Array;
  /** For each entry, the cell that gives it, and its other cell or −1. */
  sources: Int32Array;
  others: Int32Array;
  /** For each entry, 1 if it is alone in its other cell too. */
  isTwice: Uint8Array;
  /** Whether every entry stands alone in a cell from the start. */
  isDirect: boolean;
}

/** The two cells of each entry. Those of left products come after those of right ones. */
function cellsOf(
  { schedule: { pattern, symmetric }, blocks }: Recipe,
): [Int32Array, Int32Array, total: number] {
  const { shape: [m, n], nnz, rowStarts, columnIndices } = pattern;
  const [right, left] = ["right", symmetric ? "right" : "left"]
    .map((side) => blocks.find((block) => block.side === side) as ColorBlock | undefined);
  const leftStart = symmetric ? 0 : m * (right?.count ?? 0);
  const [ofRow, ofColumn] = [newIntegers(nnz).fill(-1), newIntegers(nnz).fill(-1)];
  for (let i = 0; i < m; i++) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const j = columnIndices[e];
      if (symmetric && j < i) continue;
      if (right && right.colors[j] >= 0) ofRow[e] = i * right.count + right.colors[j];
      if (symmetric && j === i) continue;
      if (left && left.colors[i] >= 0) ofColumn[e] = leftStart + j * left.count + left.colors[i];
    }
  }
  return [ofRow, ofColumn, leftStart + n * (left?.count ?? 0)];
}

function substitute(recipe: Recipe): Substitution {
  // A left product comes first: beside differences it is the exact one.
  const [others, sources, total] = cellsOf(recipe);
  const { length } = sources;
  // Shifted by one, so that −1 needs no test. `holders` is the exclusive or of a cell's unknowns.
  const [counts, holders] = [newIntegers(total + 1), newIntegers(total + 1)];
  for (const cells of [sources, others]) {
    for (let e = 0; e < length; e++) {
      if (cells[e] >= 0) counts[cells[e] + 1]++, holders[cells[e] + 1] ^= e;
    }
  }
  const [order, isTwice, isTaken] = [
    newIntegers(length),
    new Uint8Array(length),
    new Uint8Array(length),
  ];
  let tail = 0;
  const take = (e: number, cell: number): void => {
    if (others[e] === cell) [sources[e], others[e]] = [cell, sources[e]];
    isTaken[e] = 1;
    order[tail++] = e;
  };
  for (let e = 0; e < length; e++) {
    const first = counts[sources[e] + 1] === 1, second = counts[others[e] + 1] === 1;
    isTwice[e] = +(first && second);
    if (first || second) take(e, first ? sources[e] : others[e]);
  }
  const alone = tail;
  for (let head = 0; head < tail; head++) {
    const at = others[order[head]] + 1;
    if (at === 0) continue;
    holders[at] ^= order[head];
    if (--counts[at] === 1 && !isTaken[holders[at]]) take(holders[at], at - 1);
  }
  free(counts, holders);
  return { order: order.subarray(0, tail), sources, others, isTwice, isDirect: alone === tail };
}

const substitutions = new WeakMap<LineSchedule, Substitution>();

function substitutionOf(recipe: Recipe): Substitution {
  let known = substitutions.get(recipe.schedule);
  if (!known) substitutions.set(recipe.schedule, known = substitute(unpatched(recipe)));
  return known;
}

/** Whether a recipe reads every entry alone from one product. */
export function isDirect(recipe: Recipe): boolean {
  if (recipe.byCells) return substitutionOf(recipe).isDirect;
  return recipe.schedule.length <= 1 && recipe.blocks.every((block) => block.kind === "colors");
}

/** The values of a recipe that is decoded by cells. Right products come before left ones. */
export function decodeCells(
  recipe: Recipe,
  answers: Answer[],
  loudness?: Float64Array,
): Float64Array {
  const { pattern, symmetric } = recipe.schedule;
  const { order, sources, others, isTwice } = substitutionOf(recipe);
  const cells = newDoubles(answers.reduce((sum, { y }) => sum + y.length, 0));
  answers.reduce((at, { y }) => (cells.set(y, at), at + y.length), 0);
  const values = newDoubles(pattern.nnz);
  const mirrors = symmetric ? columnPositions(pattern) : undefined;
  const loudnessAt = (cell: number): number =>
    loudness?.[Math.floor(cell / answers[0].block.count)] ?? 1;
  for (const e of order) {
    const source = sources[e], other = others[e];
    values[e] = mirrors && isTwice[e]
      ? weightedMean(cells[source], loudnessAt(source), cells[other], loudnessAt(other))
      : cells[source];
    if (other >= 0) cells[other] -= values[e];
    if (mirrors) values[mirrors[e]] = values[e];
  }
  free(cells);
  return values;
}

/** Visits each entry that stands alone in a product of a block, with its line and its colour. */
export function forEachAlone(
  pattern: Pattern,
  { side, colors, count }: ColorBlock,
  visit: (entry: number, line: number, color: number, crossing: number) => void,
): void {
  const { rowStarts: starts, columnIndices: crossing } = side === "right"
    ? pattern
    : pattern.transpose();
  const positions = side === "right" ? undefined : columnPositions(pattern);
  const counts = new Int32Array(count + 1);
  for (let i = 0; i + 1 < starts.length; i++) {
    for (let e = starts[i]; e < starts[i + 1]; e++) counts[colors[crossing[e]] + 1]++;
    for (let e = starts[i]; e < starts[i + 1]; e++) {
      const color = colors[crossing[e]];
      if (color >= 0 && counts[color + 1] === 1) {
        visit(positions ? positions[e] : e, i, color, crossing[e]);
      }
    }
    for (let e = starts[i]; e < starts[i + 1]; e++) counts[colors[crossing[e]] + 1] = 0;
  }
}
