// The method "joint": all the entries from one least-squares problem, with their standard errors.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { addScaled, distance, norm } from "../../base/numeric/vectors.ts";
import type { Answer } from "../../base/operator/query_block.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { type Equations, JointSystem } from "../../engine/decode/joint_system.ts";
import type { Assessed } from "../approximation_result.ts";
import { spareEquations, sumOverLines } from "./spare_equations.ts";

export interface JointOptions {
  /** Keeps B symmetric. */
  symmetric: boolean;
  maxIterations: number;
  /** Values to start from, if they fit the products far better than zero does. */
  guess: Float64Array;
  pause(): Promise<void> | void;
}

/**
 * Approximate standard errors. An entry's variance is (‖r‖² + ‖r′‖²)/(u + u′)², in the residuals
 * and the spare equations of its two lines. With one side alone that is the usual estimate.
 */
function standardErrors(pattern: Pattern, sides: (Equations | undefined)[]): Float64Array {
  const spare = sumOverLines(pattern, spareEquations(pattern, sides.map((side) => side?.q ?? 0)));
  const squares = sides.map((side, s) => {
    const ofLines = newDoubles(pattern.shape[s]);
    side?.lines.forEach((i, k) =>
      ofLines[i] = norm(side.residual, k * side.q, (k + 1) * side.q) ** 2
    );
    return ofLines;
  });
  return sumOverLines(pattern, squares).map((x, e) =>
    spare[e] < 0.5 ? NaN : Math.sqrt(x) / spare[e]
  );
}

/** `answers` has the products for the rows, and those for the columns. */
export async function solveJointly(
  pattern: Pattern,
  answers: [forRows: Answer | undefined, forColumns: Answer | undefined],
  { symmetric, maxIterations, guess, pause }: JointOptions,
): Promise<Assessed> {
  const system = new JointSystem({ pattern, symmetric }, answers, newDoubles(pattern.nnz));
  const [{ sides, numbers, values }, scale] = [system, system.rescale()];
  const size = (): number => Math.sqrt(system.squares("residual"));
  const [x, guessed, start] = [newDoubles(system.count), newDoubles(system.count), size()];
  numbers.forEach((number, e) => guessed[number] = guess[e] / scale);
  system.apply(guessed);
  if (Math.hypot(...sides.map((side) => distance(side.image, side.residual))) < 1e-3 * start) {
    x.set(guessed);
    for (const { residual, image } of sides) addScaled(residual, -1, image);
  }
  let [iterations, converged] = [0, false];
  for (const slope of system.steps(x)) {
    const residual = size();
    converged = Math.sqrt(slope) <= 1e-7 * residual || residual <= 1e-14 * start;
    if (converged || iterations === maxIterations) break;
    iterations++;
    await pause();
  }
  system.store(x, scale);
  const errors = standardErrors(pattern, system.bySide).map((error) => error * scale);
  return { values, errors, iterations, converged };
}
