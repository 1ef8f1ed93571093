// Least squares by conjugate gradients on the normal equations (CGLS), with a diagonal preconditioner.

import { addScaled } from "../../base/numeric/add.ts";
import { newDoubles } from "../../base/numeric/allocate.ts";
import { dot } from "../../base/numeric/norm.ts";

/** A system M·x ≈ b, whose equations come in groups. */
export interface LeastSquares {
  /** For each group, b − M·x at the start, and room for M times a direction. */
  groups: { residual: Float64Array; image: Float64Array }[];
  /** The diagonal of MᵀM. */
  diagonal: Float64Array;
  /** Sets the images to M·direction. */
  apply(direction: Float64Array): void;
  /** Mᵀ times the residuals. */
  gradient(): Float64Array;
}

/** The sum of the squares of all the residuals, or of all the images. */
export function squaresOf({ groups }: LeastSquares, part: "residual" | "image"): number {
  return groups.reduce((sum, group) => sum + dot(group[part], group[part]), 0);
}

/**
 * Improves x in place, and keeps the residuals up to date. Before each step it yields the square of the
 * preconditioned gradient, so the caller decides when to stop. If that is NaN, so is x, and it ends.
 */
export function* cgls(system: LeastSquares, x: Float64Array): Generator<number> {
  const { groups, diagonal } = system;
  const direction = newDoubles(x.length);
  for (let previous = Infinity;;) {
    const gradient = system.gradient();
    let slope = 0;
    for (let k = 0; k < x.length; k++) slope += gradient[k] * gradient[k] / diagonal[k];
    if (Number.isNaN(slope)) return void x.fill(NaN);
    yield slope;
    for (let k = 0; k < x.length; k++) {
      direction[k] = gradient[k] / diagonal[k] + slope / previous * direction[k];
    }
    system.apply(direction);
    const stride = slope / squaresOf(system, "image");
    addScaled(x, stride, direction);
    for (const { residual, image } of groups) addScaled(residual, -stride, image);
    previous = slope;
  }
}
