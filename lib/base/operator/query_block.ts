// Query vectors come in blocks, which say how to make the vectors instead of holding them.

import { newDoubles } from "../numeric/allocate.ts";
import { gaussians } from "../numeric/gaussian.ts";
import { deriveSeed, Random } from "../numeric/random.ts";
import type { Side } from "./operator.ts";

interface BlockShape {
  side: Side;
  /** The length of a query. */
  length: number;
  /** The number of queries. */
  count: number;
}

/** Queries of any values. */
export interface DenseBlock extends BlockShape {
  kind: "dense";
  /** The length×count values, row by row. Always the same, and not to be written to. */
  draw(): Float64Array;
  /** Whether each draw is a new array, which its user may free. */
  isFresh?: boolean;
}

/** The indicators of a colouring. With signs there are `repeats` queries for each colour. */
export interface ColorBlock extends BlockShape {
  kind: "colors";
  /** Index j is non-zero in the `repeats` queries from `colors[j]·repeats` on; −1 is in none. */
  colors: Int32Array;
  repeats: number;
  /** length×repeats values of ±1, row by row. */
  signs?: Int8Array;
}

/** Unit vectors. Each reads a whole line. */
export interface UnitBlock extends BlockShape {
  kind: "units";
  lines: Int32Array;
}

export type QueryBlock = DenseBlock | ColorBlock | UnitBlock;

/** A block that is ready for use: a dense one has been drawn. */
export interface Queries {
  block: QueryBlock;
  /** The values of a dense block; empty for the others. */
  z: Float64Array;
}

/** A block with its products, one row for each line and one column for each query. */
export interface Answer extends Queries {
  y: Float64Array;
}

export function open(block: QueryBlock): Queries {
  return { block, z: block.kind === "dense" ? block.draw() : new Float64Array() };
}

/** The block of `count` row-major queries that are at hand. */
export function givenBlock(side: Side, values: Float64Array, count: number): DenseBlock {
  return { kind: "dense", side, length: values.length / count, count, draw: () => values };
}

/** One query for each colour. */
export function colorBlock(side: Side, colors: Int32Array): ColorBlock {
  let count = 0;
  for (let j = 0; j < colors.length; j++) if (colors[j] >= count) count = colors[j] + 1;
  return { kind: "colors", side, length: colors.length, count, colors, repeats: 1 };
}

/** Gaussian queries, zero at the indices that are masked. */
export function gaussianBlock(
  shape: BlockShape,
  seed: number,
  masked?: (index: number) => boolean,
): DenseBlock {
  const { length, count } = shape;
  const draw = (): Float64Array => {
    const values = gaussians(length * count, seed);
    for (let j = 0; masked && j < length; j++) {
      if (masked(j)) values.fill(0, j * count, (j + 1) * count);
    }
    return values;
  };
  return { kind: "dense", ...shape, draw, isFresh: true };
}

/**
 * Right queries for checking, with mean 0 and variance 1. No entry is near zero, so no column of
 * the matrix goes unseen, and no two are equal, so an entry put in the wrong column shows.
 */
export function checkBlock(length: number, count: number, seed: number): DenseBlock {
  const draw = (): Float64Array => {
    const random = new Random(deriveSeed(seed, "check"));
    const values = newDoubles(length * count);
    const scale = Math.sqrt(12 / 13);
    for (let k = 0; k < values.length; k++) {
      const u = 2 * random.uniform() - 1;
      values[k] = scale * (u + 0.5 * Math.sign(u + 2 ** -40));
    }
    return values;
  };
  return { kind: "dense", side: "right", length, count, draw };
}

/** A fresh row-major copy of `width` queries, from number `first` of the block on. */
export function queryColumns({ block, z }: Queries, first: number, width: number): Float64Array {
  const { length, count } = block;
  const out = newDoubles(length * width);
  if (block.kind === "units") {
    for (let k = 0; k < width; k++) out[block.lines[first + k] * width + k] = 1;
  } else if (block.kind === "dense") {
    for (let j = 0; j < length; j++) {
      for (let k = 0; k < width; k++) out[j * width + k] = z[j * count + first + k];
    }
  } else {
    const { colors, repeats, signs } = block;
    for (let j = 0; j < length; j++) {
      const start = colors[j] * repeats - first;
      for (let k = Math.max(0, start); k < Math.min(width, start + repeats); k++) {
        out[j * width + k] = signs ? signs[j * repeats + k - start] : 1;
      }
    }
  }
  return out;
}

/** All the queries of a block, row-major and not to be written to. */
export function allQueries(queries: Queries): Float64Array {
  return queries.block.kind === "dense" ? queries.z : queryColumns(queries, 0, queries.block.count);
}

/** Calls `visit` with the index, the query and the value of each entry of a block that need not be zero. */
export function forEachValue(
  { block, z }: Queries,
  visit: (j: number, k: number, value: number) => void,
): void {
  const { length, count } = block;
  if (block.kind === "units") return block.lines.forEach((j, k) => visit(j, k, 1));
  for (let j = 0; j < length; j++) {
    if (block.kind === "dense") { for (let k = 0; k < count; k++) visit(j, k, z[j * count + k]); }
    else if (block.colors[j] >= 0) {
      const { colors, repeats, signs } = block;
      for (let r = 0; r < repeats; r++) {
        visit(j, colors[j] * repeats + r, signs ? signs[j * repeats + r] : 1);
      }
    }
  }
}
