import assert from "node:assert/strict";
import * as fc from "fast-check";
import ndarray from "ndarray";
import { degeneracy, Pattern, patterns, SparseMatrix } from "sparsepeel";
import { anyPattern, entriesOf, patternOf, seeded, shuffled } from "../support/oracle.ts";

function assertDefinedBy(S, shape, isEntry) {
  const wanted = [];
  for (let i = 0; i < shape[0]; i++) {
    for (let j = 0; j < shape[1]; j++) if (isEntry(i, j)) wanted.push([i, j]);
  }
  assert.deepEqual([[...S.shape], S.nnz, entriesOf(S)], [[...shape], wanted.length, wanted]);
}

Deno.test("coordinates in any order and with repeats, rows and dense give one pattern", async () => {
  await fc.assert(
    fc.property(anyPattern(8), fc.nat(), (S, seed) => {
      const twice = [...entriesOf(S), ...entriesOf(S)];
      const mixed = shuffled(twice.length, seed).map((k) => twice[k]);
      assertDefinedBy(patternOf(S.shape, mixed), S.shape, (i, j) => S.has(i, j));
      assert.ok(Pattern.fromCompressedRows(S.shape, S.rowStarts, S.columnIndices).equals(S));
      assert.ok(Pattern.fromDense(S.toDense().transpose(1, 0)).equals(S.transpose()));
    }),
    seeded(),
  );
});

Deno.test("transpose, permute, union and Kronecker product follow their definitions", async () => {
  await fc.assert(
    fc.property(anyPattern(5), anyPattern(4), fc.nat(), (S, T, seed) => {
      const [[m, n], [p, q]] = [S.shape, T.shape];
      const [rows, columns] = [shuffled(m, seed), shuffled(n, seed + 1)];
      const P = S.permute(rows, columns);
      assertDefinedBy(S.transpose(), [n, m], (i, j) => S.has(j, i));
      assertDefinedBy(P, [m, n], (i, j) => S.has(rows[i], columns[j]));
      assertDefinedBy(S.union(P), [m, n], (i, j) => S.has(i, j) || P.has(i, j));
      assertDefinedBy(
        S.kron(T),
        [m * p, n * q],
        (i, j) => S.has(Math.floor(i / p), Math.floor(j / q)) && T.has(i % p, j % q),
      );
    }),
    seeded(),
  );
});

Deno.test("builders follow their definitions", () => {
  for (const n of [0, 1, 2, 7]) {
    assertDefinedBy(patterns.diagonal(n), [n, n], (i, j) => i === j);
    assertDefinedBy(patterns.banded(n, 5), [n, n], (i, j) => Math.abs(i - j) <= 2);
    assertDefinedBy(patterns.path(n), [n, n], (i, j) => Math.abs(i - j) === 1);
    assertDefinedBy(patterns.arrowhead(n), [n, n], (i, j) => i === j || i * j === 0);
    assertDefinedBy(patterns.arrowhead(n, 3), [n, n], (i, j) => i === j || Math.min(i, j) < 3);
    assertDefinedBy(
      patterns.modular(n),
      [n * n, n * n],
      (r, c) => r % n === Math.floor(c / n) || c % n === Math.floor(r / n),
    );
    const node = (i) => [i % n, Math.floor(i / n) % 3, Math.floor(i / n / 3)];
    const near = (i, j) => node(i).reduce((sum, x, k) => sum + Math.abs(x - node(j)[k]), 0) <= 1;
    assertDefinedBy(patterns.grid2d(n, 3), [3 * n, 3 * n], near);
    assertDefinedBy(patterns.grid3d(n, 3, 4), [12 * n, 12 * n], near);
  }
  assertDefinedBy(patterns.blockDiagonal([2, 0, 3]), [5, 5], (i, j) => i < 2 === j < 2);
  assertDefinedBy(patterns.singleColumn([3, 4], 2), [3, 4], (_, j) => j === 2);
});

Deno.test("random builders are seeded, and exact in count and degeneracy", async () => {
  await fc.assert(
    fc.property(fc.nat(12), fc.nat(12), fc.nat(200), (m, n, seed) => {
      const [nnz, d] = [seed % (m * n + 1), seed % (Math.min(m, n) + 1)];
      assert.equal(patterns.random([m, n], nnz, { seed }).nnz, nnz);
      assert.equal(degeneracy(patterns.randomDegenerate([m, n], d, { seed })), d);
    }),
    seeded(),
  );
  const draw = (seed) => patterns.random([30, 30], 90, { seed });
  assert.deepEqual([draw(1).equals(draw(1)), draw(1).equals(draw(2))], [true, false]);
});

Deno.test("a SparseMatrix multiplies and converts as its dense form does, at any stride", () => {
  const view = ndarray([9, 1, 0, 2, 3, 0, 4], [3, 2], [2, 1], 1).transpose(1, 0).step(1, -1);
  const A = SparseMatrix.fromDense(view); // [[0, 2, 1], [4, 3, 0]]
  assert.deepEqual([A.nnz, [...A.toDense().data]], [4, [0, 2, 1, 4, 3, 0]]);
  assert.deepEqual([[...A.matvec([1, 10, 100])], [...A.rmatvec([1, 10])]], [[120, 34], [
    40,
    32,
    1,
  ]]);
  assert.deepEqual([...A.matmat(view.transpose(1, 0)).data], [5, 6, 6, 25]);
  assert.deepEqual([...A.rmatmat(view).data], [16, 12, 0, 12, 13, 2, 0, 2, 1]);
  assert.deepEqual([...A.transpose().toDense().data], [0, 4, 2, 3, 1, 0]);
  assert.equal(A.distance(A.restrict(patterns.singleColumn([2, 3], 1))), Math.sqrt(17));
});

Deno.test("bad indices and sizes are refused by name", () => {
  for (
    const [work, message] of [
      [() => Pattern.fromCoordinates([2, 2], [0, 2], [0, 0]), /rows\[1\].* 0 to 1, but it is 2/],
      [() => Pattern.fromCoordinates([2, 2], [0], [0.5]), /columns\[0\].*0\.5/],
      [() => Pattern.fromCoordinates([2, 2], [0], ["1"]), /columns\[0\].*"1"/],
      [() => Pattern.fromCoordinates([2, 2], [0], [0, 1]), /columns must have length 1/],
      [() => Pattern.fromCoordinates([2, -1], [], []), /number of columns/],
      [() => Pattern.fromCompressedRows([2, 2], [0, 2, 1], [0]), /rowStarts\[1\]/],
      [() => patterns.banded(5, 2), /must be odd/],
      [() => patterns.banded(1e8, 101), /at most 1000000000 entries/],
      [() => patterns.path(3).permute([0, 0, 1]), /holds 0 twice/],
      [() => patterns.path(3).union(patterns.path(4)), /3×3 pattern with a 4×4/],
      [() => SparseMatrix.random(patterns.path(3)).get(3, 0), /row.* but it is 3/],
      [() => SparseMatrix.random(patterns.path(3)).matvec([1]), /length 3/],
    ]
  ) assert.throws(work, message);
});
