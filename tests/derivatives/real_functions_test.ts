import assert from "node:assert/strict";
import { discover, jacobian, patterns, recover, SparseMatrix, sparsity } from "sparsepeel";
import {
  advection,
  around,
  bump,
  fftBlur,
  fftFilter,
  innerNewton,
  minmod,
  ringPattern,
  secondDifference,
  squarePulse,
  throughDenseSolve,
  wave,
  weirs,
} from "../support/functions.ts";
import { assertAtMost, entriesOf, forSeeds, rowError, uniform } from "../support/oracle.ts";
import { chain, vector } from "../support/problems.ts";
import { slowTest } from "../support/slow.ts";

/** The entries that a step of one variable from x shows, up or down, with the size of the change. */
function entriesAt(f, x, step = 1e-7) {
  const value = f(x);
  return [...x.keys()].flatMap((j) =>
    [step, -step].flatMap((h) =>
      [...f(x.with(j, x[j] + h))].map((y, i) => [i, j, Math.abs(y - value[i])])
        .filter(([, , change]) => change > 0)
    )
  );
}

Deno.test("a branch that ends just above x is found, and one that starts just below", async () => {
  const frost = (T) => T.map((Ti) => Math.max(273.15 - Ti, 0));
  for (const at of [273.12, 273.15, 273.2]) {
    const { pattern } = await sparsity(frost, vector(100, () => at));
    assert.ok(pattern.equals(patterns.diagonal(100)), `${at}`);
  }
  const below = await sparsity((x) => x.map((xi) => Math.min(xi, 0)), new Float64Array(100));
  assert.ok(below.pattern.equals(patterns.diagonal(100)));
});

slowTest("one narrow branch at x among thousands of smooth rows is found", async () => {
  await forSeeds(10, async (_, seed) => {
    const f = (u) => {
      const out = secondDifference(u);
      // A narrow ridge beside x, which no long move meets.
      out[700] += 1e-3 * Math.max(2e-5 - Math.abs(u[20] - 1.00001), 0);
      return out;
    };
    const { pattern } = await sparsity(f, vector(2000, () => 1), { seed });
    assert.ok(pattern.has(700, 20) && pattern.nnz === 5999);
  });
});

Deno.test("a contact that only a long move down reaches is found", async () => {
  const f = (y) => y.map((yi, i) => 10 * Math.log1p(Math.exp(-100 * yi)) + around(y, i + 1));
  assert.ok((await sparsity(f, vector(50, () => 1))).pattern.equals(ringPattern(50, [0, 1])));
});

Deno.test("limiters and weirs have all their entries at x, and nearly all of the other branches", async () => {
  const stencil = ringPattern(200, [-2, -1, 0, 1]);
  for (
    const [f, x, all] of [
      [advection(minmod), bump(200), stencil],
      [advection(minmod), squarePulse(200), stencil],
      [advection(minmod), wave(200), stencil],
      [weirs, new Float64Array(60), patterns.banded(60, 3)],
      [weirs, wave(300), patterns.banded(300, 3)],
    ]
  ) {
    const atX = entriesAt(f, x);
    await forSeeds(5, async (_, seed) => {
      const { pattern } = await sparsity(f, x, { seed });
      assert.deepEqual(atX.filter(([i, j]) => !pattern.has(i, j)), []);
      assert.deepEqual(entriesOf(pattern).filter(([i, j]) => !all.has(i, j)), []);
      assertAtMost((f === weirs ? 0.95 : 0.98) * all.nnz, pattern.nnz);
    });
  }
});

Deno.test("rounding behind an FFT, a dense solve or an inner iteration is not taken for entries", async () => {
  const cases = [
    [(x) => fftFilter(x.map(Math.sin), [1, 2, 3, 2, 1]), 5],
    [
      (x) =>
        fftFilter(x, [1, 2, 1]).map(Math.fround).map((y, i) =>
          y + 1e-7 * Math.sin(1e6 * x.reduce((a, b) => a + b) + i)
        ),
      3,
    ],
    [(x) => secondDifference(throughDenseSolve(x)), 3],
    [(x) => secondDifference(innerNewton(x)), 3],
  ];
  for (const [f, diagonals] of cases) {
    for (const n of [30, 200]) {
      await forSeeds(3, async (_, seed) => {
        const { pattern, floor, warnings } = await sparsity(f, wave(n), { seed });
        assert.equal(pattern.nnz, patterns.banded(n, diagonals).nnz, `${f}`);
        assert.ok(pattern.equals(patterns.banded(n, diagonals)) && floor < 1e-3);
        assert.equal(/floor of at most \d/.test(warnings[0]), floor > 0);
      });
    }
  }
  const { floor } = await sparsity(cases[0][0], wave(200));
  assert.ok(floor > 0 && floor < 1e-12);
});

Deno.test("a row that keeps its bits shows a weight of 1e-12, beside rows that have a floor", async () => {
  const f = (x) => [...fftFilter(x, [1, 2, 1]), ...x.map((xi, i) => xi + 1e-12 * around(x, i + 7))];
  const { pattern, floors } = await sparsity(f, wave(200));
  assert.equal(pattern.nnz, 598 + 400);
  assert.ok(floors.every((floor, i) => (floor > 0) === (i < 200)));
});

Deno.test("a function whose rounding differs from call to call has its pattern", async () => {
  const next = uniform(1);
  const f = (x) => secondDifference(x).map((y) => next() < 0.3 ? y + 4e-16 * (next() - 0.5) : y);
  assert.ok((await sparsity(f, wave(300))).pattern.equals(patterns.banded(300, 3)));
});

/** A stage maps a vector, and says which of its inputs an output may depend on. */
function anyStage(next, isLast) {
  const level = next();
  const stages = [
    [[-1, 0, 1], (u) => secondDifference(u).map((y, i) => y / 8 + Math.sin(u[i]))],
    [[0], (u) => u.map((ui) => Math.max(level - ui, 0))],
    [[0, 3], (u) => u.map((ui, i) => ui + Math.max(around(u, i + 3) - level, 0))],
    [[-1, 0, 1], (u) => u.map((ui, i) => minmod(ui - around(u, i - 1), around(u, i + 1) - ui))],
    [[0, 1], (u) => u.map((ui, i) => Math.max(ui, around(u, i + 1)))],
    [[-1, 0, 1], (u) => fftFilter(u, [0.25, 0.5, 0.25])],
    [[0], throughDenseSolve],
  ];
  // Rounding that a later stage cuts off at a threshold is true dependence.
  return stages[Math.floor(next() * (isLast ? 7 : 5))];
}

slowTest(
  "composed functions lack no entry of x that is above the floor, and have none that is false",
  async () => {
    await forSeeds(1000, async (next, seed) => {
      const n = 10 + Math.floor(150 * next());
      const [[first, inner], [second, outer]] = [anyStage(next, false), anyStage(next, true)];
      const scales = vector(n, () => 10 ** (12 * (next() - 0.5) * (seed % 2)));
      const f = (x) => outer(inner(x)).map((y, i) => y * scales[i]);
      const x = vector(n, () => seed % 3 === 0 ? Math.floor(3 * next()) / 2 : next());
      const all = ringPattern(n, first.flatMap((a) => second.map((b) => a + b)));
      const { pattern, floors } = await sparsity(f, x, { seed });
      // A step of 1e-7 shows the rounding of the last stage too.
      const rounding = (i) => 1e-14 * scales[i];
      const lacking = entriesAt(f, x).filter(([i, j, change]) =>
        all.has(i, j) && change > Math.max(floors[i], rounding(i)) && !pattern.has(i, j)
      );
      assert.equal(lacking.length, 0, `It lacks ${lacking[0]}: ${inner} ${outer}`);
      const invented = entriesOf(pattern).filter(([i, j]) => !all.has(i, j));
      assert.equal(invented.length, 0, `It has ${invented[0]}: ${inner} ${outer}`);
    });
  },
);

Deno.test("single precision inside a function is measured, named, and met with longer steps", async () => {
  for (const start of [wave(100), vector(100, () => 1)]) {
    const { f, exact, pattern } = chain(start, (u) => u ** 3, (u) => 3 * u * u);
    let calls = 0;
    const single = (u) => (calls++, f(u.map(Math.fround)).map((y) => Math.fround(y) / 3));
    const result = await recover(await jacobian(single, start), pattern);
    const truth = new SparseMatrix(pattern, exact(start).values.map((value) => value / 3));
    assertAtMost(rowError(result.matrix, truth), 1e-2);
    assert.match(result.warnings[0], /single precision/);
    assert.equal(calls, 1 + result.queries + result.checkQueries);
  }
});

slowTest(
  "a blur by FFT is discovered, in at most three products for each entry of a row",
  async () => {
    for (const [width, entries] of [[5, 37_636], [7, 71_824]]) {
      for (const symmetric of [false, true]) {
        const found = await discover({
          shape: [1600, 1600],
          matvec: fftBlur(40, width),
          symmetric,
        });
        assert.equal(found.matrix.nnz, entries);
        assertAtMost(found.queries + found.checkQueries, 3 * width * width);
      }
    }
  },
);

slowTest("rows that are too wide to be solved in time are read, with progress shown", async () => {
  const A = SparseMatrix.random(patterns.banded(50, 15).kron(patterns.banded(50, 15)));
  let done = 0;
  const found = await discover({ shape: A.shape, matvec: (x) => A.matvec(x) }, {
    onProgress: (progress) => done = progress.done,
  });
  assert.ok(found.matrix.pattern.equals(A.pattern) && found.matrix.distance(A) < 1e-12 * A.norm());
  assert.equal(done, found.queries + found.checkQueries);
  assertAtMost(done, 2600);
});
