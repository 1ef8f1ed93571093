import assert from "node:assert/strict";
import * as fc from "fast-check";
import ndarray from "ndarray";
import solve from "ndarray-linear-solve";
import {
  bases,
  chart,
  gaussianSketch,
  hessian,
  inverse,
  jacobian,
  mask,
  operators,
  Pattern,
  patterns,
  recover,
  recoverVector,
  schedule,
  SparseMatrix,
  sparsity,
  symmetricSchedule,
} from "sparsepeel";

/** The numbers as a view that runs backwards through every other place of its storage. */
const strided = (numbers) =>
  ndarray(
    numbers.toReversed().flatMap((x) => [NaN, x]),
    [numbers.length],
    [-2],
    2 * numbers.length - 1,
  );

Deno.test("wherever a vector is taken, so is a 1-D ndarray of any stride", async () => {
  const S = patterns.banded(3, 3);
  const A = SparseMatrix.fromFunction(S, (i, j) => i === j ? 4 : 1);
  const Z = gaussianSketch(3, 3);
  const cube = (x) => x.map((xi) => xi ** 3);
  const uses = [
    (v) => recoverVector(Z, v([1, 2, 3]), v([0, 2])),
    (v) => mask(Z, v([1])).data,
    (v) => [A.matvec(v([1, 2, 3])), A.rmatvec(v([1, 2, 3]))],
    (v) => new SparseMatrix(patterns.diagonal(2), v([5, 6])).values,
    (v) => SparseMatrix.fromCoordinates([2, 2], v([1, 0]), v([0, 0]), v([7, 8])).values,
    (v) => Pattern.fromCoordinates([2, 2], v([1, 0]), v([0, 0])).permute(v([1, 0])),
    (v) => Pattern.fromCompressedRows([2, 2], v([0, 1, 2]), v([1, 0])),
    (v) => [Pattern.fromDense([v([1, 0]), v([1, 1])]), patterns.blockDiagonal(v([1, 2]))],
    (v) => bases.toeplitz(4, 3).combine(v([1, 2, 3])).values,
    (v) => chart([{ name: "", x: v([1, 2]), y: v([3, 4]) }]).spec,
    (v) =>
      Promise.all(
        [inverse(A), operators.sum(A, A), operators.fromDense(Z)].map((B) =>
          B.matvec(v([1, 2, 3]))
        ),
      ),
    async (v) =>
      (await recover(
        { shape: [3, 3], scales: v([1, 2, 4]), matvec: (x) => v([...A.matvec(x)]) },
        S,
      )).matrix.values,
    async (v) =>
      (await jacobian(cube, v([1, 2]), {
        typical: v([1, 4]),
        value: v([1, 8]),
        bounds: [v([0, 0]), 9],
      })).matvec(v([1, 1])),
    async (v) => (await hessian(cube, v([1, 2]))).matvec(v([1, 1])),
    async (v) => (await sparsity(cube, v([1, 2]), { points: [v([3, 4])] })).pattern,
  ];
  for (const use of uses) assert.deepEqual(await use(strided), await use((x) => x), String(use));
  assert.throws(() => A.matvec(Z), /must be a vector, but it is an ndarray of shape \[3, 3\]/);
});

Deno.test("a step tells what each line lacks and which crossing lines are solved", () => {
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: 1, max: 4 }), fc.boolean(), (seed, d, symmetric) => {
      const random = patterns.random([12, symmetric ? 12 : 9], 25, { seed });
      const S = symmetric ? random.union(random.transpose()) : random;
      const solved = { rows: [], columns: [] };
      if (symmetric) solved.columns = solved.rows;
      for (const step of symmetric ? symmetricSchedule(S, d) : schedule(S, d)) {
        const isRows = step.side === "rows";
        const crossing = solved[isRows ? "columns" : "rows"];
        assert.deepEqual([...step.solved], crossing.toSorted((a, b) => a - b));
        for (const line of step.lines) {
          const all = [...Array(S.shape[+isRows]).keys()].filter((k) =>
            isRows ? S.has(line, k) : S.has(k, line)
          );
          assert.deepEqual([...isRows ? S.row(line) : S.column(line)], all);
          assert.deepEqual([...step.support(line)], all.filter((k) => !crossing.includes(k)));
        }
        solved[step.side].push(...step.lines);
      }
    }),
    { seed: 1 },
  );
  assert.throws(
    () => schedule(patterns.banded(9, 3), 2).step(0).support(4),
    /does not solve row 4/,
  );
  assert.throws(() => patterns.diagonal(2).column(2), /column must be/);
});

Deno.test("recoverVector agrees with the normal equations by ndarray-linear-solve", () => {
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: 1, max: 6 }), (seed, s) => {
      const [Z, support] = [
        gaussianSketch(20, 12, { seed }),
        Array.from({ length: s }, (_, k) => 3 * k),
      ];
      const y = Array.from({ length: 12 }, (_, k) => k % 4 ? 10 ** (k % 5) : 0);
      const dot = (j, other) => y.reduce((sum, _, k) => sum + Z.get(j, k) * other(k), 0);
      const gram = ndarray(support.flatMap((i) => support.map((j) => dot(i, (k) => Z.get(j, k)))), [
        s,
        s,
      ]);
      const x = ndarray(new Float64Array(s));
      assert.ok(solve(x, gram, ndarray(support.map((i) => dot(i, (k) => y[k])))));
      recoverVector(Z, y, support).values.forEach((value, k) =>
        assert.ok(Math.abs(value - x.get(k)) < 1e-8)
      );
    }),
    { seed: 1 },
  );
});
