import assert from "node:assert/strict";
import * as fc from "fast-check";
import { degeneracy, lowerBound, patterns, planRecovery, recover, SparseMatrix } from "sparsepeel";
import {
  anyPattern,
  anySymmetricPattern,
  assertAtMost,
  counted,
  normal,
  relativeError,
  rowError,
  seeded,
  shuffled,
} from "../support/oracle.ts";
import { needsShared, references, sharedMatrix } from "../support/shared.ts";
import { slowTest } from "../support/slow.ts";

/** Recovers to 1e-9, and returns the products that the operator counted, less the check. */
async function products(matrix, traits = {}, options = {}) {
  const A = counted(matrix, traits);
  const result = await recover(A, matrix.pattern, options);
  assertAtMost(relativeError(result.matrix, matrix), 1e-9, "the error");
  assertAtMost(rowError(result.matrix, matrix), 1e-5, "the error of a row");
  assert.deepEqual([result.queries, result.checkQueries], [A.products - 1, 1]);
  assert.deepEqual([result.accurate, result.warnings], [true, []]);
  assertAtMost(result.plan.lowerBound, result.queries, "the lower bound");
  return A.products - 1;
}

slowTest("real matrices take no more products than ColPack, 282 in all", needsShared, async () => {
  let total = 0;
  for (const { name, figures: f } of references()) {
    const A = await sharedMatrix(name);
    assert.deepEqual([A.nnz, degeneracy(A.pattern)], [f.nnz, f.degeneracy], name);
    assertAtMost(f.lower_bound, lowerBound(A.pattern).queries, name);
    const count = await products(A);
    assertAtMost(count, Math.min(f.colpack_column, f.colpack_row, f.colpack_bicoloring), name);
    total += count;
  }
  assertAtMost(total, 282);
});

slowTest("symmetric ones take no more than star colouring, 110 in all", needsShared, async () => {
  const symmetric = references().filter(({ figures }) => figures.colpack_star > 0);
  let total = 0;
  for (const { name, figures } of symmetric) {
    const count = await products(await sharedMatrix(name), { symmetric: true, rmatvec: undefined });
    assertAtMost(count, figures.colpack_star, name);
    total += count;
  }
  assert.equal(symmetric.length, 9);
  assertAtMost(total, 110);
});

for (
  const [name, build, general, half] of [
    ["tridiagonal", () => patterns.banded(100_000, 3), 3, 2],
    ["21 diagonals", () => patterns.banded(100_000, 21), 21, 11],
    ["arrowhead", () => patterns.arrowhead(100_000), 3, 2],
  ]
) {
  const test = name === "arrowhead" ? Deno.test : slowTest;
  test(`${name} takes ${general} products, or ${half} if symmetric, also shuffled`, async () => {
    const S = build();
    const [rows, columns] = [shuffled(100_000, 1), shuffled(100_000, 2)];
    for (const T of [S, S.permute(rows, columns)]) {
      assert.equal(await products(SparseMatrix.random(T)), general);
    }
    for (const T of [S, S.permute(rows)]) {
      const A = SparseMatrix.random(T, { symmetric: true });
      assert.equal(await products(A, { symmetric: true }), half);
    }
  });
}

Deno.test("a 300×300 grid takes 5 and 3 products, and modular with k = 10 takes 19", async () => {
  const A = SparseMatrix.random(patterns.grid2d(300), { symmetric: true });
  assert.deepEqual([await products(A), await products(A, { symmetric: true })], [5, 3]);
  assert.equal(await products(SparseMatrix.random(patterns.modular(10))), 19);
});

Deno.test("any rectangular pattern is recovered, with or without a transpose", async () => {
  const options = fc.constantFrom({}, { method: "coloring" }, { vectors: "gaussian" }, {
    vectors: "colors",
  });
  await fc.assert(
    fc.property(anyPattern(16), options, fc.nat(), async (S, options, seed) => {
      const A = SparseMatrix.random(S, { seed });
      await products(A, {}, { seed, ...options });
      await products(A, { rmatvec: undefined }, { seed, ...options });
    }),
    seeded(300),
  );
});

Deno.test("any symmetric pattern is recovered, exactly symmetric", async () => {
  const methods = fc.constantFrom("auto", "coloring");
  await fc.assert(
    fc.property(anySymmetricPattern(20), methods, fc.nat(), async (S, method, seed) => {
      const A = SparseMatrix.random(S, { seed, symmetric: true });
      await products(A, { symmetric: true, rmatvec: undefined }, { seed, method });
      const { matrix } = await recover(A, S, { symmetric: true, seed, method });
      assert.deepEqual(matrix.values, matrix.transpose().values);
    }),
    seeded(),
  );
});

Deno.test("matrices scaled by 0, 1e-170 and 1e170, or graded, are recovered", async () => {
  const next = normal(1);
  for (
    const S of [patterns.modular(5), patterns.arrowhead(30), patterns.randomDegenerate([90, 70], 4)]
  ) {
    for (const scale of [0, 1e-170, 1e170]) {
      await products(SparseMatrix.fromFunction(S, () => scale * next()));
    }
    await products(SparseMatrix.fromFunction(S, () => 10 ** (5 * next())));
  }
});

Deno.test("colouring keeps the digits of tiny entries", async () => {
  const A = SparseMatrix.fromFunction(patterns.modular(4), (i, j) => (j + 1) * 10 ** (-10 * i - j));
  const { matrix, queries } = await recover(A, A.pattern, { method: "coloring" });
  assert.deepEqual([matrix.values, queries], [A.values, 16]);
});

slowTest("Algorithm 1 takes 2·degeneracy products, and says when it is inaccurate", async () => {
  assert.equal(
    await products(SparseMatrix.random(patterns.arrowhead(99)), {}, { method: "paper" }),
    4,
  );
  for (const n of [1000, 100_000]) {
    const matrix = SparseMatrix.random(patterns.banded(n, 3));
    for (const check of [true, false]) {
      const A = counted(matrix);
      const result = await recover(A, matrix.pattern, { method: "paper", check });
      assert.ok(!(relativeError(result.matrix, matrix) < 1e-6));
      assert.deepEqual([A.products - +check, result.accurate], [4, false]);
      assert.match(result.warnings[0], /Algorithm 1 amplifies rounding/);
    }
  }
});

Deno.test("a plan is the same for a seed, and decodes as it runs", async () => {
  const S = patterns.randomDegenerate([60, 50], 3);
  const plan = await planRecovery(S, { seed: 5, vectors: "gaussian" });
  const again = (seed) => planRecovery(S, { seed, vectors: "gaussian" });
  assert.deepEqual((await again(5)).right.data, plan.right.data);
  assert.notDeepEqual((await again(6)).right.data, plan.right.data);
  assert.ok(plan.leftQueries > 0 && plan.rightQueries > 0 && plan.expectedError < 1e-11);
  const A = SparseMatrix.random(S);
  const [AZ, AtW] = [A.matmat(plan.right), A.rmatmat(plan.left)];
  const ran = await plan.run(A);
  plan.right.data.fill(0);
  const columnMajor = SparseMatrix.fromDense(AZ).transpose().toDense().transpose(1, 0);
  const decoded = await plan.decode(columnMajor, AtW, { checkProducts: A.matmat(plan.check) });
  assert.deepEqual([decoded.matrix.values, decoded.checkQueries], [ran.matrix.values, 1]);
  assert.equal((await plan.decode(AZ, AtW)).checkQueries, 0);
  await assert.rejects(plan.decode(AZ), /AtW.* must be a two-dimensional ndarray/);
  await assert.rejects(plan.decode(AtW, AZ), /AZ.* must be 60×/);
  AtW.set(7, 1, NaN);
  await assert.rejects(plan.decode(AZ, AtW), /left query 1 .*NaN at index 7/);
});
