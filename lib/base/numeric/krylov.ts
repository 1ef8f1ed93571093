// One cycle of CG and of GMRES. The caller restarts them from the true residual.

import { free } from "./allocate.ts";
import { addScaled, dot, norm } from "./vectors.ts";

/** A square system with a preconditioner. */
export interface System {
  multiply(x: Float64Array): Float64Array;
  precondition(r: Float64Array): Float64Array;
}

/** Moves towards ‖b − Ax‖ ≤ goal. It returns x, or nothing if it breaks down, and its iterations. */
export type Cycle = (
  system: System,
  b: Float64Array,
  goal: number,
  most: number,
) => [x: Float64Array | undefined, iterations: number];

/**
 * Conjugate gradients, which improve x and its residual r in place. Before each step they yield r's
 * preconditioned square, so the caller decides when to stop. They end if the matrix is not positive definite.
 */
export function* conjugateSteps(
  system: System,
  x: Float64Array,
  r: Float64Array,
): Generator<number> {
  let direction: Float64Array = new Float64Array(x.length);
  for (let previous = Infinity;;) {
    const z = system.precondition(r);
    const current = dot(r, z);
    yield current;
    addScaled(z, current / previous, direction);
    free(direction);
    [direction, previous] = [z, current];
    const image = system.multiply(direction);
    const curvature = dot(direction, image);
    if (!(curvature > 0 && current > 0)) return;
    addScaled(x, current / curvature, direction);
    addScaled(r, -current / curvature, image);
    free(image);
  }
}

/** Conjugate gradients. They break down on a matrix that is not positive definite. */
export const conjugateGradients: Cycle = (system, b, goal, most) => {
  const [x, r] = [new Float64Array(b.length), b.slice()];
  let iterations = 0;
  for (const _ of conjugateSteps(system, x, r)) {
    if (!(iterations < most && norm(r) > goal)) return [x, iterations];
    iterations++;
  }
  return [undefined, iterations];
};

/** GMRES with Givens rotations, preconditioned from the right. It breaks down if A is singular. */
export const gmres: Cycle = ({ multiply, precondition }, b, goal, most) => {
  const g = [norm(b)];
  const basis = [b.map((value) => value / g[0])];
  const columns: number[][] = [];
  const rotations: [cos: number, sin: number][] = [];
  for (let k = 0; k < most && Math.abs(g[k]) > goal; k++) {
    const w = multiply(precondition(basis[k]));
    const h = basis.map((v) => {
      const overlap = dot(v, w);
      addScaled(w, -overlap, v);
      return overlap;
    });
    const length = norm(w);
    basis.push(w.map((value) => value / length));
    rotations.forEach(([c, s], i) =>
      [h[i], h[i + 1]] = [c * h[i] + s * h[i + 1], c * h[i + 1] - s * h[i]]
    );
    const pivot = Math.hypot(h[k], length);
    if (!(pivot > 0)) return [undefined, k];
    const [c, s] = [h[k] / pivot, length / pivot];
    rotations.push([c, s]);
    [h[k], g[k], g[k + 1]] = [pivot, c * g[k], -s * g[k]];
    columns.push(h);
  }
  const x = new Float64Array(b.length);
  for (let k = columns.length - 1; k >= 0; k--) {
    const y = g[k] / columns[k][k];
    for (let i = 0; i < k; i++) g[i] -= y * columns[k][i];
    addScaled(x, y, basis[k]);
  }
  return [precondition(x), columns.length];
};
