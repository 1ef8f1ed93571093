// Algorithm 2 of Musco and Ramesh, with the numbers of its lines. It uses only what the package
// exports, so to change it, copy this file and import those names from "@sparsepeel/sparsepeel".

import * as operators from "../base/operator/adapters/operators.ts";
import type { Operator } from "../base/operator/operator.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { degeneracy } from "./degeneracy.ts";
import { recoverLines } from "./recover_lines.ts";
import { schedule } from "./schedule.ts";
import { gaussianSketch, mask, random } from "./sketch.ts";

/** What may be changed of Algorithm 2. */
export interface ApproximateOptions {
  /** The error is to be at most 1 + ε times the best. Default 0.1. */
  epsilon?: number;
  /** The probability that it may be more. Default 0.1. */
  delta?: number;
  /** The same seed gives the same sketches. Default 0. */
  seed?: number;
  /** Makes the queries. By default `gaussianSketch`. */
  sketch?: typeof gaussianSketch;
  /** The most unknowns of a line that is solved. By default 4d, for the degeneracy d. */
  threshold?: number;
  /** The q of the paper, in place of the one that ε and δ give. */
  queriesPerStep?: number;
  /** With false, a step sees the solved lines, and takes off their estimates. Default true. */
  masked?: boolean;
}

/** Approximates any matrix on the pattern S. */
export async function approximate(
  operator: Operator,
  S: Pattern,
  options: ApproximateOptions = {},
): Promise<{ matrix: SparseMatrix; queries: number; rounds: number }> {
  const { epsilon = 0.1, delta = 0.1, seed = 0, sketch = gaussianSketch, masked = true } = options;
  const [A, draw, [m, n]] = [operators.counted(operator), random(seed), S.shape];

  // Line 1. The 1e-9 keeps rounding from adding a query to a q that is whole.
  const s = options.threshold ?? 4 * degeneracy(S);
  const q = options.queriesPerStep ?? Math.ceil(s / (epsilon * delta / 2) + s + 1 - 1e-9);
  const steps = schedule(S, s); // lines 2 to 4, 6, 7 and 9
  if (!steps.complete) throw new RangeError(`The threshold ${s} is below the degeneracy`);
  const B = SparseMatrix.zeros(S); // line 13

  // No query depends on a product, so they may be asked step by step. A side that has nothing to
  // learn in some round has no step, and its q products are saved.
  for (const step of steps) {
    const isRows = step.side === "rows";
    const fresh = sketch(isRows ? n : m, q, { seed: draw.integer(2 ** 48) });
    const Z = masked ? mask(fresh, step.solved) : fresh; // lines 5 and 8
    const Y = isRows ? await A.matmat(Z) : await A.rmatmat(Z); // line 12
    recoverLines(B, step, Z, Y, { pseudoinverse: true }); // lines 15 to 22
  }
  return { matrix: B, queries: A.queries, rounds: steps.rounds }; // line 24
}
