// The joint solve: B on the pattern that minimises ‖BZ − AZ‖² + ‖BᵀW − AᵀW‖².

import { addRow, addScaled } from "../../base/numeric/add.ts";
import { newDoubles } from "../../base/numeric/allocate.ts";
import { distance, maxAbs, norm } from "../../base/numeric/norm.ts";
import type { Answer } from "../../base/operator/query_block.ts";
import { expandRows } from "../../base/sparse/compress.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { cgls, type LeastSquares, squaresOf } from "../../engine/decode/cgls.ts";
import type { Estimate } from "../../engine/decode/step_work.ts";
import { spareEquations, sumOverLines } from "./spare_equations.ts";

export interface JointEstimate extends Estimate {
  errors: Float64Array;
  iterations: number;
  converged: boolean;
}

export interface JointOptions {
  /** Keeps B symmetric. */
  symmetric: boolean;
  maxIterations: number;
  /** Values to start from, if they fit the products far better than zero does. */
  guess: Float64Array;
  pause(): Promise<void> | void;
}

/** The equations of one side. Entry e lies in line `line[e]` and meets query row `cross[e]`. */
interface Equations {
  line: Int32Array;
  cross: Int32Array;
  q: number;
  z: Float64Array;
  residual: Float64Array;
  /** The products of the search direction. */
  image: Float64Array;
}

function apply({ line, cross, q, z, image }: Equations, x: Float64Array): void {
  image.fill(0);
  for (let e = 0; e < x.length; e++) addRow(image, line[e] * q, x[e], z, cross[e] * q, q);
}

/** Adds, for each entry, the dot product of its query row with its row of `vectors`. */
function addDots(
  { cross, q, z }: Equations,
  vectors: Float64Array,
  rows: Int32Array,
  out: Float64Array,
): void {
  for (let e = 0; e < out.length; e++) {
    const [from, at] = [cross[e] * q, rows[e] * q];
    let dot = 0;
    for (let k = 0; k < q; k++) dot += z[from + k] * vectors[at + k];
    out[e] += dot;
  }
}

/**
 * Approximate standard errors. An entry's variance is (‖r‖² + ‖r′‖²)/(u + u′)², in the residuals
 * and the spare equations of its two lines. With one side alone that is the usual estimate.
 */
function standardErrors(pattern: Pattern, sides: (Equations | undefined)[]): Float64Array {
  const spare = sumOverLines(pattern, spareEquations(pattern, sides.map((side) => side?.q ?? 0)));
  const squares = sides.map((side, s) =>
    newDoubles(pattern.shape[s])
      .map((_, i) => side ? norm(side.residual, i * side.q, (i + 1) * side.q) ** 2 : 0)
  );
  return sumOverLines(pattern, squares).map((x, e) =>
    spare[e] < 0.5 ? NaN : Math.sqrt(x) / spare[e]
  );
}

/**
 * Solves by CGLS with a diagonal preconditioner. `answers` has the products for the rows, and
 * those for the columns.
 */
export async function solveJointly(
  pattern: Pattern,
  answers: [forRows: Answer | undefined, forColumns: Answer | undefined],
  { symmetric, maxIterations, guess, pause }: JointOptions,
): Promise<JointEstimate> {
  const { nnz } = pattern;
  const indices = [expandRows(pattern.rowStarts), pattern.columnIndices];
  const scale = Math.max(0, ...answers.map((answer) => answer ? maxAbs(answer.y) : 0)) || 1;
  const bySide = answers.slice(0, symmetric ? 1 : 2).map((answer, s): Equations | undefined => {
    if (!answer) return undefined;
    const { z, y, block: { count: q } } = answer;
    const [residual, image] = [y.map((value) => value / scale), newDoubles(y.length)];
    return { line: indices[s], cross: indices[1 - s], q, z, residual, image };
  });
  const sides = bySide.filter((side) => side !== undefined);
  const mirrored = (x: Float64Array): Float64Array => {
    const mirrors = symmetric && columnPositions(pattern);
    return mirrors ? x.map((value, e) => (value + x[mirrors[e]]) / 2) : x;
  };

  let diagonal: Float64Array = newDoubles(nnz);
  for (const side of sides) addDots(side, side.z, side.cross, diagonal);
  diagonal = mirrored(diagonal);
  const system: LeastSquares = {
    groups: sides,
    diagonal,
    apply: (direction) => sides.forEach((side) => apply(side, direction)),
    gradient() {
      const gradient = newDoubles(nnz);
      for (const side of sides) addDots(side, side.residual, side.line, gradient);
      return mirrored(gradient);
    },
  };
  const size = (): number => Math.sqrt(squaresOf(system, "residual"));
  const [values, start] = [newDoubles(nnz), size()];
  const scaled = mirrored(guess.map((value) => value / scale));
  for (const side of sides) apply(side, scaled);
  if (Math.hypot(...sides.map((side) => distance(side.image, side.residual))) < 1e-3 * start) {
    values.set(scaled);
    for (const { residual, image } of sides) addScaled(residual, -1, image);
  }
  let [iterations, converged] = [0, false];
  for (const slope of cgls(system, values)) {
    const residual = size();
    converged = Math.sqrt(slope) <= 1e-7 * residual || residual <= 1e-14 * start;
    if (converged || iterations === maxIterations) break;
    iterations++;
    await pause();
  }
  return {
    values: values.map((value) => value * scale),
    errors: standardErrors(pattern, bySide).map((value) => value * scale),
    iterations,
    converged,
  };
}
