// From the chosen estimate and the rows that were read to an approximation.

import { takeColumns } from "../../base/numeric/dense.ts";
import { timesRows } from "../../base/numeric/spectral.ts";
import { addRow, dot, norm } from "../../base/numeric/vectors.ts";
import { withBlocks } from "../../base/operator/blocks.ts";
import type { BlockOperator } from "../../base/operator/operator.ts";
import { checkedMap } from "../../base/operator/product.ts";
import type { Answer, ColorBlock, UnitBlock } from "../../base/operator/query_block.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { weightedMean } from "../../engine/decode/mirror.ts";
import type { Assessed } from "../approximation_result.ts";
import { allowForNoise } from "../noise_floor.ts";
import { outsideMass } from "./collisions.ts";
import type { ColoredSketch, Probe, Split } from "./colored_sketch.ts";
import { type Choice, estimateEntries, type SketchEstimate } from "./estimate_entries.ts";

/** Mass below this share of the entries is rounding, which does not decay. */
const ROUNDING = 1e-13;

/** The colours lie far enough apart to speak of decay if they leave at most this share of the variance. */
export const DECAY = 0.3;

/** The queries of a check block and their products, one by one. */
export function columnsOfCheck(check?: Answer): Split[] {
  const count = check?.block.count ?? 0;
  return Array.from(
    { length: count },
    (_, k) => ({ z: takeColumns(check!.z, count, k, 1), y: takeColumns(check!.y, count, k, 1) }),
  );
}

export function probeOf({ block, y }: Answer, splits: Split[], check?: Split): Probe {
  return { block: block as ColorBlock, y, splits, check };
}

/** L = Y·Cᵀ·Xᵀ. It holds on to the products. */
function lowRankOf(
  { sketch, deflation }: Choice,
  X: Float64Array,
  symmetric: boolean,
): BlockOperator {
  const { rank, directions: { C } } = deflation!;
  const { width: q, unit, pattern: { shape } } = sketch;
  const matvec = checkedMap(shape[1], (x) => {
    const [t, u, row] = [rank, q, q].map((length) => new Float64Array(length));
    x.forEach((xj, j) => addRow(t, 0, xj, X, j * rank, rank));
    t.forEach((tk, k) => addRow(u, 0, tk, C, k * q, q));
    return new Float64Array(shape[0]).map((_, i) => unit * dot(sketch.row(i, row), u));
  });
  const rmatvec = checkedMap(shape[0], (y) => {
    const [t, out] = [new Float64Array(rank), new Float64Array(shape[1])];
    timesRows(C, sketch.project(y), rank, t);
    timesRows(X, t, out.length, out);
    return out.map((value) => value * unit);
  });
  return withBlocks({ shape, symmetric, matvec, rmatvec });
}

/** Mirror entries have errors of their own, so their weighted mean is better than both. */
function averageMirrors(pattern: Pattern, { values, errors }: SketchEstimate): void {
  columnPositions(pattern).forEach((mirror, e) => {
    if (mirror <= e) return;
    const [a, b] = [errors[e], errors[mirror]];
    values[e] = values[mirror] = weightedMean(values[e], a, values[mirror], b);
    errors[e] = errors[mirror] = a && b && a * (b / Math.hypot(a, b));
  });
}

/** Writes the entries that unit vectors have read, and returns the norm of what they show outside the pattern. */
function placeReads(
  pattern: Pattern,
  values: Float64Array,
  { block, y }: Answer,
  symmetric: boolean,
): number {
  const { lines, count } = block as UnitBlock;
  const outside = y.slice();
  let mass = 0;
  for (const isMirror of symmetric ? [false, true] : [false]) {
    const { rowStarts, columnIndices } = isMirror ? pattern.transpose() : pattern;
    const positions = isMirror ? columnPositions(pattern) : undefined;
    outside.set(y);
    lines.forEach((i, k) => {
      for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
        values[positions?.[e] ?? e] = y[columnIndices[e] * count + k];
        outside[columnIndices[e] * count + k] = 0;
      }
      if (isMirror) outside.fill(0, i * count, (i + 1) * count);
    });
    mass = Math.hypot(mass, norm(outside));
  }
  return mass;
}

/** What the products of a structured approximation come to. `sketch` is the plain one. */
export function assess(
  pattern: Pattern,
  { symmetric, noise }: { symmetric: boolean; noise: number },
  reads: Answer | undefined,
  probed?: { sketch: ColoredSketch; choice: Choice },
): Assessed {
  let [values, errors]: Float64Array[] = [0, 1].map(() =>
    new Float64Array(probed ? 0 : pattern.nnz)
  );
  let outside = 0;
  let structure = { decay: false, rank: 0 };
  let lowRank: BlockOperator | undefined;
  if (probed) {
    const { sketch, sketch: { unit, pattern: rest }, choice } = probed;
    const estimate = estimateEntries(choice);
    const { seen, hidden } = outsideMass(sketch, estimate, sketch.probes[0].check);
    outside = unit * Math.sqrt(seen + hidden);
    if (symmetric && rest.isSymmetric()) averageMirrors(rest, estimate);
    [values, errors] = [estimate.values, estimate.errors].map((numbers) => {
      for (let e = 0; e < numbers.length; e++) numbers[e] *= unit;
      return reads ? new SparseMatrix(rest, numbers).restrict(pattern).values : numbers;
    });
    const isRounding = (loudness: number): boolean =>
      unit * Math.sqrt(loudness) <= ROUNDING * norm(values);
    const decay = choice.calibrations.some(({ share }, p) =>
      share < DECAY && !isRounding(choice.loudness[p])
    );
    structure = { decay, rank: choice.deflation?.rank ?? 0 };
    if (estimate.X) lowRank = lowRankOf(choice, estimate.X, symmetric);
  }
  if (reads) outside = Math.hypot(outside, placeReads(pattern, values, reads, symmetric));
  for (const answer of [...reads ? [reads] : [], ...probed?.sketch.probes ?? []]) {
    allowForNoise(pattern, errors, answer, noise, symmetric && answer === reads);
  }
  const isUntested = probed?.choice.samples === 0 &&
    probed.sketch.probes.every(({ block }) =>
      block.colors.filter((color) => color >= 0).length > block.count
    );
  return {
    values,
    errors,
    isUntested,
    bestError: outside,
    patternError: norm(errors),
    structure,
    lowRank,
  };
}
