import assert from "node:assert/strict";
import * as fc from "fast-check";
import {
  approximate,
  gaussianSketch,
  hessian,
  inverse,
  jacobian,
  operators,
  Pattern,
  patterns,
  recover,
  SparseMatrix,
  trueError,
} from "sparsepeel";
import {
  anyPattern,
  assertAtMost,
  assertBetween,
  counted,
  entriesOf,
  seeded,
} from "../support/oracle.ts";

const chain = (n, diagonal) =>
  SparseMatrix.fromFunction(patterns.banded(n, 3), (i, j) => i === j ? diagonal : -1);
const apart = (a, b) => Math.hypot(...Array.from(a, (x, k) => x - b[k]));

Deno.test("every operator of the library has block forms, which never bypass a wrapper", async () => {
  const [M, x, Z] = [chain(12, 4), new Float64Array(12), gaussianSketch(12, 3)];
  const f = (u) => M.matvec(u);
  const ones = SparseMatrix.fromFunction(patterns.blockDiagonal([40]), () => 1);
  const { lowRank } = await approximate(ones, patterns.diagonal(40), {
    method: "structured",
    budget: 12,
  });
  assertAtMost(Math.abs((await lowRank.rmatmat(ones.toDense())).get(1, 2) - 40), 1e-9);
  for (
    const [A, hasTranspose] of [
      [inverse(M), true],
      [operators.sum(M, M), true],
      [operators.fromDense(M.toDense()), true],
      [operators.counted(M), true],
      [operators.counted({ shape: M.shape, matvec: f }), false],
      [operators.matrixFunction(M, Math.exp), true],
      [operators.noisy(M, 0), true],
      [operators.schurComplement(chain(13, 4), [...x.keys()]), true],
      [await jacobian(f, x), false],
      [await hessian(f, x), true],
    ]
  ) {
    const y = await A.matvec(Float64Array.from(x, (_, i) => Z.get(i, 1))), Y = await A.matmat(Z);
    assertAtMost(apart(y, y.map((_, i) => Y.get(i, 1))), 1e-12);
    assert.equal(A.rmatmat !== undefined, hasTranspose);
    assert.ok(!("matmat" in { ...A }) && !("rmatmat" in { ...A }));
    const own = A.matvec;
    let calls = 0;
    const matvec = (v) => (calls++, own(v));
    for (
      const wrapper of [
        { ...A, matvec },
        ...A.queries ? [] : [{ ...A, matvec, matmat: A.matmat }, Object.assign(A, { matvec })],
      ]
    ) {
      calls = 0;
      const { queries } = await approximate(wrapper, patterns.diagonal(12), {
        budget: 5,
        transpose: false,
        check: false,
      });
      assert.equal(calls, queries);
    }
  }
});

Deno.test("counted counts each side, and refuses what would pass its budget before it is made", async () => {
  const inner = counted(SparseMatrix.random(patterns.random([5, 7], 20)));
  const A = operators.counted(inner, { budget: 6 });
  await A.matmat(gaussianSketch(7, 3));
  await A.rmatvec(new Float64Array(5));
  await assert.rejects(
    A.rmatmat(gaussianSketch(5, 3)),
    /budget is 6 products: 4 are spent, and 3 more/,
  );
  await assert.rejects(A.matmat(gaussianSketch(5, 1)), /must be 7×1/);
  await A.rmatmat(gaussianSketch(5, 2));
  await assert.rejects(A.matvec(new Float64Array(7)), /budget/);
  assert.deepEqual([A.queries, A.rightQueries, A.leftQueries, inner.products], [6, 3, 3, 6]);

  const M = chain(30, 3);
  const single = operators.counted({
    shape: M.shape,
    matvec: (v) => Float32Array.from(M.matvec(v)),
  });
  const result = await recover(single, M.pattern);
  assert.deepEqual([result.accurate, result.totalQueries], [true, single.queries]);
});

Deno.test("toDense and trueError agree with dense answers, from whichever side there is", () =>
  fc.assert(
    fc.asyncProperty(anyPattern(15), fc.integer({ min: -200, max: 200 }), async (S, decade) => {
      const [m, n] = S.shape, unit = 10 ** decade;
      const M = SparseMatrix.random(patterns.random([m, n], m * n >> 1)).scale(unit),
        B = SparseMatrix.random(S, { seed: 1 }).scale(unit);
      const sums = [0, 0];
      for (let i = 0; i < m; i++) {
        for (let j = 0; j < n; j++) sums[+S.has(i, j)] += ((M.get(i, j) - B.get(i, j)) / unit) ** 2;
      }
      const sides = [
        counted(M),
        counted(M, { rmatvec: undefined }),
        counted(M, { matvec: undefined }),
      ];
      for (const A of sides) assert.deepEqual((await operators.toDense(A)).data, M.toDense().data);
      assert.equal(sides[0].products, Math.min(m, n));
      for (const A of [M, M.toDense(), M.transpose().toDense().transpose(1, 0), ...sides]) {
        const { total, best, onPattern, epsilon } = await trueError(B, A);
        assertAtMost(
          apart(
            [total, best, onPattern].map((x) => x / unit),
            [sums[0] + sums[1], ...sums].map(Math.sqrt),
          ),
          1e-12,
        );
        if (best > 0) assertAtMost(Math.abs(epsilon - (total / best - 1)), 1e-12 * total / best);
        else assert.equal(epsilon, total ? Infinity : 0);
      }
    }),
    seeded(60),
  ));

Deno.test("trueError reads a large operator in narrow blocks", async () => {
  const M = chain(2500, 2);
  let widest = 0;
  const A = { shape: M.shape, matmat: (X) => (widest = Math.max(widest, X.shape[1]), M.matmat(X)) };
  const { best, onPattern } = await trueError(M.restrict(patterns.diagonal(2500)), A);
  assertAtMost(Math.abs(best - Math.sqrt(4998)) + onPattern, 1e-12);
  assertAtMost(widest, 500);
});

Deno.test("a matrix function agrees with the known eigenvectors, to within the noise that it states", async () => {
  const functions = [
    Math.exp,
    Math.sqrt,
    Math.log,
    (x) => 1 / x,
    (x) => Math.exp(-300 * x),
    (x) => Math.abs(x - 2),
    (x) => +(x < 0.1),
  ];
  for (const n of [1, 2, 7, 60, 150]) {
    const x = Float64Array.from({ length: n }, (_, i) => 10 ** Math.sin(i * i));
    for (const [f, tolerance] of functions.flatMap((f) => [[f, 1e-3], [f, 1e-14], [f]])) {
      const exact = new Float64Array(n);
      for (let k = 1; k <= n; k++) {
        const v = x.map((_, i) =>
          Math.sqrt(2 / (n + 1)) * Math.sin(Math.PI * k * (i + 1) / (n + 1))
        );
        const part = f(4 * Math.sin(Math.PI * k / (2 * n + 2)) ** 2) *
          v.reduce((sum, vi, i) => sum + vi * x[i], 0);
        v.forEach((vi, i) => exact[i] += part * vi);
      }
      const A = operators.matrixFunction(chain(n, 2), f, { tolerance });
      const error = apart(await A.matvec(x), exact);
      if (n > 1) assertAtMost(error, A.noise * Math.hypot(...exact), `${n}, ${f}, ${tolerance}`);
      if (n > 1) {
        assertAtMost(
          A.noise,
          1.01 * Math.max(1e-8, 10 * (tolerance ?? 0)),
          `${n}, ${f}, ${tolerance}`,
        );
      }
    }
  }
  const skew = SparseMatrix.random(patterns.banded(30, 3)), x = gaussianSketch(30, 1).data;
  assert.throws(() => operators.matrixFunction(skew, Math.exp), /symmetric/);
  await assert.rejects(operators.matrixFunction(counted(skew), Math.exp).matvec(x), /symmetric/);
  await assert.rejects(
    operators.matrixFunction(chain(30, 0), Math.log).matvec(x),
    /f must be finite/,
  );
});

Deno.test("a Schur complement is the inverse of a block of the inverse, and noise has its level", async () => {
  const M = SparseMatrix.fromFunction(
    patterns.grid2d(5),
    (i, j) => i === j ? 6 : Math.sin(i + 2 * j),
  );
  const whole = await operators.toDense(inverse(M));
  for (const kept of [[7, 2, 20], [...Array(25).keys()].reverse()]) {
    const block = SparseMatrix.fromFunction(
      patterns.blockDiagonal([kept.length]),
      (i, j) => whole.get(kept[i], kept[j]),
    );
    const identity = SparseMatrix.fromFunction(patterns.diagonal(kept.length), () => 1);
    assertAtMost(
      (await trueError(identity, operators.product(operators.schurComplement(M, kept), block)))
        .total,
      1e-8,
    );
  }
  assert.throws(() => operators.schurComplement(M, [1, 1]), /1 twice/);

  const noisy = (seed) => operators.noisy(M, 1e-3, { seed });
  assertBetween((await trueError(M, noisy(1))).total / M.norm(), 0.9e-3, 1.1e-3);
  const [A, x] = [noisy(1), gaussianSketch(25, 1).data], y = await A.matvec(x);
  assert.deepEqual(y, await noisy(1).matvec(x));
  for (const other of [A, noisy(2)]) assert.notDeepEqual(y, await other.matvec(x));
  assertBetween(A.noise, 0.999e-3, 1.001e-3);
});

Deno.test("the algebra of patterns and matrices agrees with that of their entries", () =>
  fc.assert(
    fc.property(anyPattern(10), fc.nat(4), (S, k) => {
      const [m, n] = S.shape, T = patterns.random([m, n], m * n >> 1);
      assert.deepEqual(entriesOf(S.intersection(T)), entriesOf(S).filter(([i, j]) => T.has(i, j)));
      assert.deepEqual(entriesOf(S.difference(T)), entriesOf(S).filter(([i, j]) => !T.has(i, j)));
      const [A, B] = [S, T].map((each) => SparseMatrix.random(each));
      const [a, b] = [A, B].map((M) => M.toDense().data);
      assert.equal(
        apart(A.add(B).subtract(B.scale(3)).toDense().data, a.map((x, e) => x + b[e] - 3 * b[e])),
        0,
      );
      const G = SparseMatrix.fromFunction(patterns.random([n, n], n), () => 1);
      let walks = patterns.diagonal(n).toDense();
      for (let step = 0; step < k; step++) walks = G.matmat(walks);
      assert.ok(G.pattern.power(k).equals(Pattern.fromDense(walks)));
    }),
    seeded(100),
  ));

Deno.test("a tree joins each node to its parent", () => {
  const lower = entriesOf(patterns.tree(6, 3)).filter(([i, j]) => j < i);
  assert.deepEqual(lower, [[1, 0], [2, 0], [3, 0], [4, 1], [5, 1]]);
  assert.ok(patterns.tree(100, 7).isSymmetric() && patterns.tree(9, 1).equals(patterns.path(9)));
});

Deno.test("patterns and matrices come back whole from JSON and from a clone", () => {
  const A = new SparseMatrix(patterns.banded(3, 3), [
    41.5,
    NaN,
    -Infinity,
    Infinity,
    -0,
    5e-324,
    0,
  ]);
  for (const copy of [structuredClone, (value) => JSON.parse(JSON.stringify(value))]) {
    const B = SparseMatrix.from(copy(A));
    assert.deepEqual([...B.values], [...A.values]);
    assert.ok(B.pattern.equals(A.pattern) && Pattern.from(copy(A.pattern)).equals(A.pattern));
    assert.throws(() => SparseMatrix.from({ ...copy(A), values: [1] }), /1 values for 7 entries/);
  }
  assert.ok(Pattern.from(JSON.parse(JSON.stringify({ ...A.pattern }))).equals(A.pattern));
});

Deno.test("a refusal of a promise, or of undefined, asks for the await", async () => {
  const M = chain(5, 3), pending = recover(M, M.pattern);
  for (
    const call of [
      () => recover(M, pending),
      () => recover(pending, M.pattern),
      () => M.distance(pending),
      () => M.distance(pending.matrix),
      () => trueError(pending.matrix, M),
      () => M.matvec(pending),
      () => inverse(pending),
      () => Pattern.from(pending),
    ]
  ) await assert.rejects(async () => await call(), /\(is an `await` missing\?\)$/);
  await pending;
});
