// Colourings in which every entry stands alone in a product: among the lines that cross its row,
// or among those that cross its column, its own is the only one of its colour. With symmetry that is
// star colouring (Coleman and Moré, 1984), and with a transpose star bicolouring (Coleman and Verma,
// 1998). A line that no entry needs has no colour, and so is in no query.
//
// Once it is fixed which of its two lines reads each entry, the rest is ordinary colouring. So we
// try several such choices, and then choose and recolour in turn.

import { free, newIntegers } from "../../base/numeric/allocate.ts";
import { Random } from "../../base/numeric/random.ts";
import { sortByKey } from "../../base/sparse/compress.ts";
import { widestRow } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { degeneracy } from "../../paper/degeneracy.ts";
import { NEVER, peel } from "../../paper/schedule.ts";
import { sharedColoring } from "./coloring.ts";
import { colorTotal, heaviestFirst, type LineGraph } from "./line_graph.ts";
import { shedColors } from "./shed_colors.ts";

/** For each slot, 1 if its line reads the entry there. */
type Reads = Uint8Array;

/** First fit. Gives up once a side has more than `limit` colours. */
function colorFor(
  graph: LineGraph,
  reads: Reads,
  order: Int32Array,
  limit: number,
): Int32Array | undefined {
  const { size, starts, crossing, twins } = graph;
  // What each line reads, listed apart, because a dense line is to read little.
  const readStarts = newIntegers(size + 1);
  const read = newIntegers(crossing.length);
  for (let i = 0, count = 0; i < size; i++) {
    for (let s = starts[i]; s < starts[i + 1]; s++) if (reads[s]) read[count++] = crossing[s];
    readStarts[i + 1] = count;
    if (count - readStarts[i] > limit) return undefined;
  }
  const needed = new Uint8Array(size);
  for (let k = 0; k < readStarts[size]; k++) needed[read[k]] = 1;
  const colors = newIntegers(size).fill(-1);
  const barredFor = newIntegers(size + 2).fill(-1);
  for (const v of order) {
    if (!needed[v]) continue;
    for (let s = starts[v]; s < starts[v + 1]; s++) {
      const i = crossing[s];
      const bounds = reads[twins[s]] ? starts : readStarts;
      const rivals = reads[twins[s]] ? crossing : read;
      for (let k = bounds[i]; k < bounds[i + 1]; k++) barredFor[colors[rivals[k]] + 1] = v;
    }
    let color = 0;
    while (barredFor[color + 1] === v) color++;
    if (color >= limit) return undefined;
    colors[v] = color;
  }
  free(readStarts, read, barredFor);
  return colors;
}

/** Each entry is read by the line of lower rank, or by a line in which it stands `alone`. */
function readsByRank(
  { size, starts, crossing, twins }: LineGraph,
  rank: Int32Array,
  alone?: Reads,
): Reads {
  const reads = new Uint8Array(crossing.length);
  for (let i = 0; i < size; i++) {
    for (let s = starts[i]; s < starts[i + 1]; s++) {
      const j = crossing[s];
      const isForced = alone && alone[s] !== alone[twins[s]];
      reads[s] = isForced ? alone[s] : +(rank[i] < rank[j] || (rank[i] === rank[j] && i <= j));
    }
  }
  return reads;
}

/** For each slot, 1 if no other line that crosses its line has the colour there. */
export function standAlone({ size, starts, crossing }: LineGraph, colors: Int32Array): Reads {
  const alone = new Uint8Array(crossing.length);
  const counts = newIntegers(size + 1);
  for (let i = 0; i < size; i++) {
    for (let s = starts[i]; s < starts[i + 1]; s++) counts[colors[crossing[s]] + 1]++;
    counts[0] = 0;
    for (let s = starts[i]; s < starts[i + 1]; s++) {
      alone[s] = +(counts[colors[crossing[s]] + 1] === 1);
    }
    for (let s = starts[i]; s < starts[i + 1]; s++) counts[colors[crossing[s]] + 1] = 0;
  }
  return alone;
}

/** Ranks under which light lines read, and heavy ones are left what they cannot avoid. */
function* rankings(pattern: Pattern, graph: LineGraph, most: number): Generator<Int32Array> {
  const { size, rows, starts } = graph;
  const degrees = newIntegers(size).map((_, v) => starts[v + 1] - starts[v]);
  yield degrees;
  const d = Math.max(1, degeneracy(pattern));
  const thresholds = [...new Set([1, 1.5, 2, 3, 5, 8].map((factor) => Math.ceil(factor * d)))];
  for (const high of thresholds.slice(0, most)) {
    const splits = rows === size
      ? [[high]]
      : [0, d >> 1, d].flatMap((low) => [[high, low], [low, high]]);
    for (const split of splits) {
      const { lineSteps } = peel(pattern, split);
      // Lines that peeling leaves go by their degrees.
      yield lineSteps.map((step, v) => step === NEVER ? size + degrees[v] : step);
    }
  }
}

/** Culberson's iterated greedy, with a new choice of the reading lines at each pass. */
function recolor(graph: LineGraph, colors: Int32Array, passes: number, random: Random): Int32Array {
  let total = colorTotal(graph, colors);
  for (let pass = 0; pass < passes; pass++) {
    const place = random.permutation(total);
    const keys = colors.map((c) => c < 0 ? 0 : pass % 2 ? place[c] : total - 1 - c);
    // An entry is read through the colour of the line that does not read it: the earlier one.
    const rank = keys.map((key) => -key);
    const reads = readsByRank(graph, rank, standAlone(graph, colors));
    const next = colorFor(graph, reads, sortByKey(keys, total + 1), total)!;
    [colors, total] = [next, colorTotal(graph, next)];
  }
  return colors;
}

/**
 * The colour of each line, or −1, in the best direct colouring found. It is never worse than
 * our colouring of one side. `effort` caps the slots that polishing may look at.
 */
export function starColoring(pattern: Pattern, graph: LineGraph, effort: number): Int32Array {
  const order = heaviestFirst(graph);
  const found: Int32Array[] = [];
  let limit = graph.size;
  for (const rank of rankings(pattern, graph, pattern.nnz > 5e5 ? 1 : 6)) {
    const colors = colorFor(graph, readsByRank(graph, rank), order, limit);
    if (!colors) continue;
    found.push(colors);
    limit = Math.min(limit, 2 * colorTotal(graph, colors));
  }
  const [m] = pattern.shape;
  for (const side of graph.rows === graph.size ? [0] : [0, 1]) {
    const lines = side ? pattern.transpose() : pattern;
    if (widestRow(lines) > limit) continue;
    const colors = newIntegers(graph.size).fill(-1);
    colors.set(sharedColoring(lines).colors, side || graph.rows === graph.size ? 0 : m);
    found.push(colors);
  }
  const byTotal = (a: Int32Array, b: Int32Array): number =>
    colorTotal(graph, a) - colorTotal(graph, b);
  const random = new Random(0);
  const work = graph.crossing.length * (4 + limit / 4) + 20 * graph.size;
  const passes = Math.min(30, Math.floor(effort / work / 6));
  const [best] = found.sort(byTotal).slice(0, 4)
    .map((colors) => recolor(graph, colors, passes, random)).sort(byTotal);
  return shedColors(graph, recolor(graph, best, 2 * passes, random), effort, random);
}
