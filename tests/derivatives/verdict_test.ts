// A tracker's verdict is about the matrix that it returns, and a warning names a measured cause.

import assert from "node:assert/strict";
import { jacobian, patterns, recover, SparseMatrix, trackHessian, trackJacobian } from "sparsepeel";
import { wave } from "../support/functions.ts";
import { assertAtMost, normal, patternOf, rowError } from "../support/oracle.ts";
import { vector } from "../support/problems.ts";

const full = (n) => patterns.banded(n, 2 * n - 1);
const diagonalOf = (x, slope) =>
  SparseMatrix.fromFunction(patterns.diagonal(x.length), (i) => slope(x[i]));

Deno.test("increments that are lost in rounding give no rows of zeros, in a tracker or in recover", async () => {
  const [x, pattern] = [vector(50, (i) => 0.5 + 0.4 * Math.sin(i)), patterns.diagonal(50)];
  const fiveDecimals = (u) =>
    u.map((ui, i) => i < 5 ? Math.round(1e5 * (ui ** 3 - 8)) / 1e5 : ui ** 3 - 8);
  for (
    const [f, slope] of [[(u) => u.map((ui) => 1e10 + ui - 1e10), () => 1], [
      fiveDecimals,
      (u) => 3 * u * u,
    ]]
  ) {
    for (
      const result of [
        await trackJacobian(f, { pattern }).at(x),
        await recover(await jacobian(f, x), pattern),
      ]
    ) {
      const error = rowError(result.matrix, diagonalOf(x, slope));
      assertAtMost(error, result.accurate ? 1e-2 : 0.2);
      assert.ok(result.warnings.length > 0);
    }
  }
});

Deno.test("a slope that no move can lift above the rounding of a huge value is suspect", async () => {
  const f = (u) => u.map((ui, i) => i === 3 ? 1e17 + ui : ui);
  const { suspectRows, warnings } = await trackJacobian(f, { pattern: patterns.diagonal(20) }).at(
    wave(20),
  );
  assert.deepEqual(suspectRows, [3]);
  assert.match(warnings[0], /any usual slope is lost in the rounding/);
});

Deno.test("a small row does not take the error of a large one's mirror", async () => {
  const gradient = ([u, v]) => [(u - 1e4) * (1 + 20 * v), 10 * (u - 1e4) ** 2 + 1e8 * v];
  const { matrix, accurate } = await trackHessian(gradient, { pattern: full(2) }).at([1e4, 0]);
  assertAtMost(Math.hypot(matrix.get(0, 0) - 1, matrix.get(0, 1)), 1e-5);
  assert.ok(accurate);
});

Deno.test("a small row is not read from its mirrors in large ones, once those are constant", async () => {
  const sumOf = (v) => v.slice(0, 29).reduce((a, b) => a + b);
  const gradient = (v) =>
    v.map((vi, i) =>
      i < 29 ? vi + sumOf(v) + 1e-9 * Math.exp(v[29]) : 1e-9 * Math.exp(vi) * sumOf(v)
    );
  const tracker = trackHessian(gradient, { pattern: full(30) });
  for (let t = 0.1; t > 0.045; t -= 0.01) {
    const { matrix, accurate } = await tracker.at(vector(30, () => t));
    const exact = vector(30, (j) => 1e-9 * Math.exp(t) * (j < 29 ? 1 : 29 * t));
    assertAtMost(
      Math.hypot(...exact.map((a, j) => matrix.get(29, j) - a)) / Math.hypot(...exact),
      1e-5,
    );
    assert.ok(accurate);
  }
});

Deno.test("among many rows that fail, those that pass by chance are repaired too", async () => {
  const [n, length, draw] = [2000, 6e-6, normal(0)];
  const places = Array.from({ length: n }, (_, i) => [-40, -1, 0, 1].map((k) => [i, i + k])).flat();
  const G = SparseMatrix.fromFunction(
    patternOf([n, n], places.filter(([, j]) => j >= 0 && j < n)),
    draw,
  );
  const sums = new Map();
  for (let k = 0; k < n; k++) {
    for (const i of G.pattern.row(k)) {
      for (const j of G.pattern.row(k)) {
        sums.set(i * n + j, (sums.get(i * n + j) ?? 0) + G.get(k, i) * G.get(k, j) / length);
      }
    }
  }
  const pattern = patternOf([n, n], [...sums.keys()].map((key) => [Math.floor(key / n), key % n]));
  const f = (u) => G.rmatvec(G.matvec(u).map((strain) => Math.log1p(strain / length)));
  for (let seed = 0; seed < 4; seed++) {
    const { matrix, accurate } = await trackJacobian(f, { pattern, seed }).at(new Float64Array(n));
    assertAtMost(
      rowError(matrix, SparseMatrix.fromFunction(pattern, (i, j) => sums.get(i * n + j))),
      1e-5,
    );
    assert.ok(accurate);
  }
});

Deno.test("a tight tolerance is met, or the result says that it was not", async () => {
  const x = vector(50, (i) => 1 + i / 50);
  for (const tolerance of [1e-5, 1e-6, 1e-7, 1e-8, 1e-12]) {
    const tracker = trackJacobian((u) => u.map((ui) => Math.exp(40 * ui)), {
      pattern: patterns.diagonal(50),
      tolerance,
    });
    const { matrix, accurate, warnings } = await tracker.at(x);
    assertAtMost(
      rowError(matrix, diagonalOf(x, (u) => 40 * Math.exp(40 * u))),
      Math.max(tolerance, 1e-8),
    );
    assert.deepEqual([accurate, warnings.length], tolerance > 1e-12 ? [true, 0] : [false, 1]);
  }
});

Deno.test("a row with no slope is accurate, and is examined only once while it stays so", async () => {
  for (const term of [(u) => u * u, (u) => u ** 3, (u) => u * u / (1 + u)]) {
    const tracker = trackJacobian((u) => u.map(term), {
      pattern: patterns.diagonal(30),
    });
    for (let t = 0; t < 5; t++) {
      const { accurate, warnings } = await tracker.at(vector(30, (i) => i * (1 + t / 10)));
      assert.deepEqual([accurate, warnings], [true, []]);
    }
    assertAtMost(tracker.evaluations, 5 * 3 + 3);
  }
});

Deno.test("plain curvature in wide rows is no cause for a warning or a repair", async () => {
  const pattern = patterns.banded(30, 21);
  const S = SparseMatrix.fromFunction(pattern, (i, j) => +(j >= i));
  for (const [scheme, cost] of [["forward", 26], ["central", 48]]) {
    const tracker = trackJacobian((u) => S.matvec(u).map(Math.sin), { pattern, scheme });
    const { accurate, warnings } = await tracker.at(vector(30, () => 1));
    assert.deepEqual([accurate, warnings], [true, []]);
    assertAtMost(tracker.evaluations, cost);
  }
});

Deno.test("each warning names the cause that is there", async () => {
  const x = vector(40, (i) => 1 + i / 40);
  for (
    const [cause, term] of [
      [/has a kink/, (u, i) => Math.max(u[i] - x[i], u[(i + 1) % 40] - x[(i + 1) % 40])],
      [/precise only to about/, (u, i) => 1e7 + Math.sin(u[i]) - 1e7],
      [/rounding blurs/, (u, i) => 1e8 + Math.sin(100 * u[i]) / 100 + Math.exp(u[i])],
      [/not finite/, (u, i) => i === 0 ? Math.sqrt(-((u[0] - 1) ** 2)) : u[i]],
    ]
  ) {
    const pattern = patternOf(
      [40, 40],
      Array.from({ length: 80 }, (_, k) => [k >> 1, ((k >> 1) + k % 2) % 40]),
    );
    const { warnings } = await trackJacobian((u) => u.map((_, i) => term(u, i)), { pattern }).at(x);
    assert.match(warnings[0], cause);
  }
});

Deno.test("an inner solve that starts from its last answer gives the pattern, and is right or flagged", async () => {
  const [n, next] = [500, normal(1)];
  const x = vector(n, () => 1.5 + Math.tanh(next()) / 2);
  const pattern = patterns.banded(n, 3);
  for (
    const [limit, given] of [[1e-10], [1e-9], [1e-8], [1e-6, pattern], [1e-4, pattern], [
      1e-3,
      pattern,
    ]]
  ) {
    const w = new Float64Array(n);
    const f = (u, most) => {
      for (let r; Math.max(...(r = w.map((wi, i) => wi + wi ** 3 - u[i])).map(Math.abs)) > most;) {
        r.forEach((ri, i) => w[i] -= ri / (1 + 3 * w[i] ** 2));
      }
      return u.map((ui, i) => ui + 2 * w[i] - (w[i - 1] ?? 0) - (w[i + 1] ?? 0));
    };
    const { matrix, warnings } = await trackJacobian(f, { pattern: given }).at(x, limit);
    f(x, 1e-14);
    const exact = SparseMatrix.fromFunction(
      pattern,
      (i, j) => (i === j ? 2 : -1) / (1 + 3 * w[j] ** 2) + +(i === j),
    );
    assert.ok(matrix.pattern.equals(pattern));
    if (rowError(matrix, exact) > 1e-4) assert.match(warnings.join(), /inner|noisy/);
  }
});

Deno.test("outputs with three decimals are read with steps that are long enough to stir them", async () => {
  const x = vector(50, (i) => 1 + i / 50);
  const f = (u) => u.map((ui) => Math.round(1e3 * ui) / 1e3);
  const { matrix, warnings } = await trackJacobian(f, { pattern: patterns.diagonal(50) }).at(x);
  assertAtMost(rowError(matrix, diagonalOf(x, () => 1)), 0.3);
  assert.match(warnings[0], /precise only to about/);
});

/** A small slope behind a cancellation, whose rounding grows with `hidden`. */
const behind = (hidden) => (u) => 1 + (hidden + Math.exp(u) / 1000 - hidden);

Deno.test("a noise that spoils small slopes is outgrown, also where it is too faint to be measured", async () => {
  const x = vector(60, (i) => 1 + 0.4 * Math.sin(i));
  for (let hidden = 8; hidden <= 1024; hidden *= 2) {
    const { matrix, accurate } = await trackJacobian((u) => u.map(behind(hidden + 1)), {
      pattern: patterns.diagonal(60),
    }).at(x);
    assertAtMost(rowError(matrix, diagonalOf(x, (u) => Math.exp(u) / 1000)), 1e-5);
    assert.ok(accurate, `behind ${hidden}`);
  }
});

Deno.test("a flat row is not called right because the other rows have been cured", async () => {
  const x = vector(60, (i) => 1 + 0.4 * Math.sin(i));
  const lacking = (ui, i, u) => ui + u[3 + i % 57];
  for (
    const [other, options] of [
      ...[10, 100, 1000, 1e5].map((hidden) => [behind(hidden), {}]),
      [(ui) => Math.exp(3000 * (ui - 1.4) / 4), {}],
      [lacking, {}],
      [lacking, { mend: false }],
      [(ui, i, u) => i < 20 ? lacking(ui, i, u) : ui, {}],
    ]
  ) {
    const f = (u) => u.map((ui, i) => i < 3 ? Math.round(1e3 * ui) / 1e3 : other(ui, i, u));
    const tracker = trackJacobian(f, { pattern: patterns.diagonal(60), ...options });
    for (const shift of [0, 0.01]) {
      const { matrix, suspectRows } = await tracker.at(x.map((xi) => xi + shift));
      for (const i of [0, 1, 2]) {
        assert.ok(
          suspectRows.includes(i) || Math.abs(matrix.get(i, i) - 1) < 0.3,
          `${other} ${shift}`,
        );
      }
    }
  }
});

Deno.test("an entry that the pattern lacks is found among many kinks", async () => {
  const pattern = patternOf(
    [200, 200],
    Array.from({ length: 400 }, (_, k) => [k >> 1, (k >> 1) + k % 2 * (k % 4 === 1 ? 1 : -1)]),
  );
  const f = (u) => u.map((ui, i) => i < 20 ? Math.max(ui, u[i ^ 1]) : ui + (i === 90 ? u[150] : 0));
  for (let seed = 0; seed < 5; seed++) {
    const { matrix } = await trackJacobian(f, { pattern, seed }).at(vector(200, () => 1));
    assertAtMost(Math.abs(matrix.get(90, 150) - 1), 1e-6);
  }
});

Deno.test("no move leaves the bounds, however near to them x is", async () => {
  const x = vector(40, (i) => 1 - 1e-8 * i / 4);
  const f = (u) => (assert.ok(u.every((ui) => ui <= 1)), u.map(Math.exp));
  const { accurate, warnings } = await trackJacobian(f, {
    pattern: patterns.diagonal(40),
    bounds: [0, 1],
  }).at(x);
  assert.deepEqual([accurate, warnings], [true, []]);
});
