// A plan as tables that another language can compile. All numbers stand in one pool: first the right
// products, row by row, then the left ones, column by column, and then what each step has found.

import { newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import { leastSquares } from "../../base/numeric/least_squares.ts";
import type { Side } from "../../base/operator/operator.ts";
import { type ColorBlock, open, queryColumns } from "../../base/operator/query_block.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import { forEachAlone } from "../../engine/decode/cells.ts";
import { countQueries, type Recipe } from "../../engine/decode/recipe.ts";

/** Groups of lines. Each line gathers its numbers from the pool, and multiplies them with its group's weights. */
export interface TableStep {
  /** The groups, the lines of each, the numbers that a line gathers, and those that it appends to the pool. */
  shape: [groups: number, lines: number, gathered: number, found: number];
  /** groups × lines × gathered places in the pool. */
  sources: Int32Array;
  /** groups × gathered × found. */
  weights: Float64Array;
}

export interface Tables {
  /** The queries of each side, one row for each index and one column for each query. */
  queries: Record<Side, Float64Array>;
  steps: TableStep[];
  /** The place in the pool of each entry, row by row. */
  order: Int32Array;
}

/** Lines of one step that cross the same lines, and so share their weights. */
interface Group {
  lines: number[];
  /** Which of a line's entries are known, and which are not, counted within it. */
  known: number[];
  unknown: number[];
}

/** Groups are padded to one size if theirs agree to about this factor. Finer classes make more steps. */
const SIZE_CLASS = 1.5;

/** The tables of a recipe with at most one block on each side, before any entry has its place. */
function blank(
  { blocks, schedule: { pattern } }: Recipe,
): [Tables, starts: Record<Side, number>, size: number] {
  const [right, left] = ["right", "left"].map((side) => {
    const block = blocks.find((each) => each.side === side);
    return block ? queryColumns(open(block), 0, block.count) : newDoubles(0);
  });
  const [m, n] = pattern.shape, start = m * countQueries(blocks, "right");
  const tables = { queries: { right, left }, steps: [], order: newIntegers(pattern.nnz).fill(-1) };
  return [tables, { right: 0, left: start }, start + n * countQueries(blocks, "left")];
}

/** The tables of a direct colouring. They have no steps. */
export function directTables(recipe: Recipe): Tables {
  const [[tables, starts], { pattern, symmetric }] = [blank(recipe), recipe.schedule];
  const { order } = tables;
  for (const block of recipe.blocks as ColorBlock[]) {
    // Reverse mode is the likelier to be undefined, so a right product comes first.
    forEachAlone(pattern, block, (e, line, color) => {
      if (order[e] < 0 || block.side === "right") {
        order[e] = starts[block.side] + line * block.count + color;
      }
    });
  }
  if (symmetric) {
    columnPositions(pattern).forEach((mirror, e) => order[e] < 0 && (order[e] = order[mirror]));
  }
  return tables;
}

/** The groups of a step, in classes of like size. */
function classesOf(
  { schedule, schedule: { lineSteps }, blocks, stepBlocks }: Recipe,
  step: number,
): Group[][] {
  const { starts, crossing, base, crossBase } = schedule.sideOf(step);
  const groups = new Map<string, Group>();
  for (const line of schedule.order.subarray(schedule.starts[step], schedule.starts[step + 1])) {
    const others = crossing.subarray(starts[line - base], starts[line - base + 1]),
      key = others.join();
    if (!groups.has(key)) {
      const group: Group = { lines: [], known: [], unknown: [] };
      others.forEach((j, k) =>
        group[lineSteps[crossBase + j] < step ? "known" : "unknown"].push(k)
      );
      groups.set(key, group);
    }
    groups.get(key)!.lines.push(line - base);
  }
  const classes = new Map<string, Group[]>(), { count } = blocks[stepBlocks[step]];
  for (const group of groups.values()) {
    if (group.unknown.length === 0) continue;
    const sizes = [count + group.known.length, count / 4 + group.unknown.length];
    const key = [
      group.lines.length,
      ...sizes.map((size) => Math.ceil(Math.log(size) / Math.log(SIZE_CLASS))),
    ].join();
    classes.get(key)?.push(group) ?? classes.set(key, [group]);
  }
  return [...classes.values()];
}

const shapeOf = (groups: Group[], count: number): TableStep["shape"] => [
  groups.length,
  groups[0].lines.length,
  count + groups.reduce((most, { known }) => Math.max(most, known.length), 0),
  groups.reduce((most, { unknown }) => Math.max(most, unknown.length), 0),
];

/** The shapes of the steps that the tables of a peeling would have. */
export function peeledShapes(recipe: Recipe): TableStep["shape"][] {
  return Array.from(recipe.stepBlocks).flatMap((block, step) =>
    classesOf(recipe, step).map((groups) => shapeOf(groups, recipe.blocks[block].count))
  );
}

/** Writes the weights of a group, in rows of `width`: the pseudoinverse for its products, and then what takes off each known entry. */
function weigh(
  { known, unknown }: Group,
  queryOf: (k: number) => Float64Array,
  out: Float64Array,
  width: number,
): void {
  const [s, q] = [unknown.length, queryOf(unknown[0]).length];
  const [system, units] = [new Float64Array(s * q), new Float64Array(q * q)];
  unknown.forEach((k, at) => system.set(queryOf(k), at * q));
  for (let c = 0; c < q; c++) units[c * q + c] = 1;
  leastSquares(system, units, s, q, undefined, q);
  for (let c = 0; c < q; c++) out.set(units.subarray(c * q, c * q + s), c * width);
  known.forEach((k, at) =>
    queryOf(k).forEach((z, c) => {
      for (let u = 0; u < s; u++) out[(q + at) * width + u] -= z * out[c * width + u];
    })
  );
}

/** The tables of a recipe that peels, line by line. */
export function peeledTables(recipe: Recipe): Tables {
  const [{ schedule, schedule: { pattern, symmetric } }, [tables, firsts, products]] = [
    recipe,
    blank(recipe),
  ];
  const [{ order }, positions] = [tables, columnPositions(pattern)];
  let size = products;
  recipe.stepBlocks.forEach((block, step) => {
    const [{ side, count }, { starts, crossing }] = [recipe.blocks[block], schedule.sideOf(step)];
    const entryAt = (slot: number): number => schedule.solvesRows(step) ? slot : positions[slot];
    const queries = tables.queries[side];
    for (const groups of classesOf(recipe, step)) {
      const shape = shapeOf(groups, count), [, each, gathered, found] = shape;
      const [sources, weights] = [
        newIntegers(groups.length * each * gathered),
        newDoubles(groups.length * gathered * found),
      ];
      groups.forEach((group, g) => {
        const others = crossing.subarray(starts[group.lines[0]]);
        const queryOf = (k: number): Float64Array =>
          queries.subarray(others[k] * count, (others[k] + 1) * count);
        weigh(group, queryOf, weights.subarray(g * gathered * found), found);
        group.lines.forEach((line, r) => {
          const [own, first] = [
            sources.subarray((g * each + r) * gathered),
            firsts[side] + line * count,
          ];
          // Padding has no weight, and repeats a product of its own line, so that no NaN comes in from another.
          for (let c = 0; c < gathered; c++) own[c] = first + c % count;
          group.known.forEach((k, at) => {
            const e = entryAt(starts[line] + k);
            own[count + at] = order[e] = order[symmetric ? positions[e] : e];
          });
          group.unknown.forEach((k, at) =>
            order[entryAt(starts[line] + k)] = size + (g * each + r) * found + at
          );
        });
      });
      tables.steps.push({ shape, sources, weights });
      size += groups.length * each * found;
    }
  });
  // Two rows of one step have both found the entry that they share.
  if (symmetric) {
    positions.forEach((mirror, e) =>
      order[e] = order[e] < 0 || (mirror < e) ? order[mirror] : order[e]
    );
  }
  return tables;
}
