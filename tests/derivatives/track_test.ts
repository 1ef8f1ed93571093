import assert from "node:assert/strict";
import { Pattern, patterns, SparseMatrix, trackHessian, trackJacobian } from "sparsepeel";
import {
  advection,
  around,
  bump,
  minmod,
  ringPattern,
  secondDifference,
  wave,
} from "../support/functions.ts";
import { assertAtMost, forSeeds, rowError } from "../support/oracle.ts";
import { bordered, brusselator, chain, robertson, stiffBar, vector } from "../support/problems.ts";

const cubic = (n) => chain(wave(n), (u) => u ** 3, (u) => 3 * u * u);
const alongPath = (x, t) => x.map((xi, i) => xi + 0.01 * t * Math.cos(0.37 * i + 1));

/** Follows a problem through some points, and returns the cost of each call and all the warnings. */
async function follow({ f, exact, pattern, symmetric }, points, options = {}, limit = 1e-5) {
  let calls = 0;
  const track = symmetric ? trackHessian : trackJacobian;
  const tracker = track((x) => (calls++, f(x)), { pattern, ...options });
  const [costs, warnings] = [[], []];
  for (const x of points) {
    const before = calls;
    const result = await tracker.at(x);
    assertAtMost(rowError(result.matrix, exact(x)), limit, `${f}, call ${costs.length}`);
    assert.ok(result.accurate && tracker.evaluations === calls);
    costs.push(calls - before), warnings.push(...result.warnings);
  }
  return { tracker, costs, warnings };
}

const path = (x, length = 8) => Array.from({ length }, (_, t) => alongPath(x, t));

Deno.test("later calls measure only the entries that vary", async () => {
  const problem = cubic(200);
  const { tracker, costs, warnings } = await follow(problem, path(problem.start));
  assert.deepEqual([costs, warnings], [[6, 5, 3, 3, 3, 3, 3, 3], []]);
  assert.ok(tracker.varying.equals(patterns.diagonal(200)));
  const grid = brusselator(12, 1);
  const found = await follow({ ...grid, pattern: undefined }, path(grid.start));
  assert.ok(found.tracker.pattern.equals(grid.pattern) && found.costs.at(-1) === 4);
  assert.deepEqual((await follow(problem, path(problem.start, 3), { check: false })).costs, [
    4,
    4,
    4,
  ]);
});

Deno.test("tracker.f spares the evaluation at x, but never with a value of other arguments or another state", async () => {
  let gain = 1;
  const f = (u, k) => u.map((ui) => gain * k[0] * ui * ui);
  const tracker = trackJacobian(f, { pattern: patterns.diagonal(20) });
  const [x, k] = [wave(20), [2]];
  tracker.f(x, k);
  await tracker.at(x, k);
  assert.equal(tracker.evaluations, 4);
  for (const change of [() => k[0] = 3, () => x[4] = 7, () => gain = 5]) {
    tracker.f(x, k);
    change();
    assertAtMost(
      Math.abs((await tracker.at(x, k)).matrix.get(4, 4) / (2 * gain * k[0] * x[4]) - 1),
      1e-6,
    );
  }
});

Deno.test("no entry is stale, whichever constant the arguments change, however late and by however little", async () => {
  await forSeeds(60, async (next, seed) => {
    const n = 20 + Math.floor(100 * next());
    const S = patterns.random([n, n], 3 * n, { seed }).union(patterns.diagonal(n));
    const K = SparseMatrix.fromFunction(S, (i) => 10 ** (6 * Math.sin(i)) * (0.5 + next()));
    const weight = vector(n, (i) => 10 ** (6 * Math.sin(i)));
    const f = (x, A) => A.matvec(x).map((y, i) => y + weight[i] * x[i] ** 2);
    const tracker = trackJacobian(f, { pattern: S, seed });
    for (let t = 0; t < 12; t++) {
      if (t >= 6) K.values[Math.floor(next() * S.nnz)] *= 1 + 10 ** (-5 * next());
      const x = alongPath(wave(n), t);
      const { matrix, accurate } = await tracker.at(x, K);
      const exact = SparseMatrix.fromFunction(
        S,
        (i, j) => K.get(i, j) + (i === j ? 2 * weight[i] * x[i] : 0),
      );
      assertAtMost(rowError(matrix, exact), 1e-5);
      assert.ok(accurate);
    }
  });
});

Deno.test("an entry whose variables have not moved yet is not taken for a constant", async () => {
  const problem = cubic(100);
  const front = Array.from(
    { length: 40 },
    (_, t) => problem.start.map((u, i) => i < 2 * t ? u + 0.1 * (2 * t - i) : u),
  );
  const { costs } = await follow(problem, front);
  assertAtMost(costs.reduce((a, b) => a + b), 1.15 * 5 * 40);
});

Deno.test("a new entry is added with one warning, or left out if mend is off", async () => {
  const f = (u, on) => secondDifference(u).map((y, i) => y + (i === 7 ? on * u[60] : 0));
  for (const mend of [true, false]) {
    const tracker = trackJacobian(f, { pattern: patterns.banded(100, 3), mend });
    const results = [];
    for (const on of [0, 0, 2, 2, 3]) results.push(await tracker.at(wave(100), on));
    assert.equal(results.flatMap(({ warnings }) => warnings).length, 1);
    assert.deepEqual([tracker.pattern.nnz, results[4].accurate], [mend ? 299 : 298, mend]);
    if (mend) assertAtMost(Math.abs(results[4].matrix.get(7, 60) - 3), 1e-6);
  }
});

Deno.test("a pattern that is approximate on purpose stays, with one warning", async () => {
  const { f, exact, pattern, start } = cubic(300);
  const coupled = (u) => {
    const mean = u.reduce((a, b) => a + b) / 300;
    return f(u).map((y) => y + mean);
  };
  for (const mend of [true, false]) {
    const tracker = trackJacobian(coupled, { pattern, mend });
    const warnings = [];
    for (const x of path(start)) {
      const result = await tracker.at(x);
      assertAtMost(rowError(result.matrix, exact(x)), 1e-2);
      warnings.push(...result.warnings);
    }
    assert.ok(warnings.length === 1 && /outside the pattern/.test(warnings[0]));
    assert.ok(tracker.pattern.equals(pattern));
    assertAtMost(tracker.evaluations, 8 * 5 + 20);
  }
});

Deno.test("kinks cost little more than a colouring, and give one warning", async () => {
  const f = advection(minmod);
  const tracker = trackJacobian(f, { pattern: ringPattern(200, [-2, -1, 0, 1]) });
  let [u, warnings] = [bump(200), 0];
  for (let t = 0; t < 50; t++) {
    const result = await tracker.at(u);
    assert.ok(result.matrix.values.every((value) => Math.abs(value) <= 401));
    warnings += result.warnings.length;
    const rate = f(u);
    u = u.map((ui, i) => ui + 1e-3 * rate[i]);
  }
  assert.equal(warnings, 1);
  assertAtMost(tracker.evaluations, 50 * 6 + 45);
});

Deno.test("increments are repaired once, and kept", async () => {
  const diagonal = (start, f, slope) => ({
    start,
    f: Object.assign((x) => x.map(f), { toString: () => `${f}` }),
    exact: (x) => SparseMatrix.fromFunction(patterns.diagonal(50), (i) => slope(x[i])),
    pattern: patterns.diagonal(50),
  });
  const sizes = wave(50).map((w, i) => w * 10 ** -(i % 13));
  for (
    const [problem, lastCost] of [
      [diagonal(sizes, Math.log, (x) => 1 / x), 3],
      [diagonal(wave(50), (x) => 1e6 + Math.sin(x), Math.cos), 5],
      [diagonal(wave(50), (x) => 1e6 + Math.sin(x) - 1e6, Math.cos), 5],
      [
        diagonal(wave(50).map((w) => 1e4 + w), (x) => Math.exp(x - 1e4), (x) => Math.exp(x - 1e4)),
        5,
      ],
    ]
  ) {
    const points = [0, 1, 2, 3, 4].map((t) => problem.start.map((x) => x * (1 + 1e-5 * t)));
    const isNoisy = /- 1e6/.test(`${problem.f}`);
    const { costs } = await follow(problem, points, {}, isNoisy ? 1e-4 : 1e-5);
    assertAtMost(costs.at(-1), lastCost);
  }
  // A kept increment does not follow its variable down into the rounding of a hidden term.
  const steep = diagonal(wave(50), (x) => Math.exp(1e4 * x) - 1, (x) => 1e4 * Math.exp(1e4 * x));
  await follow(steep, [1e-4, 1e-8, 1e-25, 0].map((size) => wave(50).map((w) => size * w)));
  const reactions = robertson();
  await follow(
    reactions,
    [[0.9, 3e-5, 0.1], [0.1, 1e-7, 0.9], [1e-4, 1e-10, 1]].map((y) => Float64Array.from(y)),
  );
});

Deno.test("single precision is measured once, and gives a Hessian as good as its steps allow", async () => {
  const { f, exact, pattern, start } = cubic(100);
  for (const round of [(y) => Float32Array.from(y), (y) => y.map(Math.fround)]) {
    const single = { f: (u) => round(f(u.map(Math.fround))), exact, pattern, symmetric: true };
    const { costs, warnings } = await follow(single, path(start), {}, 3e-3);
    assertAtMost(costs.at(-1), 5);
    assert.ok(warnings.length <= 1 && warnings.every((text) => /single precision/.test(text)));
  }
});

Deno.test("Hessians use their symmetry, and their rows are right on their own scales", async () => {
  const arrow = bordered(200);
  assertAtMost(Math.max(...(await follow(arrow, path(arrow.start))).costs.slice(3)), 8);
  const bar = stiffBar();
  const { tracker } = await follow(bar, path(bar.start));
  const { matrix } = await tracker.at(bar.start);
  assert.equal(matrix.distance(matrix.transpose()), 0);
});

Deno.test("multipliers that start at zero do not lose the pattern, and it can be had beforehand", async () => {
  const gradient = (x, v) =>
    x.map((xi, i) => v[i] / (xi + around(x, i + 1)) + around(v, i - 1) / (around(x, i - 1) + xi));
  const [x, v, ring] = [wave(50).map((w) => 1e-4 * w), wave(50), ringPattern(50, [-1, 0, 1])];
  const link = (i) => -around(v, i) / (around(x, i) + around(x, i + 1)) ** 2;
  const exact = SparseMatrix.fromFunction(
    ring,
    (i, j) => i === j ? link(i) + link(i - 1) : link(j === (i + 1) % 50 ? i : j),
  );
  const tracker = trackHessian(gradient);
  assert.equal((await tracker.at(x, new Float64Array(50))).matrix.nnz, 0);
  assertAtMost(rowError((await tracker.at(x, v)).matrix, exact), 1e-5);
  assert.ok((await trackHessian(gradient).findPattern(x, v)).equals(ring));
});

Deno.test("a point outside its bounds, a fixed variable and the end of a function's domain give the Jacobian", async () => {
  const problem = cubic(30);
  const x = problem.start.with(0, -1e-8).with(1, 1 + 1e-8).with(2, 0.5);
  const bounds = [vector(30, (j) => j === 2 ? 0.5 : 0), vector(30, (j) => j === 2 ? 0.5 : 1)];
  const f = (u) => (assert.ok(u.every((uj) => uj >= -1e-8 && uj <= 1 + 1e-8)), problem.f(u));
  for (const scheme of ["forward", "central"]) {
    await follow({ ...problem, f }, [x, x], { bounds, scheme });
    await follow({ ...problem, f, pattern: undefined }, [x], { bounds, scheme });
  }
  const ending = (u) => problem.f(u).map((y, i) => u[i] > 1 ? NaN : y);
  await follow({ ...problem, f: ending }, [problem.start.with(3, 1)]);
});

Deno.test("exact products are tracked too, and a vjp makes a dense row cheap", async () => {
  const S = patterns.arrowhead(100);
  const base = SparseMatrix.random(S);
  const J = (x, k) =>
    SparseMatrix.fromFunction(S, (i, j) => base.get(i, j) + (i === j ? k * x[i] : 0));
  const f = (x, k) => base.matvec(x).map((y, i) => y + k * x[i] ** 2 / 2);
  const [jvp, vjp] = [(x, v, k) => J(x, k).matvec(v), (x, w, k) => J(x, k).rmatvec(w)];
  // The products of a first call, the most with a search for the pattern, and those of a late call.
  for (
    const [source, first, withSearch, last, limit] of [
      [{ jvp, vjp }, 4, 24, 2, 1e-9],
      [{ f, vjp }, 6, 141, 3, 1e-5],
      [{ vjp }, 101, 400, 2, 1e-9],
      [{ jvp }, 101, 400, 2, 1e-9],
    ]
  ) {
    for (const pattern of [S, undefined]) {
      const tracker = trackJacobian(source, { pattern });
      const costs = [];
      for (const x of path(wave(100), 5)) {
        const before = tracker.evaluations;
        const { matrix, accurate } = await tracker.at(x, 2);
        assertAtMost(rowError(matrix.restrict(S), J(x, 2)), limit);
        assert.ok(accurate && matrix.nnz === S.nnz);
        costs.push(tracker.evaluations - before);
      }
      const name = Object.keys(source).join();
      if (pattern) assert.equal(costs[0], first, name);
      else assertAtMost(costs[0], withSearch, name);
      assert.equal(costs[4], last, name);
    }
  }
  const { exact, start } = cubic(100);
  const hessian = trackHessian({ hvp: (x, v) => exact(x).matvec(v) });
  for (const x of path(start)) assertAtMost(rowError((await hessian.at(x)).matrix, exact(x)), 1e-9);
});

Deno.test("only the user's own faults raise, and the tracker works on after them", async () => {
  const { f, start, pattern, exact } = cubic(20);
  const mine = new Error("mine");
  let fault;
  const tracker = trackJacobian((u) => fault?.(u) ?? f(u), { pattern });
  const isMoved = (u) => u.some((ui, i) => ui !== start[i]);
  fault = (u) => {
    if (isMoved(u)) throw mine;
  };
  await assert.rejects(tracker.at(start), (error) => error === mine);
  fault = (u) => u.slice(1);
  await assert.rejects(tracker.at(start), /length 20/);
  fault = (u) => u.with(3, NaN);
  await assert.rejects(tracker.at(start), /at x holds NaN at index 3/);
  await assert.rejects(tracker.at([1, 2]), /length 20/);
  fault = undefined;
  const results = await Promise.all(path(start).map((x) => tracker.at(x)));
  assertAtMost(rowError(results[7].matrix, exact(alongPath(start, 7))), 1e-5);
  assert.throws(() => trackJacobian(f, { value: f(start) }), /belongs to one point/);
  assert.throws(() => trackJacobian(f, { mending: true }), /mending/);
  assert.equal(
    (await trackJacobian(() => [1], { pattern: Pattern.fromCoordinates([1, 2], [], []) }).at([
      0,
      0,
    ])).matrix.nnz,
    0,
  );
});

Deno.test("a loss of precision shows where most variables are all but zero, and a fast wave is not taken for it", async () => {
  const { f, pattern } = cubic(100);
  const front = vector(100, (i) => Math.exp(-i / 3));
  const single = trackJacobian((u) => f(u.map(Math.fround)).map(Math.fround), { pattern });
  assert.match((await single.at(front)).warnings[0], /precise only to about/);
  const fast = trackJacobian((u) => u.map((ui) => Math.sin(1e5 * ui)), {
    pattern: patterns.diagonal(100),
  });
  assert.ok((await fast.at(wave(100))).warnings.every((text) => !/precise only/.test(text)));
});
