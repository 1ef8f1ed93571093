import assert from "node:assert/strict";
import {
  approximate,
  bases,
  checkpoint,
  discover,
  fit,
  jacobian,
  patterns,
  planApproximation,
  planRecovery,
  reconstruct,
  recover,
  SparseMatrix,
  sparsity,
  trackJacobian,
} from "sparsepeel";
import { inFolder } from "../support/files.ts";
import { counted, forSeeds, rejection } from "../support/oracle.ts";

const decaying = (n) =>
  SparseMatrix.fromFunction(patterns.banded(n, 21), (i, j) => 3 ** -Math.abs(i - j));

Deno.test("totalQueries is what a wrapper around the operator has seen, in every call", () =>
  forSeeds(6, async (next, seed) => {
    const n = 40 + Math.floor(60 * next());
    const [S, band] = [patterns.arrowhead(n), patterns.banded(n, 3)];
    const sparse = SparseMatrix.random(S, { seed });
    const positions = Array.from({ length: n }, (_, i) => [i]);
    const known = sparse.restrict(patterns.diagonal(n));
    for (
      const [M, call] of [
        [sparse, (A) => recover(A, S, { seed })],
        [sparse, (A) => recover(A, S, { seed, known })],
        [sparse, (A) => recover(A, band, { seed, mend: true })],
        [sparse, async (A) => (await rejection(recover(A, band, { seed }))).result],
        [sparse, (A) => discover(A, { seed })],
        [sparse, (A) => discover(A, { seed, hint: band })],
        [sparse, async (A) => await (await planRecovery(S, { seed })).run(A)],
        [decaying(n), async (A) => await (await planApproximation(band, { seed })).run(A)],
        [decaying(n), (A) => approximate(A, band, { seed, budget: 20 })],
        [decaying(n), (A) => approximate(A, band, { seed, tolerance: 1e-3 })],
        [decaying(n), (A) => approximate(A, band, { seed, budget: 24, accuracy: "entries" })],
        [decaying(n), (A) => approximate(A, band, { seed, budget: 20, method: "xdiag" })],
        [decaying(n), (A) => fit(A, bases.toeplitz(n, 5), { seed, budget: 3 })],
        [decaying(n), (A) => reconstruct(A, { seed, budget: 20, positions, symmetric: true })],
      ]
    ) {
      const A = counted(M);
      const result = await call(A);
      assert.deepEqual(
        [result.totalQueries, typeof result.accurate],
        [A.products, "boolean"],
        String(call),
      );
      assert.deepEqual(result.warnings, result.diagnostics.map(({ message }) => message));
    }
  }));

Deno.test("for a function, totalQueries is its evaluations", async () => {
  let calls = 0;
  const f = (u) => (calls++, u.map((ui, i) => Math.abs(ui - 1) * (u[i + 1] ?? 1)));
  const [x, S] = [Float64Array.from({ length: 30 }, (_, i) => i / 10), patterns.banded(30, 3)];
  const tracker = trackJacobian(f);
  const [forward, central] = [await jacobian(f, x), await jacobian(f, x, { scheme: "central" })];
  for (
    const call of [
      () => sparsity(f, x),
      () => recover(forward, S),
      () => recover(central, S),
      () => approximate(central, S, { check: false }),
      () => tracker.at(x),
      () => tracker.at(x.map((xi) => xi + 0.05)),
    ]
  ) {
    calls = 0;
    assert.equal((await call()).totalQueries, calls, String(call));
  }
});

Deno.test(
  "a complex product counts once, and one from a checkpoint not at all",
  inFolder(async (folder) => {
    const M = SparseMatrix.random(patterns.banded(50, 3));
    let calls = 0;
    const matvec = (x) => (calls++, { real: M.matvec(x), imag: M.matvec(x) });
    assert.equal(
      (await recover({ shape: M.shape, complex: true, matvec }, M.pattern)).totalQueries,
      calls,
    );
    for (const paid of [4, 0]) {
      const A = counted(M, { rmatvec: undefined });
      const { totalQueries } = await recover(A, M.pattern, { checkpoint: checkpoint(folder) });
      assert.deepEqual([totalQueries, A.products], [paid, paid]);
    }
  }),
);
