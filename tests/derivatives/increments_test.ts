// Steps keep to bounds, and adapt where they are too long or too short.

import assert from "node:assert/strict";
import {
  approximate,
  jacobian,
  PatternMismatchError,
  patterns,
  planRecovery,
  recover,
} from "sparsepeel";
import { robertsonRun } from "../support/newton.ts";
import { assertAtMost, forSeeds, rowError } from "../support/oracle.ts";
import { chain, problemOf, robertson, vector } from "../support/problems.ts";

const PROMISE = 1.2e-4;
const RAMP = vector(30, (i) => Math.max(0, i - 9) / 30);

/** Recovers the Jacobian at the start, which must be right, with f never called outside `within`. */
async function assertRight(
  { f, exact, start, pattern },
  differences = {},
  options = {},
  within = differences.bounds,
) {
  const at = (bound, j) => bound[j] ?? bound;
  let [calls, outside] = [0, 0];
  const guarded = (x) => {
    calls++;
    outside += within && x.some((xj, j) => xj < at(within[0], j) || xj > at(within[1], j)) ? 1 : 0;
    return f(x);
  };
  const result = await recover(await jacobian(guarded, start, differences), pattern, options);
  assert.deepEqual([result.accurate, outside], [true, 0], result.warnings.join());
  assertAtMost(rowError(result.matrix, exact(start)), PROMISE);
  return { ...result, calls };
}

Deno.test("with no option given, no step takes a variable across zero", async () => {
  await assertRight(chain(RAMP, (u) => u ** 1.5, (u) => 1.5 * u ** 0.5), {}, {}, [0, Infinity]);
  await forSeeds(40, async (next, seed) => {
    const x = vector(30, () => next() < 0.3 ? 0 : Math.sign(next() - 0.5) * 10 ** (-14 * next()));
    const sides = [x.map((xj) => xj >= 0 ? 0 : -Infinity), x.map((xj) => xj >= 0 ? Infinity : 0)];
    const problem = chain(
      x,
      (u) => Math.abs(u) ** 1.5,
      (u) => 1.5 * Math.sign(u) * Math.abs(u) ** 0.5,
    );
    await assertRight(problem, {}, { seed, vectors: seed % 2 ? "gaussian" : "auto" }, sides);
  });
});

Deno.test("steps and checks keep to bounds, forward and central", async () => {
  const full = chain(
    vector(30, (i) => i < 10 ? 1 : i / 40),
    (u) => (1 - u) ** 1.5,
    (u) => -1.5 * (1 - u) ** 0.5,
  );
  await assertRight(full, { bounds: [-Infinity, 1] });
  await assertRight(full, { bounds: [0, 1], scheme: "central" }, { tolerance: 1e-4 });
  await forSeeds(40, async (next, seed) => {
    const x = vector(30, () => 4 * next() - 2);
    const room = () => [0, 1e-9, 1e-4, Infinity][Math.floor(4 * next())];
    const lower = x.map((xj) => xj - room());
    const bounds = [lower, x.map((xj, j) => xj + (room() + (lower[j] > xj - 1e-6 ? 1e-4 : 0)))];
    const problem = chain(x, Math.exp, Math.exp);
    const scheme = seed % 2 ? "central" : "forward";
    await assertRight(problem, { bounds, scheme }, {
      seed,
      tolerance: 1e-4,
      vectors: seed % 3 ? "auto" : "gaussian",
    });
  });
  const bounded = chain(RAMP, (u) => u < 0 ? NaN : u * u, (u) => 2 * u);
  const { matrix } = await approximate(await jacobian(bounded.f, RAMP), bounded.pattern, {
    budget: 10,
  });
  assertAtMost(rowError(matrix, bounded.exact(RAMP)), 1e-5);
});

Deno.test("bounds cost colour queries nothing, and Gaussian ones one evaluation", async () => {
  const problem = chain(RAMP, Math.exp, Math.exp);
  for (const [vectors, extra] of [["colors", 0], ["gaussian", 1]]) {
    const { calls, queries } = await assertRight(problem, { bounds: [0, 1] }, {
      vectors,
      check: false,
    });
    assert.equal(calls, 1 + queries + extra);
  }
});

Deno.test("bad bounds are refused before f is called", async () => {
  for (
    const [bounds, message] of [
      [[0], /must be \[lower, upper\]/],
      [[3, 4], /x\[0\] is 1, outside/],
      [[[0, 3], [5, 2]], /x\[1\] are in the wrong order/],
      [[NaN, 9], /not NaN/],
      [[[0], 9], /must have length 2/],
    ]
  ) await assert.rejects(jacobian(() => assert.fail(), [1, 2], { bounds }), message);
});

Deno.test("a kink gives the right-hand derivative and a warning, and the pattern is not blamed", async () => {
  const kinked = (x, at) => chain(x, (u) => Math.max(u - at, 0), (u) => +(u >= at));
  assert.match((await assertRight(kinked(RAMP, 0))).warnings.join(), /kink/);
  assert.match(
    (await assertRight(kinked(RAMP, 0), { bounds: [-1, 1] })).warnings[0],
    /has a kink at x/,
  );
  assert.deepEqual((await assertRight(kinked(RAMP, 0), { bounds: [0, 1] })).warnings, []);
  await forSeeds(40, async (next, seed) => {
    const at = 0.5 + next();
    const problem = kinked(vector(30, () => next() < 0.4 ? at : 3 * next()), at);
    assert.match(
      (await assertRight(problem, {}, { seed, vectors: seed % 2 ? "gaussian" : "auto" }))
        .warnings[0],
      /has a kink at x/,
    );
    const J = await jacobian(problem.f, problem.start);
    const once = await (await planRecovery(problem.pattern, { noise: J.noise, seed })).run(J);
    assert.deepEqual([once.accurate, /curved, kinked/.test(once.warnings[0])], [false, true]);
  });
});

Deno.test("a kink does not hide a missing entry in its row", () =>
  forSeeds(20, async (_, seed) => {
    const { f, pattern } = chain(RAMP, (u) => Math.abs(u - 0.5), () => 0);
    const coupled = (u) => f(u).map((value, i) => i === 24 ? value + 0.1 * u[3 + seed % 3] : value);
    await assert.rejects(
      recover(await jacobian(coupled, RAMP), pattern, { seed }),
      PatternMismatchError,
    );
  }));

Deno.test("Robertson's Jacobian is right where a variable is zero or tiny", async () => {
  for (const start of [[1, 0, 0], [5e-8, 2e-13, 1]]) await assertRight(robertson(start));
  await forSeeds(
    60,
    (next, seed) =>
      assertRight(robertson([0, 0, 0].map(() => next() < 0.2 ? 0 : 10 ** (-16 * next()))), {}, {
        seed,
      }),
  );
  const { f, start, pattern } = robertson([5e-8, 2e-13, 1]);
  assert.match(
    (await recover(await jacobian(f, start), pattern, { check: false })).warnings[0],
    /longer than variable 1/,
  );
});

Deno.test("backward Euler on Robertson's reactions runs as with the analytic Jacobian", async () => {
  const counts = [0, 0];
  const wanted = await robertsonRun(({ exact }, x) => (counts[0]++, exact(x)));
  const got = await robertsonRun(async (
    { f, pattern },
    x,
    value,
  ) => (counts[1]++, (await recover(await jacobian(f, x, { value }), pattern)).matrix));
  assertAtMost(counts[1], counts[0] + 2);
  got.forEach((y, j) => assertAtMost(Math.abs(y / wanted[j] - 1), 1e-7));
});

const shifted = (x, offsets) =>
  problemOf(
    x,
    (u) => u.map((ui, i) => ui - offsets[i]),
    (u, add) => u.forEach((_, i) => add(i, i, 1)),
  );

Deno.test("a step that is lost in rounding is made longer, or the result says so", async () => {
  await assertRight(shifted(vector(9, () => 1), vector(9, () => 2e11)));
  await assertRight(shifted([1, 1e-12, 1], [3, 3, 3]), { typical: 0 });
  await forSeeds(60, async (next, seed) => {
    const most = 20 * next();
    const { f, exact, start, pattern } = shifted(
      vector(9, () => 10 ** (-12 * next())),
      vector(9, () => 10 ** (most * next())),
    );
    const J = await jacobian(f, start, { typical: seed % 2 });
    for (const result of [await recover(J, pattern), await (await planRecovery(pattern)).run(J)]) {
      if (result.accurate) assertAtMost(rowError(result.matrix, exact(start)), PROMISE);
      else assert.match(result.warnings[0], /lost in the rounding/);
    }
    assert.ok(most > 10 || (await recover(J, pattern)).accurate);
  });
  for (const x of [1e-12, 1e-20, 1e-100]) {
    const cancelling = await recover(
      await jacobian((u) => u.map((ui) => Math.exp(ui) - 1), [x], { typical: 0 }),
      patterns.diagonal(1),
    );
    if (cancelling.accurate) assertAtMost(Math.abs(cancelling.matrix.values[0] - 1), PROMISE);
    else assert.match(cancelling.warnings[0], /lost in the rounding/);
  }
});

Deno.test("a Jacobian that vanishes at x comes out as zero", async () => {
  const quadratic = (a, b, c) =>
    problemOf(
      vector(30, () => 0),
      (u) => u.map((ui, i) => a * ui * ui + b * ui * (u[i + 1] ?? 0) + c),
      (u, add) => u.forEach((_, i) => (add(i, i, 0), i < 29 && add(i, i + 1, 0))),
    );
  await assertRight(quadratic(1, 1, 0));
  await forSeeds(
    20,
    (next, seed) =>
      assertRight(quadratic(10 ** (8 * next() - 4), next() - 0.5, seed % 2), {}, { seed }),
  );
});
