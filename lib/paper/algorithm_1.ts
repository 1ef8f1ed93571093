// Algorithm 1 of Musco and Ramesh, with the numbers of its lines. It uses only what the package
// exports, so to change it, copy this file and import those names from "@sparsepeel/sparsepeel".

import * as operators from "../base/operator/adapters/operators.ts";
import type { Operator } from "../base/operator/operator.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { degeneracy } from "./degeneracy.ts";
import { recoverLines } from "./recover_lines.ts";
import { schedule } from "./schedule.ts";
import { gaussianSketch, random } from "./sketch.ts";

/** What may be changed of Algorithm 1. */
export interface RecoverOptions {
  /** The same seed gives the same sketches. Default 0. */
  seed?: number;
  /** Makes the queries. By default `gaussianSketch`. */
  sketch?: typeof gaussianSketch;
  /** The queries on each side beyond the threshold. Default 0. */
  spare?: number;
  /** The most unknowns of a line that is solved. By default the degeneracy d. */
  threshold?: number;
}

/** Recovers a matrix that has the pattern S, from 2d products. */
export async function recover(
  operator: Operator,
  S: Pattern,
  options: RecoverOptions = {},
): Promise<{ matrix: SparseMatrix; queries: number; rounds: number }> {
  const { seed = 0, sketch = gaussianSketch, spare = 0 } = options;
  const [A, draw, [m, n]] = [operators.counted(operator), random(seed), S.shape];

  const d = options.threshold ?? degeneracy(S); // line 1
  const steps = schedule(S, d); // lines 5 to 7, 11 and 16, which need no product
  if (!steps.complete) throw new RangeError(`The threshold ${d} is below the degeneracy`);

  const W = sketch(m, d + spare, { seed: draw.integer(2 ** 48) }); // line 2
  const Z = sketch(n, d + spare, { seed: draw.integer(2 ** 48) });
  const [L, R] = [await A.rmatmat(W), await A.matmat(Z)]; // line 3
  const B = SparseMatrix.zeros(S); // line 4

  // Each fit first takes off what is known, which is line 18, and writes only its own support.
  for (const step of steps) {
    if (step.side === "rows") recoverLines(B, step, Z, R, { pseudoinverse: true }); // lines 8 to 10
    else recoverLines(B, step, W, L, { pseudoinverse: true }); // lines 13 to 15
  }
  return { matrix: B, queries: A.queries, rounds: steps.rounds }; // line 20
}
