// A stated noise is a floor under every error bar. A fit's residuals show the noise by themselves,
// but a line that is read with one product has none.

import { takeColumns } from "../base/numeric/dense.ts";
import { norm } from "../base/numeric/vectors.ts";
import type { Answer, QueryBlock } from "../base/operator/query_block.ts";
import { columnPositions } from "../base/sparse/lines.ts";
import type { Pattern } from "../base/sparse/pattern.ts";

/** What lies outside the pattern is the noise alone if its mean square is within this factor of the stated one. */
const ALIKE = 2;

/** The lines that a block reads whole, each with its query. */
function linesRead(block: QueryBlock): [line: number, query: number][] {
  if (block.kind === "units") return Array.from(block.lines, (line, k) => [line, k]);
  if (block.kind !== "colors" || (block.repeats ?? 1) > 1) return [];
  const lone = new Int32Array(block.count).fill(-1);
  block.colors.forEach((color, j) => color >= 0 && (lone[color] = lone[color] === -1 ? j : -2));
  return Array.from(lone, (line, k): [number, number] => [line, k]).filter(([line]) => line >= 0);
}

/**
 * Raises the errors of the entries that some products have read directly. The noise of a product may be
 * spread evenly, or follow the size of each number. Unless the rest of it shows the first, both are allowed for.
 */
export function allowForNoise(
  pattern: Pattern,
  errors: Float64Array,
  { block, y }: Pick<Answer, "block" | "y">,
  noise: number,
  symmetric: boolean,
): void {
  for (const [line, k] of noise > 0 ? linesRead(block) : []) {
    const product = takeColumns(y, block.count, k, 1),
      even = noise * norm(product) / Math.sqrt(product.length);
    for (const isColumn of symmetric ? [true, false] : [block.side === "right"]) {
      const { rowStarts, columnIndices } = isColumn ? pattern.transpose() : pattern;
      const [first, end, rest] = [rowStarts[line], rowStarts[line + 1], product.slice()];
      for (let e = first; e < end; e++) rest[columnIndices[e]] = 0;
      const share = (norm(rest) / even) ** 2 / (rest.length - end + first);
      for (let e = first; e < end; e++) {
        const own = share > 1 / ALIKE && share < ALIKE
          ? 0
          : noise * Math.abs(product[columnIndices[e]]);
        const at = isColumn ? columnPositions(pattern)[e] : e;
        errors[at] = Math.max(errors[at], even, own);
      }
    }
  }
}
