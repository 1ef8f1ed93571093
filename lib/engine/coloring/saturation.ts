import { free, newIntegers } from "../../base/numeric/allocate.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { Buckets } from "../peeling/buckets.ts";
import type { Coloring } from "./first_fit.ts";

/**
 * Brélaz's DSATUR: always colours a column that has the most colours barred. Forced choices thus
 * come first, which finds the tight colourings of stencils and bands in any numbering. `order`
 * breaks the first ties. Gives up beyond `limit` colours; takes n·limit bits.
 */
export function colorBySaturation(
  pattern: Pattern,
  order: Int32Array,
  limit: number,
): Coloring | undefined {
  const { shape: [, n], rowStarts, columnIndices } = pattern;
  const { rowStarts: columnStarts, columnIndices: rowIndices } = pattern.transpose();
  const words = (limit >> 5) + 1;
  // A coloured column has every bit set, so one test skips it too.
  const barred = newIntegers(n * words);
  const colors = newIntegers(n).fill(-1);
  const buckets = new Buckets(n, limit);
  for (let k = n - 1; k >= 0; k--) {
    if (columnStarts[order[k]] < columnStarts[order[k] + 1]) buckets.add(order[k], 0);
  }
  let count = 0;
  for (let top = 0;;) {
    while (top >= 0 && buckets.peek(top) < 0) top--;
    if (top < 0) break;
    const j = buckets.peek(top);
    buckets.remove(j);
    let word = 0;
    while (barred[j * words + word] === -1) word++;
    const bit = ~barred[j * words + word] & (barred[j * words + word] + 1);
    const color = 32 * word + 31 - Math.clz32(bit);
    count = Math.max(count, color + 1);
    if (count > limit) break;
    colors[j] = color;
    for (let w = 0; w < words; w++) barred[j * words + w] = -1;
    for (let f = columnStarts[j], last = columnStarts[j + 1]; f < last; f++) {
      const i = rowIndices[f];
      for (let e = rowStarts[i], end = rowStarts[i + 1]; e < end; e++) {
        const other = columnIndices[e];
        if (barred[other * words + word] & bit) continue;
        barred[other * words + word] |= bit;
        top = Math.max(top, buckets.shift(other, 1));
      }
    }
  }
  free(barred);
  buckets.free();
  return count > limit ? undefined : { count, colors };
}
