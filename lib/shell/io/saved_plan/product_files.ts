// The products in the folder of a plan: a file for each side, or one for each range of queries.

import { join } from "node:path";
import { writeWhole } from "../../../base/files/atomic.ts";
import { FileFormatError } from "../../../base/files/paths.ts";
import { placeColumns, rowMajor, takeColumns } from "../../../base/numeric/dense.ts";
import { distance, norm } from "../../../base/numeric/vectors.ts";
import type { Keeper, Kept } from "../../../base/operator/keeper.ts";
import type { Side } from "../../../base/operator/operator.ts";
import { findNonFinite, type Product } from "../../../base/operator/product.ts";
import { countQueries } from "../../../engine/decode/recipe.ts";
import type { BasePlan } from "../../../engine/plan/base_plan.ts";
import type { Result } from "../../../engine/verify/result.ts";
import { type NpyArray, npyBytes, npyHeader, readNpy } from "../npy.ts";
import type { NpyHeader } from "../npy_header.ts";
import { listFolder } from "./save.ts";

/** A file with the products of the queries from `start` up to, but without, `end`. */
interface Part {
  path: string;
  side: Side;
  start: number;
  end: number;
  type: NpyHeader["type"];
}

const SIDES = ["right", "left"] as const;
const other = (side: Side): Side => side === "right" ? "left" : "right";

/** The shape of all the products of each side, those of the check included. */
export type ProductShapes = Record<Side, [lines: number, count: number]>;

export function productShapes(
  { pattern: { shape: [m, n] }, recipe, checkBlock }: BasePlan<Result>,
): ProductShapes {
  const blocks = [...recipe.blocks, checkBlock];
  return { right: [m, countQueries(blocks, "right")], left: [n, countQueries(blocks, "left")] };
}

function checkPart(shapes: ProductShapes, { path, side, start, end }: Part, shape: number[]): void {
  const [length, count] = shapes[side];
  if (start <= end && end <= count && shape[0] === length && shape[1] === end - start) return;
  const cause = String(shape) === String(shapes[other(side)])
    ? `That is the shape of the ${other(side)} products: the files seem to be swapped`
    : shape[0] === end - start && shape[1] === length
    ? "It seems to be transposed: each product must be a column"
    : shape[0] === length && shape[1] === end - start + 1 && end - start < count
    ? "A range in a name leaves out its end, as a Python slice does"
    : "It may belong to another plan";
  const problem = start > end || end > count
    ? `its range ${start}-${end} is not within the ${count} ${side} queries`
    : `it is ${shape.join("×")}, but the plan needs ${length}×${end - start}`;
  throw new FileFormatError(path, `${problem}. ${cause}`);
}

export class ProductFiles implements Keeper {
  private constructor(
    readonly folder: string,
    readonly shapes: ProductShapes,
    readonly parts: Part[],
    readonly load: (part: Part) => Promise<NpyArray> = ({ path }) => readNpy(path),
  ) {}

  /** Finds the files, and checks that each is whole and has the right shape. */
  static async open(folder: string, shapes: ProductShapes): Promise<ProductFiles> {
    const parts: Part[] = [];
    for (const name of (await listFolder(folder) ?? []).sort()) {
      const match = /^(right|left)-products(?:\.(\d+)-(\d+))?\.npy$/.exec(name);
      if (!match) continue;
      const side = match[1] as Side;
      const [start, end] = match[2] ? [+match[2], +match[3]] : [0, shapes[side][1]];
      const path = join(folder, name);
      const { shape, type } = await npyHeader(path);
      parts.push({ path, side, start, end, type });
      checkPart(shapes, parts.at(-1)!, shape);
    }
    return new ProductFiles(folder, shapes, parts);
  }

  /** The same files, read in another way. */
  readBy(load: (part: Part) => Promise<NpyArray>): ProductFiles {
    return new ProductFiles(this.folder, this.shapes, this.parts, load);
  }

  /** The same files with their sides exchanged, if the shapes allow that. */
  swapped(): ProductFiles | undefined {
    const [right, left] = SIDES.map((side) => String(this.shapes[side]));
    if (right !== left) return undefined;
    return new ProductFiles(
      this.folder,
      this.shapes,
      this.parts.map((part) => ({ ...part, side: other(part.side) })),
      this.load,
    );
  }

  /** The names of files that would fill the gaps. */
  missing(): string[] {
    return SIDES.flatMap((side) => {
      const [, count] = this.shapes[side];
      const parts = this.parts.filter((part) => part.side === side).sort((a, b) =>
        a.start - b.start
      );
      if (parts.length === 0 && count > 0) return [`${side}-products.npy (queries 0-${count})`];
      const gaps: string[] = [];
      let reached = 0;
      for (const { start, end } of [...parts, { start: count, end: count }]) {
        if (start > reached) gaps.push(`${side}-products.${reached}-${start}.npy`);
        reached = Math.max(reached, end);
      }
      return gaps;
    });
  }

  async read(side: Side, first: number, count: number, y: Float64Array): Promise<Kept> {
    const sources = new Array<string | undefined>(count).fill(undefined);
    let float32 = false;
    for (const part of this.parts.filter((part) => part.side === side)) {
      const { path, start, end } = part;
      const [from, to] = [Math.max(first, start), Math.min(first + count, end)];
      if (from >= to) continue;
      const array = await this.load(part);
      const values = rowMajor(array, from - start, to - from);
      const bad = findNonFinite(values, to - from);
      if (bad) throw new FileFormatError(path, `the product with query ${from + bad[0]} ${bad[1]}`);
      // Jobs that were run again may overlap, but then they must agree.
      for (let query = from; query < to; query++) {
        const earlier = sources[query - first];
        sources[query - first] = path;
        if (!earlier) continue;
        const old = takeColumns(y, count, query - first, 1);
        if (distance(old, rowMajor(array, query - start, 1)) <= 1e-6 * norm(old)) continue;
        throw new FileFormatError(
          path,
          `it and ${earlier} hold different products with query ${query}. Remove one`,
        );
      }
      placeColumns(y, count, from - first, values, to - from);
      float32 ||= array.data instanceof Float32Array;
    }
    return { known: sources.map(Boolean), float32 };
  }

  async write(
    side: Side,
    first: number,
    count: number,
    { values, float32 }: Product,
  ): Promise<void> {
    const path = join(this.folder, `${side}-products.${first}-${first + count}.npy`);
    await writeWhole(
      path,
      npyBytes(float32 ? new Float32Array(values) : values, [values.length / count, count]),
    );
  }
}
