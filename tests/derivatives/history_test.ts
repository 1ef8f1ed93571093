// What a tracker has learned at one point does no harm at the next.

import assert from "node:assert/strict";
import { Pattern, patterns, trackJacobian } from "sparsepeel";
import { wave } from "../support/functions.ts";
import { assertAtMost, patternOf } from "../support/oracle.ts";
import { vector } from "../support/problems.ts";

const worstOnDiagonal = ({ matrix }, x, slope, firstRow = 0) =>
  Math.max(...x.map((xi, i) => Math.abs(matrix.get(firstRow + i, i) / slope(xi) - 1)));

/** The result of a call, with its cost. */
async function paid(tracker, ...args) {
  const before = tracker.evaluations;
  return { ...await tracker.at(...args), cost: tracker.evaluations - before };
}

Deno.test("one flat point leaves no long increment behind, and no second order", async () => {
  const tracker = trackJacobian((x) => x.map((xi) => 10 + xi ** 4), {
    pattern: patterns.diagonal(30),
  });
  await tracker.at(vector(30, (i) => i === 0 ? 1e-5 : 0.03));
  for (let t = 0; t < 12; t++) {
    const x = vector(30, () => 0.5 + t / 600);
    const result = await paid(tracker, x);
    assertAtMost(worstOnDiagonal(result, x, (xi) => 4 * xi ** 3), t < 3 ? 1e-5 : 2e-7);
    assert.ok(result.accurate && (t < 3 || result.cost === 3));
  }
});

Deno.test("the same point gives as good a matrix each time, though its rows want different increments", async () => {
  const x = vector(30, () => 0.01);
  const f = (u) => [...u.map((ui) => 1e4 + ui * ui), ...u.map(Math.exp), (u[0] - 0.01) ** 2];
  const pattern = patternOf([61, 30], Array.from({ length: 61 }, (_, i) => [i, i % 30]));
  const tracker = trackJacobian(f, { pattern });
  for (let t = 0; t < 40; t++) {
    const result = await tracker.at(x);
    assertAtMost(worstOnDiagonal(result, x, Math.exp, 30), 2e-8);
    assert.ok(result.accurate);
  }
});

Deno.test("a tracker recovers from one exception, wherever it falls", async () => {
  const base = (u) => u.map((ui, i) => ui ** 3 + (u[i - 1] ?? 0) + (u[i + 1] ?? 0));
  const pattern = patterns.banded(100, 3);
  for (
    const [g, options, entries] of [
      [(u) => base(u).map((y, i) => y + (i === 7 ? 2 * u[60] : 0)), { pattern }, 299],
      [(u) => base(u.map(Math.fround)).map(Math.fround), { pattern }, 298],
      [(u) => base(u).map((y) => 1e6 + y - 1e6), { pattern }, 298],
      [base, {}, 298],
    ]
  ) {
    for (let k = 1; k <= 50; k++) {
      let [calls, last] = [0, undefined];
      const mine = new Error("timeout");
      const tracker = trackJacobian((u) => {
        if (++calls === k) throw mine;
        return g(u);
      }, options);
      for (let t = 0; t < 20; t++) {
        last = await tracker.at(wave(100).map((w) => 1 + w + t / 100)).catch((error) =>
          assert.equal(error, mine)
        );
      }
      assert.ok(last.accurate && last.matrix.nnz === entries, `${g}, evaluation ${k}`);
    }
  }
});

Deno.test("a remembered value is never used after the function has changed, with a check or without", async () => {
  const x = vector(300, (i) => 1 + i / 300);
  for (const check of [true, false]) {
    const tracker = trackJacobian((u, p) => u.map((ui) => ui * ui - p.load), {
      pattern: patterns.diagonal(300),
      check,
    });
    const p = { load: 1 };
    await tracker.at(x, p);
    tracker.f(x, p);
    p.load = 2;
    assertAtMost(worstOnDiagonal(await tracker.at(x, p), x, (xi) => 2 * xi), 1e-7);
  }
});

Deno.test("iterates that shrink need a repair once, and not in each call", async () => {
  const rows = Array.from({ length: 100 }, (_, k) => Math.min(k, 50));
  const pattern = Pattern.fromCoordinates([51, 50], rows, rows.map((_, k) => k % 50));
  const tracker = trackJacobian((x) => [...x, x.reduce((sum, xi) => sum + xi * xi, 0)], {
    pattern,
  });
  for (let t = 1; t <= 8; t++) {
    assert.ok((await tracker.at(vector(50, (i) => 0.1 ** t * (1 + i / 49)))).accurate);
  }
  assertAtMost(tracker.evaluations, 1.3 * 8 * 51);
});

Deno.test("one point that is imprecise leaves later ones as precise and as cheap as ever", async () => {
  const x = vector(200, (i) => 1 + i / 200);
  for (
    const spoil of [
      (y) => Float32Array.from(y),
      (y) => y.map(Math.fround),
      (y) => y.map((yi) => 1e7 + yi - 1e7),
      (y) => y.map((yi) => 2e5 + yi - 2e5),
    ]
  ) {
    const f = (u, isSpoilt) => (isSpoilt ? spoil : (y) => y)(u.map((ui) => Math.exp(3 * ui) - 2));
    const tracker = trackJacobian(f, { pattern: patterns.diagonal(200) });
    assert.ok((await tracker.at(x, true)).accurate);
    let result, z;
    for (let t = 1; t <= 4; t++) {
      result = await paid(
        tracker,
        z = x.map((xi) => xi + t / 100),
        false,
      );
    }
    assertAtMost(worstOnDiagonal(result, z, (zi) => 3 * Math.exp(3 * zi)), 6e-8, `${spoil}`);
    assert.equal(result.cost, 3);
  }
});

Deno.test("where f is not finite at the point itself, the last matrix is returned, and flagged", async () => {
  const tracker = trackJacobian((u) => u.map(Math.sqrt), { pattern: patterns.diagonal(3) });
  const first = await tracker.at([1, 4, 9]);
  for (const x of [[1, -1, 9], [1, NaN, 9]]) {
    const { matrix, accurate, suspectRows } = await tracker.at(x);
    assert.deepEqual([matrix.values, accurate, suspectRows], [first.matrix.values, false, [
      0,
      1,
      2,
    ]]);
  }
  assertAtMost(worstOnDiagonal(await tracker.at([4, 4, 4]), [4, 4, 4], () => 0.25), 1e-7);
});

Deno.test("a few outputs that stay noisy do not keep the others on long increments", async () => {
  const f = (u, noisy) => u.map((ui, i) => i < noisy ? 1e9 + Math.exp(ui) - 1e9 : Math.exp(ui));
  const [tracker, x] = [trackJacobian(f, { pattern: patterns.diagonal(500) }), wave(500)];
  await tracker.at(x, 500);
  const { matrix } = await tracker.at(x, 5);
  assertAtMost(
    Math.max(...x.slice(5).map((xi, i) => Math.abs(matrix.get(i + 5, i + 5) / Math.exp(xi) - 1))),
    1e-5,
  );
});

Deno.test("a pattern that was found where all was zero is searched for again, and not mended row by row", async () => {
  const f = (u, gain) =>
    u.map((ui, i) => gain * (i === 0 ? u.reduce((sum, uj) => sum + uj * uj) : 2 * ui * u[0]));
  const [tracker, fresh] = [0, 1].map(() => trackJacobian(f, { symmetric: true }));
  const x = wave(2000);
  await tracker.at(x, 0);
  const [late, first] = [await paid(tracker, x, 1), await paid(fresh, x, 1)];
  assert.ok(late.matrix.pattern.equals(first.matrix.pattern));
  assertAtMost(late.cost, first.cost + 20);
});
