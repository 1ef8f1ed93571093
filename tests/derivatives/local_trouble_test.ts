import assert from "node:assert/strict";
import { Pattern, patterns, SparseMatrix, sparsity, trackJacobian } from "sparsepeel";
import { around, ringPattern, secondDifference, wave } from "../support/functions.ts";
import { assertAtMost, forSeeds, uniform } from "../support/oracle.ts";
import { vector } from "../support/problems.ts";
import { slowTest } from "../support/slow.ts";
import { band, boxStencil, elasticity, functionOn } from "../support/sparse_functions.ts";

const differences = (u) => vector(u.length + 1, (i) => (u[i] ?? 0) - (u[i - 1] ?? 0));
const forces = (stress) => vector(stress.length - 1, (i) => stress[i] - stress[i + 1]);

slowTest("a wide band, a 7 × 7 stencil and elasticity are found, also by mending", async () => {
  for (const pattern of [band(500, 49), boxStencil(24, 7, 2), elasticity(6)]) {
    const [f, n] = [functionOn(pattern), pattern.shape[1]];
    const found = await sparsity(f, wave(n));
    assert.ok(found.pattern.equals(pattern) && found.evaluations <= 1.6 * n + 40);
    const { rows, columns } = pattern.toCoordinates();
    const lacking = Pattern.fromCoordinates([n, n], rows.subarray(1), columns.subarray(1));
    for (const given of [undefined, lacking]) {
      const { matrix, accurate } = await trackJacobian(f, { pattern: given }).at(wave(n));
      assert.ok(matrix.pattern.equals(pattern) && accurate);
    }
  }
});

Deno.test("a dense row costs at most a quarter more than moving each variable alone", async () => {
  for (const n of [30, 50, 100, 300]) {
    const tracker = trackJacobian((x) => [...x, x.reduce((sum, xj) => sum + xj * xj, 0)]);
    assert.equal((await tracker.findPattern(wave(n))).nnz, 2 * n);
    assertAtMost(tracker.evaluations, 1.25 * n + 10);
  }
});

Deno.test("variables at the edges of the domain turn round, whether f is NaN beyond them or throws", async () => {
  const [n, ring] = [500, ringPattern(500, [-1, 0])];
  for (const start of [vector(n, (j) => j ? 0.5 : 1), vector(n, (j) => [1, 0.2][j] ?? 0.5)]) {
    const nan = (s) => s.map((si, i) => 2 * si - around(s, i - 1) + ((1 - si) * (si - 0.2)) ** 2.5);
    const throwing = (s) => (assert.ok(s.every((si) => si >= 0.2 && si <= 1)), nan(s));
    for (const f of [nan, throwing]) {
      assert.ok((await sparsity(f, start)).pattern.equals(ring));
      assert.ok((await trackJacobian(f).findPattern(start)).equals(ring));
    }
    assert.ok((await trackJacobian(nan).at(start)).matrix.pattern.equals(ring));
  }
});

Deno.test("a bar of tiny elements has its pattern", async () => {
  const bar = (u) => forces(differences(u).map((strain) => Math.log1p(strain / 1e-7)));
  for (const n of [8, 40, 500]) {
    const x = new Float64Array(n);
    assert.ok((await trackJacobian(bar).at(x)).matrix.pattern.equals(patterns.banded(n, 3)));
    assert.ok((await sparsity(bar, x)).pattern.equals(patterns.banded(n, 3)));
  }
});

Deno.test("an output that is noisy, or finite at x alone, is the only full row, and is named", async () => {
  const next = uniform(1);
  const spoilers = [
    [() => 1e-3 * next(), /two values at one point in output 7,/],
    [(u) => Math.sqrt(-Math.abs(u[7] - 0.5)), /not finite in output 7,/],
  ];
  for (const [spoil, warning] of spoilers) {
    const f = (u) => secondDifference(u).map((y, i) => y + 1 + (i === 7 ? spoil(u) : 0));
    const x = vector(400, () => 0.5);
    const { pattern, warnings, floor } = await sparsity(f, x);
    assert.deepEqual([pattern.nnz, pattern.row(7).length, floor], [1198 + 397, 400, 0]);
    assert.match(warnings[0], warning);
    const tracked = await trackJacobian(f).at(x);
    assert.ok(tracked.matrix.pattern.equals(pattern) && !tracked.accurate);
    assert.match(tracked.warnings[0], warning);
  }
});

Deno.test("a pattern beyond the memory limit is refused after a few evaluations, with the cause", async () => {
  const next = uniform(1);
  const dense = (x) => {
    const sum = x.reduce((a, b) => a + b);
    return x.map((xj) => xj + sum);
  };
  for (
    const [g, cause] of [
      [dense, /a usual variable changes 50000 of the 50000 outputs.*memory limit is 8 GiB/],
      [(x) => x.map((xj) => xj + next()), /noisy or not finite in outputs 0, 1.*memory limit/],
    ]
  ) {
    let calls = 0;
    const f = (x) => (calls++, g(x));
    await assert.rejects(sparsity(f, wave(50_000)), cause);
    await assert.rejects(trackJacobian(f).at(wave(50_000)), cause);
    assertAtMost(calls, 2 * 25);
  }
  await assert.rejects(sparsity(dense, wave(40), { memoryLimit: 1e4 }), /far from sparse/);
  assert.equal((await sparsity(dense, wave(40), { memoryLimit: 2e5 })).pattern.nnz, 1600);
  await assert.rejects(sparsity(dense, wave(40), { memoryLimit: -1 }), /memoryLimit/);
});

Deno.test("a tracker leaves a model with a history untouched, and goes far only if it cannot mend", async () => {
  for (const mend of [true, false]) {
    const peak = vector(201, () => 0.1);
    const f = (u) =>
      forces(
        differences(u).map((strain, k) =>
          strain * Math.exp(0.1 - (peak[k] = Math.max(peak[k], Math.abs(strain))))
        ),
      );
    const { matrix } = await trackJacobian(f, { mend }).at(new Float64Array(200));
    assert.equal(peak.every((strain) => strain === 0.1), mend);
    if (mend) assert.ok(matrix.nnz === 598 && Math.abs(matrix.get(5, 5) - 2) < 1e-6);
  }
});

Deno.test("a new entry costs a few dozen evaluations, and so does a link between two rows", async () => {
  const n = 4000;
  const S = patterns.random([n, n], 5 * n).union(patterns.diagonal(n));
  const A = SparseMatrix.fromFunction(S, (i, j) => 1 + Math.sin(i + j) / 2);
  const links = [[], [], [[2, 1002]], [[3, 1003]], [[4, 1004], [1004, 4]]];
  const tracker = trackJacobian((x, t) => {
    const y = A.matvec(x.map(Math.sin));
    for (const [i, j] of links.slice(0, t + 1).flat()) y[i] += x[j];
    return y;
  });
  for (const [t, added] of links.entries()) {
    const before = tracker.evaluations;
    const { matrix, accurate } = await tracker.at(vector(n, () => 1 + t / 10), t);
    assert.ok(accurate && added.every(([i, j]) => Math.abs(matrix.get(i, j) - 1) < 1e-5));
    if (added.length > 0) assertAtMost(tracker.evaluations - before, 50 + 20 * added.length);
  }
  assert.equal(tracker.pattern.nnz, S.nnz + 4);
});

slowTest(
  "rows that turn fast, or differ in scale, are not taken for spreading rounding",
  async () => {
    const scales = vector(60, (j) => Math.exp(8 * j / 59));
    const waves = (x) =>
      scales.map((s, i) =>
        s * s * Math.sin(x.slice(i, i + 11).reduce((sum, xj, k) => sum + xj * scales[i + k], 0))
      );
    const next = uniform(0);
    const cameraOf = vector(600, () => Math.floor(12 * next()));
    // Points in map coordinates, seen by pinhole cameras that are slightly turned.
    const projections = (z) =>
      Array.from(cameraOf).flatMap((camera, k) => {
        const [turn, place] = [0, 3].map((at) => z.subarray(6 * camera + at, 6 * camera + at + 3));
        const p = place.map((c, d) => z[72 + 3 * (k >> 2) + d] - c);
        const cross = (v) =>
          v.map((_, d) =>
            around(turn, d + 1) * around(v, d + 2) - around(turn, d + 2) * around(v, d + 1)
          );
        const [once, twice] = [cross(p), cross(cross(p))];
        const q = p.map((pd, d) => pd + once[d] + twice[d] / 2);
        return [1000 * q[0] / q[2], 1000 * q[1] / q[2]];
      });
    const map = vector(
      72 + 450,
      (j) =>
        j < 72 && j % 6 < 3
          ? 0.1 * (next() - 0.5)
          : 5e5 + 6 * next() + (j >= 72 && j % 3 === 2 ? 30 : 0),
    );
    await forSeeds(4, async (_, seed) => {
      for (
        const [f, x, entries] of [[waves, scales.map((s) => 1 / s), 605], [
          projections,
          map,
          10_800,
        ]]
      ) {
        const { pattern, floor } = await sparsity(f, x, { seed });
        assert.deepEqual([pattern.nnz, floor], [entries, 0]);
      }
    });
  },
);

slowTest("an inner solve that starts from its last answer has its pattern", async () => {
  for (const tolerance of [1e-12, 1e-10, 1e-9, 1e-8, 1e-6]) {
    await forSeeds(3, async (next, seed) => {
      const n = 500;
      const w = new Float64Array(n);
      const f = (u) => {
        while (w.some((wi, i) => Math.abs(wi + wi ** 3 - u[i]) > tolerance)) {
          w.forEach((wi, i) => w[i] -= (wi + wi ** 3 - u[i]) / (1 + 3 * wi * wi));
        }
        return secondDifference(w).map((y, i) => u[i] - y);
      };
      const x = vector(n, () => 1 + next());
      // Its errors have heavy tails, so a few false entries pass the floors.
      const band = patterns.banded(n, 3);
      const { pattern } = (await trackJacobian(f, { seed }).at(x)).matrix;
      assert.ok(pattern.union(band).equals(pattern));
      assertAtMost(pattern.nnz, band.nnz + 5, `${tolerance}`);
      // Long moves leave the solve further from its answer, and more false entries.
      w.fill(0);
      const far = (await sparsity(f, x, { seed })).pattern;
      assert.ok(far.union(band).equals(far));
      assertAtMost(far.nnz, 10 * band.nnz, `far, ${tolerance}`);
    });
  }
});
