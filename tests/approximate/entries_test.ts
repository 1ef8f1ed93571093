import assert from "node:assert/strict";
import { approximate, ComplexMatrix, inverse, patterns, SparseMatrix } from "sparsepeel";
import { median } from "../../lib/base/numeric/vectors.ts";
import { assertAtMost, assertBetween, counted, forSeeds } from "../support/oracle.ts";
import { needsShared, sharedMatrix } from "../support/shared.ts";
import { slowTest } from "../support/slow.ts";
import {
  barsAgainstErrors,
  denseCase,
  entriesBy,
  inverseCase,
  mixedUnits,
  relativeErrors,
  SYMMETRIC,
  WIDE_GRAPHS,
} from "../support/structured.ts";

const regression = inverseCase(mixedUnits(2000));
const doubts = ({ warnings }) => warnings.filter((text) => !/no proof/.test(text));

Deno.test("variances in mixed units are each right to their own size, within the budget", async () => {
  const { A, M, pattern, wanted } = regression;
  const scaling = Array.from(pattern.columnIndices, (i) => Math.sqrt(M.get(i, i)));
  for (const options of [{}, { scaling }]) {
    let calls = 0;
    const operator = { ...A, matvec: (x) => (calls++, A.matvec(x)) };
    const result = await approximate(operator, pattern, {
      budget: 100,
      accuracy: "entries",
      graph: M,
      ...options,
    });
    const errors = relativeErrors(result.matrix, wanted);
    assertAtMost(median(errors), 0.015);
    assertAtMost(errors.at(-1), 0.2);
    assertAtMost(0.88, barsAgainstErrors(result, wanted).covered);
    assert.deepEqual([result.queries, calls, doubts(result)], [100, 100 + result.checkQueries, []]);
  }
});

slowTest("without the option, the error bars are true, and a warning names it", async () => {
  const { A, pattern, wanted } = regression;
  const runs = [];
  for (let seed = 0; seed < 10; seed++) {
    const result = await approximate(A, pattern, { method: "structured", budget: 100, seed });
    assert.match(doubts(result)[0], /within their error bars.*accuracy: "entries"/);
    runs.push(barsAgainstErrors(result, wanted));
    assertBetween(runs[seed].estimate, 1 / 3, 3);
  }
  assertAtMost(0.88, runs.reduce((sum, { covered }) => sum + covered, 0) / 10);
});

slowTest(
  "a stiffness matrix has no negative variance through inverse(M)",
  needsShared,
  async () => {
    const { A, M, pattern, wanted } = inverseCase(await sharedMatrix("bcsstk13"));
    for (const [operator, usual] of [[inverse(M), 0.04], [A, 0.09]]) {
      const result = await approximate(operator, pattern, { budget: 100, accuracy: "entries" });
      assertAtMost(median(relativeErrors(result.matrix, wanted)), usual);
      assertBetween(barsAgainstErrors(result, wanted).estimate, 1 / 3, 3);
      assert.ok(operator === A || result.matrix.values.every((value) => value > 0));
    }
  },
);

slowTest(
  "a tolerance is met, and never costs much more than reading all of A",
  needsShared,
  async () => {
    const { M, pattern, wanted } = inverseCase(await sharedMatrix("494_bus"));
    let met = 0;
    for (let seed = 0; seed < 10; seed++) {
      const result = await approximate(inverse(M), pattern, { tolerance: 1e-2, seed });
      met += +(result.converged && result.matrix.distance(wanted) <= 1e-2 * wanted.norm());
    }
    assertAtMost(9, met);
    const exact = await approximate(inverse(M), pattern, { tolerance: 1e-8 });
    assertAtMost(exact.queries + exact.checkQueries, 1.5 * 494);
    assertAtMost(exact.matrix.distance(wanted), 1e-8 * wanted.norm());
  },
);

slowTest("a tolerance for the entries holds for the small ones too", async () => {
  const { A, pattern, wanted } = regression;
  const result = await approximate(A, pattern, { tolerance: 0.05, accuracy: "entries" });
  const errors = relativeErrors(result.matrix, wanted);
  assert.ok(result.converged && result.queries < 300, `${result.queries}`);
  assertAtMost(Math.hypot(...errors) / Math.sqrt(2000), 0.05);
});

slowTest("an evenly scaled matrix loses two products to the option, and no more", async () => {
  const { A, pattern, graph } = await SYMMETRIC["Grid inverse, fast decay"]();
  const [plain, even] = await Promise.all([
    approximate(A, pattern, { method: "structured", graph, budget: 58 }),
    approximate(A, pattern, { accuracy: "entries", graph, budget: 60 }),
  ]);
  assert.equal(even.matrix.distance(plain.matrix), 0);
});

Deno.test("without symmetry, rows and columns are scaled apart", async () => {
  const size = (k, shift) => 10 ** (2 * Math.sin(k * k + shift));
  const data = entriesBy([500, 500], (i, j) => size(i, 1) * 0.8 ** Math.abs(i - j) * size(j, 2));
  const { A, pattern, wanted } = denseCase(data, patterns.diagonal(500), false);
  const worst = async (accuracy) =>
    relativeErrors(
      (await approximate(A, pattern, { method: "structured", budget: 50, accuracy })).matrix,
      wanted,
    )[475];
  assertAtMost(await worst("entries"), await worst("matrix") / 2);
});

Deno.test("a graph whose rows are wider than the budget keeps the colours apart", async () => {
  for (const make of Object.values(WIDE_GRAPHS)) {
    const { A, pattern, graph, wanted } = make();
    const bars = barsAgainstErrors(
      await approximate(A, pattern, { method: "structured", graph, budget: 30 }),
      wanted,
    );
    assertAtMost(bars.error, 1e-4);
    assertAtMost(0.88, bars.covered);
  }
});

Deno.test("an error bar is not zero where nothing has measured it", async () => {
  // Each column collides with the one that has its colour, and with no other.
  const hidden = entriesBy(
    [300, 300],
    (i, j) => i === j ? 2 : Math.abs(i - j) === 30 && i + j < 60 ? 1 : 0,
  );
  const { A, pattern, wanted } = denseCase(hidden, patterns.diagonal(300), true);
  const result = await approximate(A, pattern, { method: "probing", budget: 30 });
  assert.ok(result.matrix.distance(wanted) > 1 && barsAgainstErrors(result, wanted).covered > 0.95);
  const blind = await approximate(A, pattern, { method: "probing", budget: 1, check: false });
  assert.ok(blind.standardErrors.values.every(Number.isNaN));
});

Deno.test("a complex Green's function takes a tolerance, and its parts share their products", async () => {
  const S = patterns.banded(400, 161);
  const [real, imag] = [Math.cos, Math.sin].map((wave) =>
    SparseMatrix.fromFunction(S, (i, j) => 0.7 ** Math.abs(i - j) * wave(0.3 + Math.abs(i - j)))
  );
  const pattern = patterns.diagonal(400);
  const wanted = new ComplexMatrix(real.restrict(pattern), imag.restrict(pattern));
  for (const accuracy of ["matrix", "entries"]) {
    let calls = 0;
    const matvec = (x) => (calls++, { real: real.matvec(x), imag: imag.matvec(x) });
    const result = await approximate({ shape: S.shape, complex: true, matvec }, pattern, {
      tolerance: 1e-5,
      accuracy,
    });
    assertAtMost(result.matrix.distance(wanted), 1e-5 * wanted.norm());
    assert.ok(
      result.converged && calls === result.queries + result.checkQueries && calls < 100,
      `${calls}`,
    );
  }
});

Deno.test("the option refuses what it cannot honour", async () => {
  const A = counted(SparseMatrix.random(patterns.banded(50, 9)));
  for (
    const [options, message] of [
      [{ accuracy: "entries" }, /budget or a tolerance/],
      [{ accuracy: "rows", budget: 9 }, /accuracy must be/],
      [{ accuracy: "entries", budget: 9, method: "paper" }, /method must be/],
      [{ budget: 9, scaling: [1] }, /scaling goes with/],
      [{ accuracy: "entries", budget: 9, scaling: new Float64Array(50) }, /must be positive/],
    ]
  ) await assert.rejects(approximate(A, patterns.diagonal(50), options), message);
  assert.equal(A.products, 0);
});

slowTest("inverse solves ill-conditioned and indefinite matrices", needsShared, async () => {
  for (const name of ["west0479", "cryg2500", "olm1000", "bcsstk13"]) {
    const M = await sharedMatrix(name);
    const [solve, x] = [inverse(M), new Float64Array(M.shape[0]).map((_, i) => 1 + Math.sin(i))];
    for (const side of ["matvec", "rmatvec"]) {
      const b = M[side](x);
      const gap = M[side](await solve[side](b)).map((value, i) => value - b[i]);
      assertAtMost(Math.hypot(...gap), 1e-10 * Math.hypot(...b), name);
    }
  }
});

Deno.test("inverse pivots where the diagonal is empty, and refuses a singular matrix", async () => {
  await forSeeds(30, async (next, seed) => {
    const n = 150 + Math.floor(100 * next());
    const S = patterns.random([n, n], 2 * n, { seed });
    const { rows, columns } = S.toCoordinates();
    const all = Array.from({ length: n }, (_, i) => i);
    const M = SparseMatrix.fromCoordinates(
      [n, n],
      [...rows, ...all],
      [...columns, ...all.map((i) => (i + 7) % n)],
      [...Array.from(rows, () => next()), ...all.map(() => 10)],
    );
    const x = Float64Array.from(all, () => next());
    const found = await inverse(M).matvec(M.matvec(x));
    assertAtMost(Math.hypot(...found.map((value, i) => value - x[i])), 1e-7);
  });
  const G = patterns.grid2d(12);
  const laplacian = SparseMatrix.fromFunction(G, (i, j) => i === j ? G.row(i).length - 1 : -1);
  await assert.rejects(inverse(laplacian).matvec(new Float64Array(144).fill(1, 0, 1)), /singular/);
});
