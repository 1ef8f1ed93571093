import assert from "node:assert/strict";
import * as fc from "fast-check";
import {
  approximate,
  lowerBound,
  medianTrick,
  patterns,
  planApproximation,
  SparseMatrix,
  TransposeMismatchError,
} from "sparsepeel";
import { tridiagonalInverse } from "../support/inverses.ts";
import {
  anyPattern,
  anySymmetricPattern,
  assertAtMost,
  assertBetween,
  counted,
  entriesOf,
  forSeeds,
  patternOf,
  relativeError,
  seeded,
} from "../support/oracle.ts";
import { needsShared, references, sharedMatrix } from "../support/shared.ts";
import { slowTest } from "../support/slow.ts";

const full = (n, options = {}) => SparseMatrix.random(patterns.blockDiagonal([n]), options);

/** Approximates a matrix that has the pattern, which must be exact, and counts the products. */
async function products(matrix, options = {}, traits = {}) {
  const A = counted(matrix, traits);
  const result = await approximate(A, matrix.pattern, options);
  assertAtMost(relativeError(result.matrix, matrix), 1e-10, "the error");
  assert.equal(A.products, result.queries + result.checkQueries);
  return A.products - result.checkQueries;
}

slowTest("17 real patterns take at most 2,175 products", needsShared, async () => {
  const counts = [];
  for (const { name, figures } of references()) {
    if (figures.approximation) counts.push(await products(await sharedMatrix(name)));
  }
  assert.equal(counts.length, 17);
  assertAtMost(counts.reduce((sum, count) => sum + count), 2175);
});

Deno.test("simple patterns take the products that the proof asks for", async () => {
  const [band, arrow] = [patterns.banded(1000, 3), patterns.arrowhead(1000)];
  for (
    const [S, options, count] of [
      [band, {}, 47],
      [band, { delta: "mean" }, 19],
      [band, { method: "paper" }, 2 * 1609],
      [patterns.diagonal(1000), {}, 24],
      [patterns.banded(1000, 5), { delta: 0.01 }, 95],
      [patterns.banded(1000, 5), { delta: 1e-6 }, 203],
      [arrow, {}, 26],
      [arrow, { symmetric: true }, 25],
      [arrow, { transpose: false }, 1000],
      [patterns.diagonal(999).union(patterns.singleColumn([999, 999])), { transpose: false }, 25],
    ]
  ) {
    const A = SparseMatrix.random(S, { symmetric: options.symmetric });
    assert.equal(await products(A, options), count, JSON.stringify(options));
  }
});

Deno.test("a single column takes one product, and is exactly optimal", async () => {
  const [matrix, S] = [full(50), patterns.singleColumn([50, 50], 7)];
  const A = counted(matrix);
  const result = await approximate(A, S, { check: false });
  assert.deepEqual([A.products, result.epsilon, result.estimatedError], [1, 0, undefined]);
  assert.deepEqual([...result.matrix.values], entriesOf(S).map(([i, j]) => matrix.get(i, j)));
});

Deno.test("no plan costs more than a minimum vertex cover, found by brute force", async () => {
  await fc.assert(
    fc.property(anyPattern(9), async (S) => {
      let least = Infinity;
      for (let rows = 0; rows < 2 ** S.shape[0]; rows++) {
        const columns = new Set(entriesOf(S).filter(([i]) => !(rows >> i & 1)).map(([, j]) => j));
        least = Math.min(least, rows.toString(2).replaceAll("0", "").length + columns.size);
      }
      const A = SparseMatrix.random(patterns.random(S.shape, S.shape[0] * S.shape[1]));
      const result = await approximate(A, S);
      assert.deepEqual([result.queries, result.matrix.values], [least, A.restrict(S).values]);
    }),
    seeded(),
  );
});

Deno.test("every method is exact on a matrix that has the pattern, at any scale", async () => {
  const methods = fc.constantFrom("auto", "paper", "rows", "coloring", "sqrt-nnz");
  const scales = fc.constantFrom(0, 1, 1e-170, 1e170);
  const tiles = fc.oneof(anyPattern(7), anySymmetricPattern(7));
  await fc.assert(
    fc.property(tiles, methods, scales, fc.boolean(), async (tile, method, scale, transpose) => {
      const S = patterns.diagonal(12).kron(tile);
      const symmetric = S.isSymmetric();
      const values = SparseMatrix.random(S, { symmetric }).values.map((x) => x * scale);
      transpose ||= method === "paper" || method === "sqrt-nnz";
      const options = { method, epsilon: 1, delta: 0.5, symmetric };
      await products(new SparseMatrix(S, values), options, transpose ? {} : { rmatvec: undefined });
    }),
    seeded(),
  );
});

Deno.test("a budget is kept, and more of it never proves less", async () => {
  const S = patterns.diagonal(45).kron(patterns.arrowhead(10));
  const A = SparseMatrix.random(S);
  const least = lowerBound(S).queries;
  await assert.rejects(planApproximation(S, { budget: least - 1 }), /least that can work is 3,/);
  let before = Infinity;
  for (const budget of [least, 5, 8, 12, 20, 40, 73, 200, 450]) {
    assertAtMost(await products(A, { budget }), budget);
    const { epsilon = Infinity, method } = await planApproximation(S, { budget });
    assert.equal(method, budget < 8 ? "joint" : "auto");
    assertAtMost(epsilon, budget < 73 ? before : budget < 450 ? 0.1 : 0);
    before = epsilon;
  }
  for (const method of ["rows", "coloring", "sqrt-nnz", "paper"]) {
    assertAtMost(await products(A, { budget: 40, method }), 40);
    await assert.rejects(planApproximation(S, { budget: 9, method }), /least that can work is \d+/);
  }
});

Deno.test("a symmetric operator can be approximated on a triangle", async () => {
  const A = full(60, { symmetric: true });
  const S = patterns.diagonal(60).union(patterns.singleColumn([60, 60]).transpose());
  const { matrix, queries } = await approximate(
    counted(A, { symmetric: true, rmatvec: undefined }),
    S,
  );
  assert.equal(queries, 25);
  assertAtMost(A.distance(matrix), 1.1 * A.distance(A.restrict(S)));
});

slowTest('"rows" follows √(s/(q − s − 1)) on the inverse of tridiag(−1, 4, −1)', async () => {
  const A = tridiagonalInverse(1000).restrict(patterns.banded(1000, 61)); // the rest is below 1e-17
  for (const s of [1, 3, 5, 7, 9]) {
    const best = A.restrict(patterns.banded(1000, s));
    for (const budget of [30, 120]) {
      let mean = 0;
      for (let seed = 0; seed < 5; seed++) {
        const { matrix } = await approximate(A, best.pattern, { method: "rows", budget, seed });
        mean += (matrix.distance(best) / A.distance(best)) ** 2 / 5;
      }
      assertBetween(Math.sqrt(mean / (s / (budget - s - 1))), 0.94, 1.06);
    }
  }
});

slowTest(
  "the joint solve on G51 with 40 products has an excess below 0.75",
  needsShared,
  async () => {
    const [{ pattern: S }, matrix] = [await sharedMatrix("G51"), full(1000)];
    const best = matrix.restrict(S);
    const A = counted(matrix);
    const result = await approximate(A, S, { budget: 40, check: false });
    assert.deepEqual([A.products, result.method, result.epsilon, result.converged], [
      40,
      "joint",
      undefined,
      true,
    ]);
    assert.match(result.warnings[0], /no proof/);
    assertAtMost((result.matrix.distance(best) / matrix.distance(best)) ** 2, 0.75);
  },
);

Deno.test("the joint solve says when it has not converged", async () => {
  const options = { method: "joint", budget: 12, maxIterations: 2 };
  const { converged, warnings } = await approximate(full(50), patterns.arrowhead(50), options);
  assert.equal(converged, false);
  assert.match(warnings.join(), /not converged after 2 iterations/);
});

Deno.test("the median trick passes over failed runs", () => {
  const runs = [1e9, 1.1, -50, 0.9, 1].map((x) => ({
    matrix: new SparseMatrix(patterns.diagonal(1), [x]),
  }));
  assert.equal(medianTrick(runs), runs[4]);
  assert.throws(() => medianTrick([]), /needs an array of runs/);
});

Deno.test("a wrong transpose or a false symmetry is not taken for outside mass", async () => {
  const [A, S] = [counted(full(80)), patterns.arrowhead(80)];
  for (const wrong of [{ rmatvec: A.matvec }, { symmetric: true }]) {
    for (const options of [{}, { method: "joint", budget: 10 }]) {
      await assert.rejects(approximate({ ...A, ...wrong }, S, options), TransposeMismatchError);
    }
  }
});

Deno.test("bad options and oversized plans are refused before any product", async () => {
  const S = patterns.banded(100_000, 3);
  const A = counted(SparseMatrix.random(S));
  for (
    const [options, message] of [
      ...[0, -1, 1.5, NaN, "0.1"].map((epsilon) => [{ epsilon }, /epsilon must be/]),
      ...[0, 1, NaN, "median"].map((delta) => [{ delta }, /delta must be/]),
      [{ epsilon: 0.1, budget: 50 }, /either epsilon or budget/],
      [{ budget: 2.5 }, /budget must be an integer/],
      [{ method: "joint" }, /takes a budget/],
      [{ method: "hutchinson" }, /has the entry \(0, 1\)/],
      [{ method: "paper", epsilon: 0.01 }, /memory limit is 8 GiB/],
      [{ method: "coloring", epsilon: 1e-9 }, /memory limit/],
      [{ epsilon: 1e-300 }, /memory limit/],
      [{ memoryLimit: 2 ** 20 }, /memory limit is 1 MiB/],
    ]
  ) await assert.rejects(approximate(A, S, options), message);
  assert.equal(A.products, 0);
});

Deno.test("left products that answer other queries are named, whichever they are", async () => {
  const S = patterns.diagonal(45).kron(patterns.arrowhead(10));
  const A = SparseMatrix.random(S.union(patterns.banded(450, 31)));
  const [plan, other] = [await planApproximation(S), await planApproximation(S, { seed: 1 })];
  const b = plan.leftQueries;
  const decode = (isWrong) => {
    const [AtW, foreign] = [A.rmatmat(plan.left), A.rmatmat(other.left)];
    AtW.data.forEach((_, at) => isWrong(at % b) && (AtW.data[at] = foreign.data[at]));
    return plan.decode(A.matmat(plan.right), AtW, { checkProducts: A.matmat(plan.check) });
  };
  assert.deepEqual((await decode(() => false)).warnings, []);
  await assert.rejects(
    decode((k) => k >= b - 8),
    new RegExp(`left queries ${b - 8} to ${b - 1} .*another plan`),
  );
  for (let wrong = 0; wrong < b; wrong++) {
    await assert.rejects(decode((k) => k === wrong), new RegExp(`left query ${wrong} `));
  }
});

Deno.test("with symmetry, only entries whose mirror is in the pattern bound an approximation", async () => {
  const lower = patternOf(
    [60, 60],
    entriesOf(patterns.blockDiagonal([60])).filter(([i, j]) => i > j),
  );
  assert.equal((await planApproximation(lower, { symmetric: true, epsilon: 0.5 })).lowerBound, 0);
  await fc.assert(
    fc.property(anyPattern(9), async (tile) => {
      const S = patternOf([9, 9], entriesOf(tile));
      const both = patternOf([9, 9], entriesOf(S).filter(([i, j]) => S.has(j, i)));
      assert.equal(
        (await planApproximation(S, { symmetric: true })).lowerBound,
        lowerBound(both, { symmetric: true }).queries,
      );
    }),
    seeded(50),
  );
});

/** Within a budget the default proves at least what any other method does, and never less with more. */
async function assertBest(S, budgets) {
  let before = Infinity;
  for (const budget of budgets) {
    const { epsilon = Infinity } = await planApproximation(S, { budget });
    assertAtMost(epsilon, before, `ε at ${budget}`);
    for (const method of ["coloring", "rows", "sqrt-nnz"]) {
      const other = await planApproximation(S, { budget, method }).catch((error) =>
        assert.match(error.message, /too small/)
      );
      assertAtMost(epsilon, other?.epsilon ?? Infinity, `ε at ${budget} beside ${method}`);
    }
    before = epsilon;
  }
}

slowTest("a budget proves the best ε that any method can, and more never proves less", async () => {
  await assertBest(patterns.diagonal(200), [1, 2, 3, 4, 30]);
  await forSeeds(
    4,
    (_, seed) =>
      assertBest(
        patterns.randomDegenerate([200, 200], 2, { seed }),
        Array.from({ length: 25 }, (_, k) => 5 + 3 * k),
      ),
  );
});

Deno.test("west0479 proves no less with a larger budget", needsShared, async () => {
  await assertBest((await sharedMatrix("west0479")).pattern, [111, 112, 113, 114, 115]);
});

Deno.test("Algorithm 2 masks the rows of a first round, though they are all empty", () =>
  forSeeds(5, async (next) => {
    // Each row is empty or has more than 4d entries, so the columns learn all.
    const empty = 1 + Math.floor(5 * next());
    const S = patternOf([empty + 2, 40], Array.from({ length: 40 }, (_, j) => [empty + j % 2, j]));
    const plan = await planApproximation(S, { method: "paper", epsilon: 1, delta: 0.5 });
    const seen = Array.from({ length: empty + 2 }, (_, i) => plan.left.get(i, 0) !== 0);
    assert.deepEqual(seen, [...new Array(empty).fill(false), true, true]);
    const A = SparseMatrix.fromFunction(
      patterns.random(S.shape, 40 * (empty + 2)),
      (i, j) => i < empty ? 1e3 : +S.has(i, j),
    );
    assertAtMost(relativeError((await plan.run(A)).matrix, A.restrict(S)), 1e-12);
  }));
