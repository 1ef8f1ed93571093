import { free, newIntegers } from "../../base/numeric/allocate.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";

/** Colours of the columns, such that the columns of each row all differ. */
export interface Coloring {
  /** The number of colours. */
  count: number;
  /** The colour of each column, from 0. An empty column has −1. */
  colors: Int32Array;
}

/** Rows longer than this remember their colours: scanning a dense row n times would take n². */
const LONG_ROW = 64;

/** The colours in a long row: all below `free`, and those in `above`. */
interface Palette {
  free: number;
  above: Set<number>;
}

/** Gives each column in turn the first colour that fits. Gives up beyond `limit` colours. */
export function firstFit(pattern: Pattern, order: Int32Array, limit: number): Coloring | undefined {
  const { shape: [, n], rowStarts, columnIndices } = pattern;
  const { rowStarts: columnStarts, columnIndices: rowIndices } = pattern.transpose();
  const colors = newIntegers(n).fill(-1);
  // Shifted by one, so that columns without a colour need no test.
  const barredFor = newIntegers(n + 2).fill(-1);
  const palettes = new Map<number, Palette>();
  let count = 0;
  for (let k = 0; k < order.length; k++) {
    const j = order[k];
    if (columnStarts[j] === columnStarts[j + 1]) continue;
    const long: Palette[] = [];
    let color = 0;
    for (let f = columnStarts[j]; f < columnStarts[j + 1]; f++) {
      const i = rowIndices[f];
      const end = rowStarts[i + 1];
      if (end - rowStarts[i] <= LONG_ROW) {
        for (let e = rowStarts[i]; e < end; e++) barredFor[colors[columnIndices[e]] + 1] = j;
      } else {
        let palette = palettes.get(i);
        if (!palette) palettes.set(i, palette = { free: 0, above: new Set() });
        long.push(palette);
        color = Math.max(color, palette.free);
      }
    }
    while (barredFor[color + 1] === j || inAny(long, color)) color++;
    count = Math.max(count, color + 1);
    if (count > limit) break;
    colors[j] = color;
    for (const palette of long) {
      palette.above.add(color);
      while (palette.above.delete(palette.free)) palette.free++;
    }
  }
  free(barredFor);
  return count > limit ? undefined : { count, colors };
}

function inAny(palettes: Palette[], color: number): boolean {
  for (const palette of palettes) if (palette.above.has(color)) return true;
  return false;
}
