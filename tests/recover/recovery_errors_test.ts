import assert from "node:assert/strict";
import {
  PatternMismatchError,
  patterns,
  planRecovery,
  recover,
  SparseMatrix,
  TransposeMismatchError,
} from "sparsepeel";
import { counted, patternOf, rejection, tripleOperator, triplesOf } from "../support/oracle.ts";
import { slowTest } from "../support/slow.ts";

const SHAPES = [
  patterns.banded(2000, 3),
  patterns.arrowhead(2000),
  patterns.grid2d(30).union(patterns.arrowhead(900)),
];

slowTest("one entry of 1e-3 outside the pattern is found, with its row", async () => {
  for (const S of [...SHAPES, patterns.modular(9), patternOf([99, 99], [])]) {
    for (let seed = 0; seed < 10; seed++) {
      const A = tripleOperator(S.shape, [...triplesOf(SparseMatrix.random(S)), [17, 42, 1e-3]]);
      const error = await rejection(recover(A, S, { seed }));
      assert.ok(error instanceof PatternMismatchError, error.message);
      assert.ok(error.suspectRows.includes(17));
      assert.deepEqual([error.result.matrix.nnz, error.result.accurate], [S.nnz, false]);
    }
  }
});

Deno.test("check: false spends no product on the check", async () => {
  const A = counted(SparseMatrix.random(SHAPES[0]));
  const { checkQueries, measuredError } = await recover(A, SHAPES[0], { check: false });
  assert.deepEqual([A.products, checkQueries, measuredError], [3, 0, undefined]);
});

Deno.test("a false claim of symmetry and a wrong rmatvec are named", async () => {
  for (const S of SHAPES) {
    const error = await rejection(recover(counted(SparseMatrix.random(S), { symmetric: true }), S));
    assert.ok(error instanceof TransposeMismatchError);
    assert.match(error.message, /declared symmetric, but it is not/);
  }
  for (const S of SHAPES.slice(1)) {
    const A = counted(SparseMatrix.random(S));
    await assert.rejects(recover({ ...A, rmatvec: A.matvec }, S), /rmatvec.* not the transpose/);
  }
});

Deno.test("a bad option or operator is refused before any product", async () => {
  const S = patterns.arrowhead(9);
  const A = counted(SparseMatrix.random(S));
  for (
    const [options, message] of [
      [{ tolerence: 1e-3 }, /Unknown option "tolerence"/],
      [{ tolerance: 0 }, /tolerance must be a number above 0/],
      [{ tolerance: 1e-9, noise: 1e-6 }, /below the error of the products/],
      [{ noise: -1 }, /noise must be/],
      [{ seed: 0.5 }, /seed must be an integer/],
      [{ method: "best" }, /method must be one of "auto", "paper", "coloring"/],
      [{ check: "no" }, /check must be true or false/],
      [{ concurrency: 0 }, /concurrency must be/],
      [{ method: "paper", transpose: false }, /needs left queries/],
      [{ memoryLimit: 100 }, /memory limit/],
    ]
  ) await assert.rejects(recover(A, S, options), message);
  await assert.rejects(recover(A, patterns.path(8)), /operator is 9×9, but the pattern is 8×8/);
  await assert.rejects(recover(A, SparseMatrix.random(S)), /Expected a Pattern/);
  await assert.rejects(recover({ shape: [9, 9] }, S), /needs a shape and a matvec/);
  await assert.rejects(
    recover({ ...A, symmetric: true }, patterns.singleColumn([9, 9])),
    /has \(1, 0\) without \(0, 1\)/,
  );
  await assert.rejects((await planRecovery(S)).run({ ...A, rmatvec: undefined }), /no rmatvec/);
  assert.equal(A.products, 0);
});
