// The queries of the methods "structured" and "probing": heavy rows are read, and the rest is probed.

import { newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import { deriveSeed, Random } from "../../base/numeric/random.ts";
import {
  checkBlock,
  type ColorBlock,
  type DenseBlock,
  givenBlock,
  type UnitBlock,
} from "../../base/operator/query_block.ts";
import { degreesOf, rowsOf } from "../../base/sparse/lines.ts";
import { Pattern, selectEntries } from "../../base/sparse/pattern.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { shown } from "../../base/validate.ts";
import { farColors } from "../../engine/coloring/far_colors.ts";
import type { Recipe } from "../../engine/decode/recipe.ts";
import type { Settings } from "../../engine/plan/settings.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import { LineSchedule, unsolved } from "../../paper/schedule.ts";
import { neighborsIn } from "./second_readings.ts";

/** One split is enough where a colour has more entries than this. */
const MANY_ENTRIES = 60;

/** The entries that the rows which are read do not give. With symmetry, those give their columns too. */
export function unreadPart(
  pattern: Pattern,
  read: Int32Array,
  symmetric: boolean,
): { rest: Pattern; isRead: Uint8Array } {
  const isRead = new Uint8Array(pattern.shape[0]);
  if (read.length === 0) return { rest: pattern, isRead };
  for (const i of read) isRead[i] = 1;
  const rest = selectEntries(pattern, (i, j) => !isRead[i] && !(symmetric && isRead[j]));
  return { rest, isRead };
}

/** The widest rows, as many as save more colours than they cost. */
function heavyRows(pattern: Pattern): Int32Array {
  const widths = degreesOf([rowsOf(pattern)]);
  const sorted = widths.slice().sort().reverse();
  let best = 0;
  const cost = (k: number): number => k + (sorted[k] ?? 0) + (k > 0 ? 2 : 0);
  for (let k = 1; k <= Math.min(sorted.length, cost(best)); k++) if (cost(k) < cost(best)) best = k;
  return widths.map((_, i) => i).filter((i) => widths[i] > (sorted[best] ?? 0));
}

/** The graph in which to keep the colours apart. That of a rectangular pattern has its rows as further nodes. */
function graphOf(rest: Pattern, given?: Pattern | SparseMatrix): Pattern {
  const [m, n] = rest.shape;
  let graph = given instanceof SparseMatrix ? given.pattern : given;
  if (graph !== undefined && !(graph instanceof Pattern)) {
    throw new TypeError(`graph must be a Pattern or a SparseMatrix, but it is ${shown(graph)}`);
  }
  if (graph && (graph.shape[0] !== n || graph.shape[1] !== n)) {
    throw new RangeError(
      `graph must be ${n}×${n}, with a node for each column, but it is ${graph.shape.join("×")}`,
    );
  }
  if (!graph && m !== n) {
    const { rows, columns } = rest.toCoordinates();
    graph = Pattern.fromCoordinates([n + m, n + m], rows.map((i) => n + i), columns);
  }
  graph ??= rest;
  return graph.isSymmetric() ? graph : graph.union(graph.transpose());
}

export class ProbeDesign {
  /** The rows that are read, if there are any. */
  readonly reads: UnitBlock[];
  readonly rest: Pattern;
  readonly isRead: Uint8Array;
  readonly graph: Pattern;
  /** With symmetry: the columns that lie next to each. */
  readonly neighbors?: Pattern;
  /** The columns that have entries in the rest. So many colours read it exactly. */
  readonly columns: number;

  constructor(
    readonly pattern: Pattern,
    readonly settings: Settings,
    graph?: Pattern | SparseMatrix,
  ) {
    const { symmetric, transpose } = settings;
    const lines = transpose ? heavyRows(pattern) : new Int32Array();
    const side = symmetric ? "right" : "left";
    this.reads = lines.length > 0
      ? [{ kind: "units", side, length: pattern.shape[0], count: lines.length, lines }]
      : [];
    ({ rest: this.rest, isRead: this.isRead } = unreadPart(pattern, lines, symmetric));
    this.graph = graphOf(this.rest, graph);
    if (symmetric) this.neighbors = neighborsIn(this.graph);
    this.columns = degreesOf([rowsOf(this.rest.transpose())]).filter((count) => count > 0).length;
  }

  get readCount(): number {
    return this.reads[0]?.count ?? 0;
  }

  /** Far colours with random signs, or nothing if so few do not suffice. See {@link farColors} for `period`. */
  probe(most: number, index = 0, period?: number): ColorBlock | undefined {
    const count = Math.min(most, this.columns);
    const colors = count >= 0 ? farColors(this.rest, this.graph, count, period) : undefined;
    if (!colors) return undefined;
    const random = new Random(deriveSeed(this.settings.seed, "signs", index));
    const signs = new Int8Array(colors.length).map(() => random.sign());
    return {
      kind: "colors",
      side: "right",
      length: colors.length,
      count,
      colors,
      repeats: 1,
      signs,
    };
  }

  /** The splits of a probe. The first probe's come after a random query, which is blind to the columns that it skips. */
  checks({ colors, count, length, signs }: ColorBlock, index = 0): DenseBlock {
    const seed = deriveSeed(this.settings.seed, "splits", index);
    const random = new Random(seed);

    // A colour of one column has nothing to split.
    const sizes = newIntegers(count);
    for (const color of colors) if (color >= 0) sizes[color]++;
    const shared = indicesWhere(count, (color) => sizes[color] > 1);
    const wanted = index > 0 && this.rest.nnz > MANY_ENTRIES * count ? 1 : 2;
    // The ends differ from the middle, and in a periodic problem they meet. So one split has the first column.
    const drawn = [...random.sample(shared.length, Math.min(shared.length, wanted))].map((k) =>
      shared[k]
    );
    const end = colors.find((color) => sizes[color] > 1);
    const splits = end === undefined ? [] : [...new Set([end, ...drawn])].slice(0, wanted);
    const first = index === 0 ? 1 : 0;
    const width = first + splits.length;
    const [z, dense] = [newDoubles(length * width), checkBlock(length, first, seed).draw()];
    colors.forEach((color, j) => {
      if (first > 0 && (color >= 0 || count === 0)) z[j * width] = dense[j];
    });
    // Half of a colour's signs are turned. With fresh ones, a small colour would often be asked just as before.
    // Two columns with the same turn hide their collision, so the two ends never have that.
    splits.forEach((color, k) => {
      const members = indicesWhere(length, (j) => colors[j] === color);
      const inner = random.permutation(members.length - 2).map((at) => at + 1);
      [0, members.length - 1, ...inner].forEach((at, place) =>
        z[members[at] * width + first + k] = signs![members[at]] * (place % 2 ? -1 : 1)
      );
    });
    return { ...givenBlock("right", z, width), length };
  }

  recipe(probe: ColorBlock): Recipe {
    const { pattern, reads, isRead } = this;
    const blocks = [...reads, ...probe.count > 0 ? [probe] : []];
    const lineSteps = unsolved(pattern, false);
    if (blocks.length > 0) isRead.forEach((read, i) => lineSteps[i] = read ? 0 : blocks.length - 1);
    const schedule = new LineSchedule(pattern, false, lineSteps, blocks.length);
    return { schedule, blocks, stepBlocks: Int32Array.from(blocks.keys()) };
  }
}
