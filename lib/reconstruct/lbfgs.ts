// Limited-memory BFGS (Liu and Nocedal, 1989), with a diagonal preconditioner and a fixed number of evaluations.

import { addScaled, dot } from "../base/numeric/vectors.ts";

/** The steps that are remembered, as in SciPy. */
const MEMORY = 10;
/** A step must gain this share of what its slope promises. */
const SUFFICIENT = 1e-4;

type Objective = (z: Float64Array) => Promise<[value: number, slope: Float64Array]>;
interface Step {
  move: Float64Array;
  change: Float64Array;
}

function direction(slope: Float64Array, steps: Step[], curvatures: Float64Array): Float64Array {
  const d = slope.map((g) => -g);
  const weights = steps.map(({ move, change }) => {
    const weight = dot(move, d) / dot(move, change);
    addScaled(d, -weight, change);
    return weight;
  });
  const [last] = steps;
  const size = last
    ? dot(last.move, last.change) / dot(last.change, last.change.map((y, i) => y / curvatures[i]))
    : 1;
  for (let i = 0; i < d.length; i++) d[i] *= size / curvatures[i];
  for (let k = steps.length - 1; k >= 0; k--) {
    const { move, change } = steps[k];
    addScaled(d, weights[k] - dot(change, d) / dot(move, change), move);
  }
  return d;
}

/** The best point that so many evaluations find. `curvatures` is about the diagonal of the Hessian. */
export async function minimize(
  objective: Objective,
  z: Float64Array,
  curvatures: Float64Array,
  evaluations: number,
): Promise<Float64Array> {
  let [value, slope] = await objective(z);
  let [steps, move] = [[] as Step[], direction(slope, [], curvatures)];
  for (let count = 1; count < evaluations && dot(move, slope) < 0; count++) {
    const trial = z.map((zi, i) => zi + move[i]);
    const [[next, nextSlope], promised] = [await objective(trial), dot(move, slope)];
    if (!(next <= value + SUFFICIENT * promised)) {
      // Go to the least point of the parabola, but not too far back at once.
      const share = Math.max(0.1, promised / (2 * (promised + value - next)) || 0);
      move = move.map((m) => share * m);
      continue;
    }
    const change = nextSlope.map((g, i) => g - slope[i]);
    if (dot(move, change) > 0) steps = [{ move, change }, ...steps].slice(0, MEMORY);
    [z, value, slope] = [trial, next, nextSlope];
    move = direction(slope, steps, curvatures);
  }
  return z;
}
