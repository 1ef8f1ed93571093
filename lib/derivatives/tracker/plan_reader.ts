// Reads entries by a plan of the library, which may peel, and may ask for products with the transpose.
// The products are decoded, and not judged: that is for the check of the call.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { placeColumns } from "../../base/numeric/dense.ts";
import { addScaled, finiteOrZero, firstNonFinite } from "../../base/numeric/vectors.ts";
import { type Answer, open, type Queries, queryColumns } from "../../base/operator/query_block.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { Cache } from "../../engine/decode/cache.ts";
import type { Recipe } from "../../engine/decode/recipe.ts";
import { DEFAULT_CACHE_LIMIT } from "../../engine/plan/settings.ts";
import { peelProducts } from "../../recover/running/decoded_matrix.ts";
import type { Linearization } from "./linearization.ts";
import type { Reader } from "./reader.ts";
import { reverseWarning } from "./warnings.ts";

/** A mark for each place at which some vector is not finite, or nothing if there is none. */
export function undefinedIn(vectors: Float64Array[]): Uint8Array | undefined {
  const bad = vectors.filter((y) => firstNonFinite(y) >= 0);
  return bad[0] && Uint8Array.from(bad[0], (_, j) => +bad.some((y) => !Number.isFinite(y[j])));
}

/** A vector times the increments. The plan is run on J·diag(increments), so that a colour is a difference of the right length. */
function scaled(vector: Float64Array, { increments, stencil }: Linearization): Float64Array {
  return stencil ? vector.map((v, j) => v * increments[j]) : vector;
}

export class PlanReader implements Reader {
  readonly count: number;
  readonly mixesRows = true;
  /** The factors of the solves, which are the same in every call. */
  readonly #cache = new Cache(DEFAULT_CACHE_LIMIT);
  readonly #blocks: Queries[];
  /** The queries of each side, one by one. */
  readonly #right: Float64Array[];
  readonly #left: Float64Array[];

  /** `byColors` gives a reader of some other entries, which needs no transpose. */
  constructor(
    readonly pattern: Pattern,
    readonly measures: Uint8Array,
    readonly recipe: Recipe,
    readonly byColors: (marks: Uint8Array) => Reader,
  ) {
    this.#blocks = recipe.blocks.map(open);
    [this.#right, this.#left] = ["right", "left"].map((side) =>
      this.#blocks.filter(({ block }) => block.side === side).flatMap((queries) =>
        Array.from({ length: queries.block.count }, (_, k) => queryColumns(queries, k, 1))
      )
    );
    this.count = this.#right.length + this.#left.length;
  }

  async read(
    at: Linearization,
    values: Float64Array,
    further: Float64Array[],
  ): Promise<Float64Array[]> {
    const { pattern, pattern: { columnIndices }, measures, recipe } = this;
    const directions = this.#right.map((z) => scaled(z, at));
    const products = await at.along([...directions.map((z) => z.slice()), ...further]);
    const right = products.splice(0, directions.length);
    const left = await at.point.vjp?.round(this.#left.map((w) => w.slice())) ?? [];

    // Reverse mode can be undefined in columns where forward mode is not, as behind a `where`.
    const lost = undefinedIn(right) ? undefined : undefinedIn(left);
    let wanted = measures;
    if (lost) {
      at.point.note(reverseWarning(lost));
      await this.byColors(Uint8Array.from(columnIndices, (j) => lost[j])).read(at, values, []);
      wanted = measures.map((is, e) => lost[columnIndices[e]] ? 0 : is);
    }
    if (wanted.includes(0)) {
      const known = new SparseMatrix(pattern, values.slice());
      for (let e = 0; e < values.length; e++) if (wanted[e]) known.values[e] = 0;
      right.forEach((y, k) => addScaled(y, -1, known.matvec(directions[k])));
      left.forEach((y, k) => addScaled(y, -1, known.rmatvec(this.#left[k])));
    }
    if (lost) { for (const y of left) lost.forEach((is, j) => is && (y[j] = 0)); }

    // What else is not finite shows in the check too, and is dealt with there.
    const sides = { right, left: left.map((y) => scaled(y, at)) };
    const answers = this.#blocks.map(({ block, block: { count, side }, z }): Answer => {
      const y = newDoubles(sides[side][0].length * count);
      sides[side].splice(0, count).forEach((each, k) =>
        placeColumns(y, count, k, finiteOrZero(each), 1)
      );
      return { block, z, y };
    });
    const resources = { workers: 1, cache: this.#cache };
    const { matrix } = await peelProducts(
      recipe,
      { answers },
      recipe.schedule.symmetric,
      resources,
    );
    for (let e = 0, k = 0; e < values.length; k += measures[e++]) {
      if (wanted[e]) values[e] = matrix.values[k] / at.increments[columnIndices[e]];
    }
    return products;
  }
}
