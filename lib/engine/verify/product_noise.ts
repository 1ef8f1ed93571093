// How large the error in each number of a product is.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { maxAbs } from "../../base/numeric/vectors.ts";
import type { ColorBlock, Queries } from "../../base/operator/query_block.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { forEachAlone } from "../decode/cells.ts";
import { rowNorms } from "./row_norms.ts";

/** The variance of a rounded sum, in squared units of rounding: that of its last rounding, and that of each term. */
const [LAST_ROUNDING, EACH_TERM] = [0.15, 1 / 24];

/** The sources of error in the products of a run. */
export interface Noise {
  /** The unit of rounding. It acts on the terms that a query picks out of a line. */
  rounding: number;
  /** Relative noise. On the right it follows the whole row, whatever the query leaves out. */
  relative: number;
  /** Noise that is spread evenly over a product, against its typical entry. */
  even: number;
  /** For each row, an error that is in every right product. */
  floors?: Float64Array;
}

export const EXACT: Noise = { rounding: Number.EPSILON, relative: 0, even: 0 };

/**
 * The error of one number of a product: a sum of that `size` and so many terms, in a row with that `floor`.
 * `level` is a usual number of the product, and `usual` a usual entry of the row.
 */
function errorOfProduct(
  { rounding, relative, even }: Noise,
  floor: number,
  size: number,
  level: number,
  terms = 1,
  usual = 0,
): number {
  const rounded = rounding * Math.sqrt(LAST_ROUNDING + terms * EACH_TERM) * size;
  return floor + even * level + Math.max(rounded, relative * Math.max(size, usual));
}

/** The standard error of each number in the products of B with some queries. */
export function productErrors(B: SparseMatrix, { block, z }: Queries, noise: Noise): Float64Array {
  const isRight = block.side === "right";
  const { shape: [lines], rowStarts: starts, columnIndices: crossing } = isRight
    ? B.pattern
    : B.pattern.transpose();
  const positions = isRight ? undefined : columnPositions(B.pattern);
  const colors = block.kind === "colors" ? block.colors : undefined;
  const { count: q } = block;
  const { values } = B;
  const errors = newDoubles(lines * q);
  const [sums, squares, terms, totals] = [0, 1, 2, 3].map(() => new Float64Array(q));
  const largest = noise.even && maxAbs(values);
  for (let i = 0; i < lines; i++) {
    const start = starts[i], end = starts[i + 1];
    // Each line is taken in its own unit, so that no square overflows.
    let unit = 0, lineSquare = 0;
    for (let e = start; e < end; e++) {
      unit = Math.max(unit, Math.abs(values[positions ? positions[e] : e]));
    }
    for (let e = start; e < end && unit > 0; e++) {
      const a = values[positions ? positions[e] : e] / unit;
      const j = crossing[e];
      lineSquare += a * a;
      if (!colors) {
        for (let k = 0; k < q; k++) {
          const term = a * z[j * q + k];
          sums[k] += term, squares[k] += term * term;
        }
      } else if (colors[j] >= 0) {
        sums[colors[j]] += a, squares[colors[j]] += a * a, terms[colors[j]]++;
      }
    }
    const usual = isRight && unit > 0 ? Math.sqrt(lineSquare / (end - start)) : 0;
    // A Gaussian query moves some variables far, and truncation grows with the square.
    const floor = isRight && noise.floors ? noise.floors[i] * (colors ? 1 : 2) : 0;
    for (let k = 0; k < q; k++) {
      const size = Math.max(Math.abs(sums[k]), Math.sqrt(squares[k]));
      errors[i * q + k] = floor +
        unit * errorOfProduct(noise, 0, size, 0, colors ? terms[k] : end - start, usual);
      if (largest) totals[k] += (sums[k] * (unit / largest)) ** 2;
      sums[k] = squares[k] = terms[k] = 0;
    }
  }
  for (let at = 0; largest && at < errors.length; at++) {
    errors[at] += noise.even * largest * Math.sqrt(totals[at % q] / lines);
  }
  return errors;
}

/** Visits each entry that a block of colours reads alone, with its cell and the error of that reading. */
export function forEachReading(
  B: SparseMatrix,
  block: ColorBlock,
  noise: Noise,
  visit: (entry: number, cell: number, error: number) => void,
): void {
  const { pattern, values } = B;
  const { shape, rowStarts, columnIndices } = pattern;
  const isRight = block.side === "right";
  const productNorms = new Float64Array(block.count);
  for (let i = 0; noise.even > 0 && i < shape[0]; i++) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const color = block.colors[isRight ? columnIndices[e] : i];
      if (color >= 0) productNorms[color] = Math.hypot(productNorms[color], values[e]);
    }
  }

  const norms = rowNorms(pattern, values);
  forEachAlone(pattern, block, (e, line, color) => {
    const usual = isRight ? norms[line] / Math.sqrt(rowStarts[line + 1] - rowStarts[line]) : 0;
    const floor = isRight ? noise.floors?.[line] ?? 0 : 0;
    const level = productNorms[color] / Math.sqrt(shape[isRight ? 0 : 1]);
    const error = errorOfProduct(noise, floor, Math.abs(values[e]), level, 1, usual);
    visit(e, line * block.count + color, error);
  });
}
