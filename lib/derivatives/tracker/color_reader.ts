// Reads entries by a colouring of the columns.

import { newDoubles } from "../../base/numeric/allocate.ts";
import type { ColorBlock } from "../../base/operator/query_block.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { forEachAlone } from "../../engine/decode/cells.ts";
import { roundSize } from "../sparsity/evaluator.ts";
import type { Linearization } from "./linearization.ts";
import type { Reader } from "./reader.ts";

/** How an entry gets its value. */
const KNOWN = 0, FROM_OWN_ROW = 1, FROM_MIRROR = 2;

/** One product for each colour. An entry stands alone in that of its row or, with symmetry, in its mirror's. */
export class ColorReader implements Reader {
  readonly count: number;
  readonly colors: Int32Array;
  readonly ways: Uint8Array;

  constructor(
    readonly pattern: Pattern,
    readonly measures: Uint8Array,
    part: Pattern,
    block: ColorBlock,
    readonly mixesRows: boolean,
  ) {
    [this.count, this.colors] = [block.count, block.colors];
    this.ways = measures;
    if (!mixesRows) return;
    const isAlone = new Uint8Array(part.nnz);
    forEachAlone(part, block, (e) => isAlone[e] = 1);
    let e = 0;
    this.ways = measures.map((is) => !is ? KNOWN : isAlone[e++] ? FROM_OWN_ROW : FROM_MIRROR);
  }

  async read(
    at: Linearization,
    values: Float64Array,
    further: Float64Array[],
  ): Promise<Float64Array[]> {
    const { colors, count } = this;
    const most = roundSize(...this.pattern.shape);
    for (let first = 0;; first += most) {
      const some = Math.min(most, count - first);
      const directions = directionsOf(colors, first, some, at.increments);
      const isLast = first + some === count;
      const products = await at.along(isLast ? [...directions, ...further] : directions);
      decodeColors(this, products.splice(0, some), first, at.increments, values);
      if (!isLast) continue;
      if (this.mixesRows) {
        const mirrors = columnPositions(this.pattern);
        this.ways.forEach((way, e) => way === FROM_MIRROR && (values[e] = values[mirrors[e]]));
      }
      return products;
    }
  }
}

/** Reads the entries off the products of the colours from `first` on, less the known ones. */
function decodeColors(
  { colors, ways, pattern: { rowStarts, columnIndices } }: ColorReader,
  products: Float64Array[],
  first: number,
  increments: Float64Array,
  values: Float64Array,
): void {
  const count = products.length, hasKnown = ways.includes(KNOWN);
  for (let i = 0; i + 1 < rowStarts.length; i++) {
    const start = rowStarts[i], end = rowStarts[i + 1];
    for (let e = start; hasKnown && e < end; e++) {
      if (ways[e] !== KNOWN) continue;
      const j = columnIndices[e], k = colors[j] - first;
      if (k >= 0 && k < count) products[k][i] -= values[e] * increments[j];
    }
    for (let e = start; e < end; e++) {
      if (ways[e] !== FROM_OWN_ROW) continue;
      const j = columnIndices[e], k = colors[j] - first;
      // Adding 0 turns the −0 of a negative increment into 0.
      if (k >= 0 && k < count) values[e] = products[k][i] / increments[j] + 0;
    }
  }
}

/** For so many colours from `first` on, the increments of each one's variables. */
function directionsOf(
  colors: Int32Array,
  first: number,
  count: number,
  increments: Float64Array,
): Float64Array[] {
  const directions: Float64Array[] = [];
  for (let k = 0; k < count; k++) directions.push(newDoubles(colors.length));
  for (let j = 0; j < colors.length; j++) {
    const k = colors[j] - first;
    if (k >= 0 && k < count) directions[k][j] = increments[j];
  }
  return directions;
}
