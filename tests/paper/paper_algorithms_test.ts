// The paper's two algorithms, written from the exports of mod.ts alone.

import assert from "node:assert/strict";
import {
  approximate,
  degeneracy,
  gaussianSketch,
  mask,
  patterns,
  planRecovery,
  recoverVector,
  schedule,
  SparseMatrix,
} from "sparsepeel";

/** Solves the lines of a step from their products, less the part that is known, and writes them into B. */
function solveStep(B, step, sketch, products, known) {
  known?.data.forEach((value, k) => products.data[k] -= value);
  for (const line of step.lines) {
    const support = step.support(line);
    const { values } = recoverVector(sketch, products.pick(line, null), support);
    support.forEach((other, k) => {
      B.values[
        step.side === "rows" ? B.pattern.indexOf(line, other) : B.pattern.indexOf(other, line)
      ] = values[k];
    });
  }
}

function algorithm1(A, S, seed) {
  const [d, B] = [degeneracy(S), new SparseMatrix(S, new Float64Array(S.nnz))];
  const [Z, W] = [1, 0].map((axis) => gaussianSketch(S.shape[axis], d, { seed: 2 * seed + axis }));
  const [R, L] = [A.matmat(Z), A.rmatmat(W)];
  const copy = (Y) => mask(Y, []);
  for (const step of schedule(S, d)) {
    if (step.side === "rows") solveStep(B, step, Z, copy(R), B.matmat(Z));
    else solveStep(B, step, W, copy(L), B.rmatmat(W));
  }
  return B;
}

function algorithm2(A, S, epsilon, delta, seed) {
  const [d, B] = [degeneracy(S), new SparseMatrix(S, new Float64Array(S.nnz))];
  const q = Math.ceil(8 * d / (epsilon * delta) + 4 * d + 1);
  for (const [k, step] of [...schedule(S, 4 * d)].entries()) {
    const isRows = step.side === "rows";
    const Z = mask(gaussianSketch(S.shape[+isRows], q, { seed: 100 * seed + k }), step.solved);
    solveStep(B, step, Z, isRows ? A.matmat(Z) : A.rmatmat(Z));
  }
  return B;
}

/** The two-sample test of Kolmogorov and Smirnov, at the level 0.001. */
async function assertAlike(first, second, count = 400) {
  const [a, b] = [[], []];
  for (let seed = 0; seed < count; seed++) a.push(first(seed)), b.push(await second(seed));
  const below = (sample, x) => sample.filter((value) => value <= x).length / count;
  const distance = Math.max(...[...a, ...b].map((x) => Math.abs(below(a, x) - below(b, x))));
  assert.ok(distance < 1.95 * Math.sqrt(2 / count), `The distributions differ by ${distance}`);
}

Deno.test('Algorithm 1 from the primitives has the errors of method "paper"', async () => {
  for (const S of [patterns.banded(60, 3), patterns.grid2d(7)]) {
    const A = SparseMatrix.fromFunction(S, (i, j) => 2 + Math.sin(i + 3 * j));
    // The two solve a line by QR and by LU, which round differently. Products in single precision drown that.
    const rounded = (Y) => (Y.data.set(Float32Array.from(Y.data)), Y);
    const operator = {
      shape: A.shape,
      matmat: (Z) => rounded(A.matmat(Z)),
      rmatmat: (W) => rounded(A.rmatmat(W)),
    };
    await assertAlike(
      (seed) => algorithm1(operator, S, seed).distance(A),
      async (seed) =>
        (await (await planRecovery(S, { method: "paper", seed, check: false })).run(operator))
          .matrix.distance(A),
    );
  }
});

Deno.test('Algorithm 2 from the primitives has the errors of method "paper"', async () => {
  const S = patterns.arrowhead(30, 2);
  const A = SparseMatrix.fromFunction(
    patterns.blockDiagonal([30]),
    (i, j) => 10 ** Math.sin(i * i + j),
  );
  const wanted = A.restrict(S);
  await assertAlike(
    (seed) => algorithm2(A, S, 1, 0.5, seed).distance(wanted),
    async (seed) =>
      (await approximate(A, S, { method: "paper", epsilon: 1, delta: 0.5, seed })).matrix.distance(
        wanted,
      ),
  );
});
