// Colourings of a symmetric pattern in which any two colours span a forest (Coleman and Cai, 1986).
// Each tree is then solved from its leaves by substitution.

import { newIntegers } from "../../base/numeric/allocate.ts";
import { Random } from "../../base/numeric/random.ts";
import { sortByKey } from "../../base/sparse/compress.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { fewestFirst } from "../peeling/line_by_line.ts";
import { colorTotal, heaviestFirst, type LineGraph } from "./line_graph.ts";

/**
 * First fit, after Gebremedhin, Tarafdar, Manne and Pothen (2007). The entries of one line that
 * cross one colour form a cell, and an entry joins its two cells. A colour fits if that closes no
 * cycle.
 */
function firstAcyclic({ size, starts, crossing }: LineGraph, order: Int32Array): Int32Array {
  const colors = newIntegers(size).fill(-1);
  /** The union–find parent of cell c·size + line, or −1 for a root. Colours are added as needed. */
  let parents = newIntegers(0);
  let seenAt = newIntegers(0);
  const root = (cell: number): number => {
    while (parents[cell] >= 0) {
      if (parents[parents[cell]] >= 0) parents[cell] = parents[parents[cell]];
      cell = parents[cell];
    }
    return cell;
  };
  let trial = 0;
  const fits = (v: number, color: number): boolean => {
    trial++;
    for (let s = starts[v]; s < starts[v + 1]; s++) {
      const w = crossing[s];
      if (colors[w] < 0) continue;
      const tree = root(color * size + w);
      if (colors[w] === color || seenAt[tree] === trial) return false;
      seenAt[tree] = trial;
    }
    return true;
  };
  for (const v of order) {
    if (starts[v] === starts[v + 1]) continue;
    let color = 0;
    while (color * size < parents.length && !fits(v, color)) color++;
    if (color * size === parents.length) {
      const grown = newIntegers(size * (2 * color + 2)).fill(-1);
      grown.set(parents);
      [parents, seenAt] = [grown, newIntegers(grown.length)];
    }
    for (let s = starts[v]; s < starts[v + 1]; s++) {
      const w = crossing[s];
      if (colors[w] >= 0) parents[root(color * size + w)] = root(colors[w] * size + v);
    }
    colors[v] = color;
  }
  return colors;
}

/** The best acyclic colouring that some orders give. `effort` caps the slots that polishing may look at. */
export function acyclicColoring(pattern: Pattern, graph: LineGraph, effort: number): Int32Array {
  const natural = newIntegers(graph.size).map((_, v) => v);
  let best = [natural, heaviestFirst(graph), fewestFirst(pattern).reverse()]
    .map((order) => firstAcyclic(graph, order))
    .reduce((best, next) => colorTotal(graph, next) < colorTotal(graph, best) ? next : best);
  const random = new Random(0);
  for (let pass = 0; pass < 30; pass++) {
    const total = colorTotal(graph, best);
    if ((effort -= 4 * total * (pattern.nnz + graph.size)) < 0) break;
    const place = random.permutation(total);
    const next = firstAcyclic(graph, sortByKey(best.map((c) => c < 0 ? 0 : place[c]), total + 1));
    if (colorTotal(graph, next) <= total) best = next;
  }
  return best;
}
