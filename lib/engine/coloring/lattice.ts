// Colourings of stencils on a box whose points are numbered in order. They are linear in the
// coordinates (Goldfarb and Toint, 1984), so they are guessed on one row and checked in one pass.

import { free, newIntegers } from "../../base/numeric/allocate.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import type { Coloring } from "./first_fit.ts";

/** The colours of a row are the bits of a word. */
const MOST_COLORS = 32;

/** Whether the columns of each row all differ in colour. Marks those that it meets. */
function fits(
  { rowStarts, columnIndices }: Pattern,
  colors: Int32Array,
  used: Uint8Array,
): boolean {
  for (let i = 0, e = 0; i + 1 < rowStarts.length; i++) {
    for (let seen = 0, end = rowStarts[i + 1]; e < end; e++) {
      const bit = 1 << colors[columnIndices[e]];
      if (seen & bit) return false;
      seen |= bit;
      used[columnIndices[e]] = 1;
    }
  }
  return true;
}

/** A colouring with as many colours as the widest row has entries, `count`, if a linear one is found. */
export function latticeColoring(pattern: Pattern, count: number): Coloring | undefined {
  const { shape: [m, n], rowStarts, columnIndices } = pattern;
  // Most rows of a stencil are full.
  if (count < 1 || count > MOST_COLORS || 2 * pattern.nnz < count * m) return undefined;
  let i = m >> 1;
  while (rowStarts[i + 1] - rowStarts[i] < count) i = (i + 1) % m;
  const row = [...columnIndices.subarray(rowStarts[i], rowStarts[i + 1])];
  // The lengths of a line and of a plane of the box are gaps within a row, and divide n.
  const gaps = new Set([n, ...row.flatMap((j) => row.map((k) => j - k))]);
  const strides = [...gaps].filter((gap) => gap > 1 && n % gap === 0).sort((a, b) => b - a);
  let tries = 4;
  for (const plane of strides.slice(0, 4)) {
    for (const line of strides.filter((gap) => plane % gap === 0).slice(0, 4)) {
      const choices = line === n ? 1 : plane === n ? count : count * count;
      for (let k = 0; k < choices && tries > 0; k++) {
        const [perLine, perPlane] = [k % count, Math.floor(k / count)];
        const colorOf = (j: number): number =>
          (j + perLine * Math.floor(j / line) + perPlane * Math.floor(j / plane)) % count;
        if (row.reduce((seen, j) => seen | 1 << colorOf(j), 0) >>> 0 !== 2 ** count - 1) continue;
        const [colors, used] = [newIntegers(n), new Uint8Array(n)];
        for (let j = 0; j < n;) {
          for (let color = colorOf(j), end = j + line; j < end; j++) {
            colors[j] = color;
            if (++color === count) color = 0;
          }
        }
        if (fits(pattern, colors, used)) {
          for (let j = 0; j < n; j++) if (!used[j]) colors[j] = -1;
          return { count, colors };
        }
        free(colors);
        tries--;
        break;
      }
    }
  }
}
