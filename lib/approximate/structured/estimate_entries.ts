// The entries on the pattern, from a sketch.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { timesRows } from "../../base/numeric/spectral.ts";
import { norm } from "../../base/numeric/vectors.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import { bestOf, candidatesOf, RowView } from "./candidate_estimates.ts";
import { choose, measure, type Measured } from "./choice.ts";
import type { ColoredSketch } from "./colored_sketch.ts";
import { sparsePart } from "./completion.ts";
import { type Deflation, Directions } from "./deflation.ts";

/** Far colours have removed nearly all the error if they leave this share, by so many entries of each probe. */
const [NEARLY_NOTHING, ENOUGH_SAMPLES] = [0.02, 15];

/** An estimate that has been chosen, with the X of its deflation where that took left products. */
export interface Choice extends Measured {
  X?: Float64Array;
}

/** The sketch itself, and where it shows low rank, the sketch less a sparse part. */
export function basesOf(sketch: ColoredSketch, symmetric: boolean): ColoredSketch[] {
  const sparse = sparsePart(sketch);
  if (!sparse) return [sketch];
  const mirrors = symmetric && sketch.pattern.isSymmetric()
    ? columnPositions(sketch.pattern)
    : undefined;
  return [
    sketch,
    sketch.less(mirrors ? sparse.map((value, e) => (value + sparse[mirrors[e]]) / 2) : sparse),
  ];
}

export function probingOf(sketch: ColoredSketch): Measured {
  return measure(candidatesOf(sketch)[0]);
}

/** Where far colours remove nearly all the error, what decays would drown any low rank that is left. */
export function isPastDeflation({ variance, calibrations, samples }: Measured): boolean {
  const { share } = calibrations.at(-1)!;
  return variance === 0 ||
    (share < NEARLY_NOTHING && samples > ENOUGH_SAMPLES * calibrations.length);
}

/** The best estimate for a symmetric A. */
export function chooseSymmetric(sketch: ColoredSketch): Choice {
  const plain = probingOf(sketch);
  if (isPastDeflation(plain)) return plain;
  const deflated = basesOf(sketch, true).flatMap((base) => {
    const directions = Directions.nystrom(base);
    return bestOf(candidatesOf(base, directions, directions.ranks())).map((each) => measure(each));
  });
  return choose([plain, ...deflated]);
}

/** Y·Cᵀ, row-major. With `signs`, that is Nyström's X. */
export function coordinates(
  sketch: ColoredSketch,
  { directions, rank }: Deflation,
  signs?: Float64Array,
): Float64Array {
  const [m] = sketch.pattern.shape;
  const [B, y] = [newDoubles(m * rank), new Float64Array(sketch.width)];
  for (let i = 0; i < m; i++) {
    timesRows(directions.C, sketch.row(i, y), rank, B.subarray(i * rank));
    for (let k = 0; signs && k < rank; k++) B[i * rank + k] *= signs[k];
  }
  return B;
}

/** In the units of the sketch. */
export interface SketchEstimate {
  values: Float64Array;
  errors: Float64Array;
  /** The right factor of the low-rank part. */
  X?: Float64Array;
}

export function estimateEntries(choice: Choice): SketchEstimate {
  const { sketch, deflation, calibrations } = choice;
  const { shape: [m], rowStarts, columnIndices, nnz } = sketch.pattern;
  const X = choice.X ?? (deflation && coordinates(sketch, deflation, deflation.directions.signs));
  // Of several probes that show no error, the last has the most colours, or one for each column.
  const exact = calibrations.findLastIndex(({ variance }) => variance === 0);
  const weights = calibrations.map(({ variance }, p) =>
    exact < 0 ? choice.variance / variance : +(p === exact)
  );
  const [values, errors, view] = [
    sketch.sparse?.slice() ?? newDoubles(nnz),
    newDoubles(nnz),
    new RowView(sketch),
  ];
  const { residual, b } = view;
  for (let i = 0; i < m; i++) {
    if (rowStarts[i] === rowStarts[i + 1]) continue;
    view.take(i, deflation);
    for (let p = 0; p < weights.length; p++) {
      if (weights[p] === 0) continue;

      for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
        const j = columnIndices[e], l = sketch.cell(p, j);
        const low = deflation ? deflation.product(b, residual, l, X!, j * deflation.rank) : 0;
        values[e] += weights[p] * (low + sketch.sign(p, j) * residual[l]);
      }
      choice.model.forEachVariance(
        p,
        i,
        view,
        (e, variance) => errors[e] += weights[p] ** 2 * variance,
      );
    }
    // Sums and differences of products carry the rounding of the whole row.
    const rounding = 2 * Number.EPSILON * norm(view.y);
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      errors[e] = Math.sqrt(errors[e]) + rounding;
    }
  }
  return { values, errors, X };
}
