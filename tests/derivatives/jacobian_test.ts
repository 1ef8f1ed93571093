import assert from "node:assert/strict";
import {
  approximate,
  hessian,
  inverse,
  jacobian,
  PatternMismatchError,
  patterns,
  planRecovery,
  recover,
  SparseMatrix,
} from "sparsepeel";
import { assertAtMost, rejection, relativeError, rowError } from "../support/oracle.ts";
import { slowTest } from "../support/slow.ts";

/** −Δu = 6·exp(u) on the unit square, with zero on its edge. */
function bratu(side) {
  const [S, inverseArea] = [patterns.grid2d(side), (side + 1) ** 2];
  const f = (u) =>
    u.map((ui, i) => {
      const x = i % side;
      const around = (x > 0 ? u[i - 1] : 0) + (x < side - 1 ? u[i + 1] : 0) + (u[i - side] ?? 0) +
        (u[i + side] ?? 0);
      return inverseArea * (4 * ui - around) - 6 * Math.exp(ui);
    });
  const exact = (u) =>
    SparseMatrix.fromFunction(
      S,
      (i, j) => i === j ? 4 * inverseArea - 6 * Math.exp(u[i]) : -inverseArea,
    );
  return { S, f, exact };
}

for (const [symmetric, most] of [[false, 7], [true, 3]]) {
  slowTest(
    `Newton solves Bratu with one plan and at most ${most} products a Jacobian`,
    async () => {
      const { S, f, exact } = bratu(100);
      let u = new Float64Array(10_000);
      const { noise } = await jacobian(f, u);
      const plan = await planRecovery(S, { symmetric, transpose: false, noise });
      let steps = 0;
      for (let value; Math.hypot(...value = f(u)) > 1e-8; steps++) {
        let calls = 0;
        const J = await jacobian((x) => (calls++, f(x)), u, { value });
        const { matrix, checkQueries, warnings } = await plan.run(J);
        assertAtMost(calls - checkQueries, most);
        assertAtMost(relativeError(matrix, exact(u)), 1e-6);
        assert.deepEqual([checkQueries, warnings], [1, []]);
        const step = await inverse(matrix, { tolerance: 1e-6, restart: 30 }).matvec(value);
        u = u.map((ui, i) => ui - step[i]);
        assertAtMost(steps, 7);
      }
      assertAtMost(Math.abs(Math.max(...u) - 0.797), 1e-3); // the known peak at λ = 6
    },
  );
}

Deno.test("a Hessian with one variable coupled to 10,000 takes three products, check included", async () => {
  // f = Σ exp(x₀·xᵢ) over i > 0
  const x = Float64Array.from({ length: 10_000 }, (_, i) => Math.cos(i) / 2);
  const corner = x.reduce((sum, xi, i) => i ? sum + xi * xi * Math.exp(x[0] * xi) : 0, 0);
  const exact = SparseMatrix.fromFunction(patterns.arrowhead(10_000), (i, j) => {
    const t = x[0] * x[Math.max(i, j)];
    return i + j === 0 ? corner : Math.exp(t) * (i === j ? x[0] ** 2 : 1 + t);
  });
  const gradient = (y) => {
    const g = y.map((yi) => y[0] * Math.exp(y[0] * yi));
    g[0] = y.reduce((sum, yi, i) => i ? sum + yi * Math.exp(y[0] * yi) : 0, 0);
    return g;
  };
  let calls = 0;
  for (
    const [source, options, evaluations, accuracy] of [
      [{ hvp: (_, v) => (calls++, exact.matvec(v)) }, {}, 3, 1e-9],
      [(y) => (calls++, gradient(y)), {}, 1 + 3, 1e-6],
      [(y) => (calls++, gradient(y)), { scheme: "central" }, 1 + 6, 1e-9],
    ]
  ) {
    calls = 0;
    const { matrix } = await recover(await hessian(source, x, options), exact.pattern);
    assertAtMost(relativeError(matrix, exact), accuracy);
    assert.equal(calls, evaluations);
  }
});

Deno.test("variables from 1e-9 to 1e9 each get a step of their own size", async () => {
  const x = Float64Array.from({ length: 200 }, (_, i) => 1.3 * 10 ** (7 * i % 19 - 9));
  const S = patterns.banded(200, 3);
  let calls = 0;
  const f = (
    y,
  ) => (calls++,
    y.map((yi, i) => Math.log(yi) + 2 * Math.log(y[i + 1] ?? 1) - Math.log(y[i - 1] ?? 1)));
  const exact = SparseMatrix.fromFunction(S, (i, j) => [-1, 1, 2][j - i + 1] / x[j]);
  const worstEntry = ({ values }) =>
    Math.max(...values.map((value, e) => Math.abs(value / exact.values[e] - 1)));
  const J = await jacobian(f, x, { typical: 0 });
  assertAtMost(worstEntry((await recover(J, S)).matrix), 1e-5);
  assert.equal(calls, 1 + 3 + 1);
  // Unscaled queries, which take several differences each.
  assertAtMost(
    worstEntry((await recover({ ...J, scales: undefined, noise: 1e-5 }, S)).matrix),
    1e-3,
  );
  assertAtMost(relativeError((await approximate(J, S)).matrix, exact), 1e-4);
  // Without `typical` the first step is too long for the tiny variables.
  const adapted = await recover(await jacobian(f, x.map((xi) => xi * 100)), S);
  assert.match(adapted.warnings[0], /other steps were tried.*`typical`/);
  const larger = new SparseMatrix(S, exact.values.map((value) => value / 100));
  assertAtMost(rowError(adapted.matrix, larger), 1.2e-4);
});

slowTest("the check on differences raises no false alarm, and sees a weak coupling", async () => {
  const S = patterns.grid2d(12).union(patterns.arrowhead(144));
  const W = SparseMatrix.random(S);
  const f = (x) => W.matvec(x.map(Math.sin));
  const vjp = (x, w) => W.rmatvec(w).map((value, j) => value * Math.cos(x[j]));
  const coupled = (x) => f(x).map((value, i) => i === 50 ? value + 0.01 * x[99] : value);
  for (let seed = 0; seed < 20; seed++) {
    const x = Float64Array.from({ length: 144 }, (_, j) => 3 * Math.sin(seed + j * j));
    const exact = SparseMatrix.fromFunction(S, (i, j) => W.get(i, j) * Math.cos(x[j]));
    for (const scheme of ["forward", "central"]) {
      const { matrix, queries } = await recover(await jacobian({ f, vjp }, x, { scheme }), S, {
        seed,
      });
      assertAtMost(relativeError(matrix, exact), 1e-5);
      assertAtMost(queries, 10);
      const error = await rejection(recover(await jacobian(coupled, x, { scheme }), S, { seed }));
      assert.ok(error instanceof PatternMismatchError && error.suspectRows.includes(50));
    }
  }
});

Deno.test("a large offset or single precision in f raises the stated noise", async () => {
  const [S, x] = [patterns.diagonal(30), new Float64Array(30).fill(0.3)];
  const offset = await recover(await jacobian((y) => y.map((yi) => 1e5 + Math.sin(yi)), x), S);
  assert.match(offset.warnings[0], /products have noise/);
  const single = await jacobian((y) => Float32Array.from(y, Math.sin), x);
  assert.ok(single.noise > 1e-4);
  assertAtMost(Math.abs((await recover(single, S)).matrix.get(4, 4) - Math.cos(0.3)), 1e-3);
});

Deno.test("a rectangular Jacobian takes its shape from f, which may reuse its buffer", async () => {
  const buffer = new Float64Array(3);
  const f = (
    x,
  ) => (buffer.set([x[0] * x[1], x[0], 5 * x[1]]), x.fill(NaN), Promise.resolve(buffer));
  const { matrix } = await recover(await jacobian(f, [2, 3]), patterns.random([3, 2], 6), {
    concurrency: 1,
  });
  assert.deepEqual([...matrix.values].map((value) => +value.toFixed(5)), [3, 2, 1, 0, 0, 5]);
  await assert.rejects(jacobian(() => [NaN], [1]), /function at x holds NaN/);
  await assert.rejects(jacobian({ rows: 1 }, [1]), /needs f, a jvp or a vjp/);
  await assert.rejects(hessian(() => [1], [1, 2]), /must have length 2/);
});
