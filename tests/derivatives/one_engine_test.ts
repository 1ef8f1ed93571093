// `recover` of a `jacobian` and a new tracker give one matrix and one verdict.

import assert from "node:assert/strict";
import { jacobian, patterns, recover, SparseMatrix, sparsity, trackJacobian } from "sparsepeel";
import { assertAtMost } from "../support/oracle.ts";
import { anyPath } from "../support/paths.ts";
import { vector } from "../support/problems.ts";
import { slowTest, sweep } from "../support/slow.ts";

Deno.test("both ways agree at a kink, at the edge of the domain, and between equal bounds", async () => {
  const pattern = patterns.diagonal(8);
  for (
    const [g, at, slope, options] of [
      [(t) => Math.abs(t + 1), -1, -1, {}],
      [(t) => t > 1 ? NaN : t * t, 1, 2, {}],
      [(t) => t * t, 1, 2, { bounds: [1, 1] }],
    ]
  ) {
    const [f, x] = [(u) => u.map(g), vector(8, () => at)];
    const once = await recover(await jacobian(f, x, options), pattern);
    for (
      const { matrix, accurate } of [once, await trackJacobian(f, { pattern, ...options }).at(x)]
    ) {
      assert.ok(accurate && matrix.values.every((value) => Math.abs(value - slope) < 1e-6), `${g}`);
    }
  }
});

sweep(
  "both ways agree at points that nobody chose, for about one cost",
  [60, 600],
  async (count) => {
    const costs = [0, 0];
    for (let seed = 0; seed < count; seed++) {
      const { f, pattern, points, errorsOf, options: { seed: _, ...options } } = anyPath(seed);
      const { x, isSingle } = points[seed % 6];
      const counting = (way) => (u) => (costs[way]++, f(u, isSingle));
      const once = await recover(await jacobian(counting(0), x, options), pattern, { seed });
      const tracked = await trackJacobian(counting(1), { pattern, seed, ...options }).at(x);
      assert.equal(once.accurate, tracked.accurate, `seed ${seed}`);
      const wrong = 3 * (!isSingle ? 1e-5 : options.scheme === "central" ? 7.3e-4 : 1.04e-2);
      const theirs = errorsOf(tracked.matrix, x);
      errorsOf(once.matrix, x).forEach((error, i) =>
        assert.ok(
          error <= wrong || theirs[i] > wrong || once.suspectRows.includes(i),
          `seed ${seed}, row ${i}`,
        )
      );
    }
    assertAtMost(costs[0], 1.2 * costs[1], "evaluations");
  },
);

Deno.test("a term that levels off within one step of a tiny variable is not missed", async () => {
  const x = vector(20, (i) => 5e-9 * (1 + i / 20)), pattern = patterns.banded(20, 3);
  const f = (u) => Float32Array.from(u, (ui, i) => Math.tanh(1e8 * ui) + 1e8 * (u[i + 1] ?? 0));
  const once = await recover(await jacobian(f, x), pattern);
  for (const { matrix, accurate } of [once, await trackJacobian(f, { pattern }).at(x)]) {
    assert.ok(accurate);
    assertAtMost(Math.abs(matrix.get(3, 3) / 1e8 - Math.cosh(1e8 * x[3]) ** -2), 1e-2);
  }
});

Deno.test("a slope that a strong square all but cancels is not taken for none", async () => {
  const tracker = trackJacobian((u) => u.map((t) => 0.04 * t - 3e7 * t * t), {
    pattern: patterns.diagonal(3),
  });
  const { matrix, accurate } = await tracker.at([0, 0, 0]);
  assert.ok(accurate && Math.abs(matrix.get(1, 1) / 0.04 - 1) < 1e-4);
});

Deno.test("a tracker that begins at a flat point is soon no dearer than a new one", async () => {
  const f = (u) =>
    u.map((v, i) => 100 + (v - 2) ** 6 + 1e-9 * ((u[i - 1] ?? 0) - 2 * v + (u[i + 1] ?? 0)));
  const made = () => trackJacobian(f, { pattern: patterns.banded(50, 3) });
  for (const start of [2, 2.01, 2.1]) {
    const tracker = made();
    await tracker.at(vector(50, () => start));
    for (let k = 1; k <= 8; k++) {
      const x = vector(50, (i) => 3.5 + 0.3 * Math.sin(i + k / 5));
      const { totalQueries, accurate } = await tracker.at(x);
      assert.ok(accurate);
      if (k > 3) assertAtMost(totalQueries, (await made().at(x)).totalQueries);
    }
  }
});

slowTest("the rounding of a long sum is not taken for a kink, at any size", async () => {
  for (const n of [700, 3000, 7000, 10_000]) {
    const A = SparseMatrix.random(patterns.arrowhead(n));
    const f = (u) => A.matvec(u.map((v) => v + 0.1 * v * v));
    const { pattern, evaluations } = await sparsity(f, vector(n, (i) => 1 + 0.5 * Math.sin(i)));
    assert.ok(pattern.equals(A.pattern));
    assertAtMost(evaluations, 1.6 * n + 40);
  }
});
