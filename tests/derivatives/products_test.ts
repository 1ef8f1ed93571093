// Trackers of exact products as automatic differentiation gives them: in single precision, and with NaN.

import assert from "node:assert/strict";
import { patterns, SparseMatrix, trackHessian, trackJacobian } from "sparsepeel";
import { wave } from "../support/functions.ts";
import { assertAtMost, forSeeds, rowError } from "../support/oracle.ts";
import { vector } from "../support/problems.ts";

const ROUNDINGS = [(y) => Float32Array.from(y), (y) => y.map(Math.fround)];

Deno.test("products in single precision give the pattern, and dense lines stay cheap", async () => {
  await forSeeds(12, async (next, seed) => {
    const n = 100 + Math.floor(400 * next());
    const [S, most] = [[patterns.banded(n, 3), 4], [
      patterns.banded(n, 3).union(patterns.arrowhead(n)),
      7,
    ]][seed % 2];
    const round = ROUNDINGS[seed % 4 >> 1];
    const at = (t) =>
      SparseMatrix.fromFunction(
        S,
        (i, j) => (i === j ? 30 : 1) * (2 + Math.sin(t + i * j + i + j)),
      );
    const jvp = (_, v, t) => round(at(t).matvec(v.map(Math.fround)));
    for (
      const tracker of [
        trackJacobian({ jvp, vjp: jvp }, { seed }),
        trackHessian({ hvp: jvp }, { seed, pattern: S }),
      ]
    ) {
      for (let t = 0; t < 4; t++) {
        const [before, isKnown] = [tracker.evaluations, Boolean(tracker.pattern)];
        const { matrix, accurate } = await tracker.at(wave(n), t);
        assert.ok(accurate && matrix.pattern.equals(S));
        assertAtMost(rowError(matrix, at(t)), 1.2e-4);
        assertAtMost(tracker.evaluations - before, isKnown ? most : n / 2);
      }
    }
  });
});

Deno.test("a NaN in a product is trouble in its own row alone, at the first point or a later one", async () => {
  const [n, band] = [400, patterns.banded(400, 3)];
  const H = (x) =>
    SparseMatrix.fromFunction(band, (i, j) => i === j ? 2 + x[i] ** 2 / Math.abs(x[i]) : -1);
  const good = vector(n, (i) => 1 + i / n);
  for (const pattern of [undefined, band]) {
    for (const points of [[good.with(7, 0)], [good, good.with(7, 0)]]) {
      const tracker = trackHessian({ hvp: (x, v) => H(x).matvec(v) }, { pattern });
      let result;
      for (const x of points) result = await tracker.at(x);
      assert.ok(result.matrix.pattern.equals(band));
      assert.deepEqual(result.suspectRows, [7]);
      assert.match(result.warnings.join(), /not finite.* in row 7\./);
      const wanted = H(points.at(-1)).values.map((value) => value || 0);
      assertAtMost(rowError(result.matrix, new SparseMatrix(band, wanted)), 1e-9);
      assert.ok((await tracker.at(good)).accurate);
    }
  }
});

Deno.test("a search that falls back on group tests says so", async () => {
  const A = SparseMatrix.random(patterns.banded(200, 3));
  const jvp = (_, v) => A.matvec(v).map((y, i) => y * (1 + 1e-3 * Math.sin(1e6 * y + i)));
  const { matrix, warnings } = await trackJacobian({ jvp }).at(wave(200));
  assert.ok(matrix.pattern.equals(A.pattern));
  assert.match(warnings.join(), /group tests|noisy/);
});

Deno.test("tracker.f returns an array of the caller's own", async () => {
  const out = new Float64Array(9);
  const tracker = trackJacobian((u) => (u.forEach((ui, i) => out[i] = ui * ui), out));
  const value = tracker.f(wave(9));
  await tracker.at(wave(9));
  assert.deepEqual(value, wave(9).map((ui) => ui * ui));
});

Deno.test("with exact doubles, a constant that changes in its seventh digit is read again", async () => {
  const S = patterns.banded(50, 5);
  const at = (t, k) =>
    SparseMatrix.fromFunction(S, (i, j) => i === j ? 2 + t : i === 7 && j === 8 ? k : 1);
  const tracker = trackJacobian({ jvp: (_, v, t, k) => at(t, k).matvec(v) }, { pattern: S });
  for (let t = 0; t < 4; t++) await tracker.at(wave(50), t, 1);
  assertAtMost(rowError((await tracker.at(wave(50), 4, 1 + 1e-6)).matrix, at(4, 1 + 1e-6)), 1e-9);
});
