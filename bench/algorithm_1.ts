// Algorithm 1 as docs/reference/workbench.md prints it. A test holds the two together.

import {
  degeneracy,
  gaussianSketch,
  type Operator,
  operators,
  type Pattern,
  recoverLines,
  schedule,
  SparseMatrix,
} from "sparsepeel";

export async function algorithm1(
  anyOperator: Operator,
  S: Pattern,
): Promise<{ B: SparseMatrix; queries: number }> {
  const A = operators.counted(anyOperator);
  const [m, n] = S.shape, d = degeneracy(S), B = SparseMatrix.zeros(S);
  const [Z, W] = [gaussianSketch(n, d), gaussianSketch(m, d, { seed: 1 })];
  const [R, L] = [await A.matmat(Z), await A.rmatmat(W)];
  for (const step of schedule(S, d)) {
    if (step.side === "rows") recoverLines(B, step, Z, R);
    else recoverLines(B, step, W, L);
  }
  return { B, queries: A.queries };
}
