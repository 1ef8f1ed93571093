import assert from "node:assert/strict";
import { inverse, operators, patterns, recover, SparseMatrix } from "sparsepeel";
import { assertAtMost, counted, relativeError } from "../support/oracle.ts";

const entries = async (
  A,
) => [...(await recover(A, patterns.random(A.shape, A.shape[0] * A.shape[1]))).matrix.values];
const matrixOf = (rows) =>
  SparseMatrix.fromFunction(
    patterns.random([rows.length, rows[0].length], rows.flat().length),
    (i, j) => rows[i][j],
  );

Deno.test("sums, products, scalings and transposes agree with arithmetic by hand", async () => {
  const A = operators.fromDense(matrixOf([[1, 4], [2, 5], [3, 6]]).toDense().transpose(1, 0));
  const B = matrixOf([[0, 1], [2, 0]]);
  const C = operators.sum(operators.product(B, A), operators.scale(A, -2));
  assert.deepEqual(await entries(C), [2, 1, 0, -6, -6, -6]);
  assert.deepEqual([...await operators.transpose(C).matvec([1, 10])], [-58, -59, -60]);
  assert.throws(() => operators.sum(A, B), /add a 2×2 operator to a 2×3/);
  assert.throws(() => operators.product(A, B), /multiply a 2×3 operator by a 2×2/);
  assert.throws(() => operators.transpose(counted(B, { rmatvec: undefined })), /no rmatvec/);
  assert.equal(operators.sum(B, counted(B, { rmatvec: undefined })).rmatvec, undefined);
});

Deno.test("noise passes through a sum, and grows where its terms cancel", async () => {
  const A = counted(matrixOf([[1]]), { noise: 1e-9 });
  const difference = operators.sum(A, matrixOf([[-0.999]]));
  assert.equal(difference.noise, 1e-9);
  await difference.matvec([1]);
  assertAtMost(Math.abs(difference.noise / 1e-6 - 1), 1e-6);
});

Deno.test("the inverse solves definite, indefinite and unsymmetric systems, on both sides", async () => {
  const b = Float64Array.from({ length: 64 }, (_, i) => 1e150 * Math.sin(i));
  for (
    const [middle, drift, solver] of [[4, 0, "cg"], [1.5, 0, "auto"], [0, 0.01, "auto"], [
      4,
      0.5,
      "gmres",
    ]]
  ) {
    const S = middle ? patterns.grid2d(8) : patterns.path(64);
    const A = SparseMatrix.fromFunction(
      S,
      (i, j) => i === j ? middle : -1 + drift * Math.sign(i - j),
    );
    const solve = inverse(A, { solver });
    assert.equal(solve.symmetric, drift === 0);
    for (const side of ["matvec", "rmatvec"]) {
      const back = counted(A)[side](await solve[side](b));
      assertAtMost(Math.hypot(...back.map((value, i) => value - b[i])), 1e-10 * Math.hypot(...b));
    }
  }
  const blocks = patterns.blockDiagonal([2, 2]);
  const A = SparseMatrix.fromFunction(blocks, (i, j) => i === j ? 3 : 1);
  const wanted = SparseMatrix.fromFunction(blocks, (i, j) => i === j ? 3 / 8 : -1 / 8);
  assertAtMost(relativeError((await recover(inverse(A), blocks)).matrix, wanted), 1e-9);
});

Deno.test("a solve that does not converge is an error", async () => {
  const A = SparseMatrix.fromFunction(patterns.grid2d(30), (i, j) => i === j ? 4 : -1);
  // The incomplete factorisation gets there in 60 iterations, where the diagonal alone takes over 100.
  const b = Float64Array.from({ length: 900 }, (_, i) => i % 7);
  const x = await inverse(A, { maxIterations: 60 }).matvec(b);
  assert.ok(A.matvec(x).every((value, i) => Math.abs(value - b[i]) < 1e-7));
  await assert.rejects(
    recover(inverse(A, { maxIterations: 5 }), A.pattern),
    /CG did not converge.* after 5 /,
  );
  await assert.rejects(
    inverse(matrixOf([[1, 2], [2, 4]])).matvec([1, 0]),
    /GMRES did not converge/,
  );
  await assert.rejects(
    inverse(matrixOf([[1, 2], [2, 1]]), { solver: "cg" }).matvec([1, 0]),
    /not positive definite/,
  );
  assert.throws(() => inverse(matrixOf([[1, 2], [0, 1]]), { solver: "cg" }), /needs a symmetric/);
});
