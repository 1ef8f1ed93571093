import assert from "node:assert/strict";
import * as fc from "fast-check";
import { bases, fit, patterns, SparseMatrix, TransposeMismatchError } from "sparsepeel";
import {
  anyPattern,
  assertAtMost,
  assertBetween,
  counted,
  entriesOf,
  normal,
  relativeError,
  seeded,
  uniform,
} from "../support/oracle.ts";

const full = (n) => patterns.blockDiagonal([n]);
const STAR = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]];

Deno.test("a Toeplitz matrix takes 2 products, with standard errors", async () => {
  for (const [n, seed] of [[2, 0], [30, 1], [200, 2], [200, 3]]) {
    const symbol = (d) => d === 3 ? 0 : d > 0 ? 10 ** (-d / 20) : 1 / (1 - d);
    const T = SparseMatrix.fromFunction(full(n), (i, j) => symbol(j - i));
    const A = counted(T, { rmatvec: undefined });
    const { matrix, coefficients, standardErrors } = await fit(A, bases.toeplitz(n), {
      budget: 2,
      seed,
    });
    assert.equal(A.products, 2);
    assertAtMost(relativeError(matrix, T), 1e-10);
    coefficients.forEach((c, k) => assertAtMost(Math.abs(c - symbol(k - n + 1)), 1e-10));
    assert.ok(standardErrors.every((error) => error < 1e-9));
    // With a transpose too, the one spare equation must not be spent on WᵀAZ.
    const both = await fit(T, bases.toeplitz(n), { budget: 2, seed });
    assert.ok(both.standardErrors.every((error) => error < 1e-9));
  }
  const T = counted(SparseMatrix.fromFunction(full(9), (i, j) => 2 ** -Math.abs(i - j)), {
    symmetric: true,
  });
  assert.ok(
    (await fit(T, bases.toeplitz(9), { budget: 2 })).standardErrors.every((error) => error < 1e-9),
  );
});

Deno.test("a constant stencil takes 1 product, on a box and on a torus, at any scale", async () => {
  const [nx, ny] = [12, 7];
  for (const [periodic, scale] of [[false, 1], [true, 1e200], [false, 1e-200]]) {
    const weights = [4.5, -1, -1e-3, 0, -2e3].map((c) => c * scale);
    let products = 0;
    const matvec = (u) => (products++,
      u.map((_, i) =>
        STAR.reduce((sum, [dx, dy], k) => {
          const [x, y] = [i % nx + dx, Math.floor(i / nx) + dy];
          const isInside = x >= 0 && x < nx && y >= 0 && y < ny;
          return periodic || isInside
            ? sum + weights[k] * u[(x + nx) % nx + (y + ny) % ny * nx]
            : sum;
        }, 0)
      ));
    const basis = bases.stencil([nx, ny], STAR, { periodic });
    const { coefficients, standardErrors } = await fit({ shape: [84, 84], matvec }, basis, {
      budget: 1,
    });
    assert.equal(products, 1);
    coefficients.forEach((c, k) => assertAtMost(Math.abs(c - weights[k]), 1e-11 * scale));
    assert.ok(standardErrors.every((error) => error > 0 && error < 1e-11 * scale));
  }
});

Deno.test("a Laplacian gives the weights of its edges, beside a further matrix", async () => {
  const graph = patterns.grid2d(30);
  const next = uniform(1);
  const edges = entriesOf(graph).filter(([i, j]) => i < j).map((
    [i, j],
  ) => [i, j, 10 ** (4 * next())]);
  const matvec = (u) => {
    const y = u.map((x) => 0.5 * x);
    for (const [i, j, w] of edges) y[i] += w * (u[i] - u[j]), y[j] += w * (u[j] - u[i]);
    return y;
  };
  const basis = [
    bases.laplacian(graph),
    SparseMatrix.fromFunction(patterns.diagonal(900), () => 1),
  ];
  const { coefficients } = await fit({ shape: [900, 900], matvec, symmetric: true }, basis, {
    budget: 3,
  });
  [...edges.map((edge) => edge[2]), 0.5].forEach((w, k) =>
    assertAtMost(Math.abs(coefficients[k] / w - 1), 1e-8)
  );
});

Deno.test("nearly dependent matrices lose their condition, and not its square", async () => {
  const S = patterns.banded(50, 3);
  const [P, Q] = [1, 2].map((seed) => SparseMatrix.random(S, { seed }));
  const near = new SparseMatrix(S, P.values.map((p, e) => p + 1e-4 * Q.values[e]));
  const A = new SparseMatrix(S, P.values.map((p, e) => 2 * p + 3 * near.values[e]));
  const { coefficients } = await fit(A, [P, near], { budget: 1 });
  assertAtMost(Math.hypot(coefficients[0] - 2, coefficients[1] - 3), 1e-10);
});

Deno.test("any matrices come back, or the budget is refused before a product", async () => {
  let fitted = 0;
  await fc.assert(
    fc.property(
      anyPattern(7),
      fc.integer({ min: 1, max: 9 }),
      fc.integer({ min: 1, max: 4 }),
      async (S, size, budget) => {
        if (S.nnz === 0) return;
        const basis = Array.from({ length: size }, (_, seed) => SparseMatrix.random(S, { seed }));
        const values = basis[0].values.map((_, e) =>
          basis.reduce((sum, P, k) => sum + k * P.values[e], 0)
        );
        const A = counted(new SparseMatrix(S, values));
        const result = await fit(A, basis, { budget }).catch((error) =>
          assert.match(error.message, /cannot determine/)
        );
        assert.equal(A.products, result ? budget : 0);
        assert.ok(size <= S.nnz || !result);
        result?.coefficients.forEach((c, k) => assertAtMost(Math.abs(c - k), 1e-7));
        fitted += +Boolean(result);
      },
    ),
    seeded(),
  );
  assert.ok(fitted > 50);
});

Deno.test("standard errors cover the nearest member, where some rows are far noisier", async () => {
  const n = 200;
  const basis = bases.laplacian(patterns.path(n));
  const L = basis.combine(Array(n - 1).fill(1));
  const [scores, outside] = [[[], []], []];
  for (let seed = 0; seed < 10; seed++) {
    const next = normal(seed);
    // Far from the diagonal, so the nearest member is L.
    const S = patterns.banded(n, 21);
    const A = SparseMatrix.fromFunction(
      S,
      (i, j) => Math.abs(i - j) < 2 ? L.get(i, j) : next() * (i < n / 2 ? 1 : 1e-3),
    );
    const { coefficients, standardErrors, estimatedBestError } = await fit(A, basis, {
      budget: 8,
      seed,
    });
    coefficients.forEach((c, k) => scores[+(k >= n / 2)].push(Math.abs(c - 1) / standardErrors[k]));
    outside.push(estimatedBestError / A.distance(L));
  }
  for (const half of scores) {
    assertBetween(half.filter((z) => z < 2).length / half.length, 0.88, 0.98);
  }
  for (const ratio of outside) assertBetween(ratio, 0.8, 1.2);
});

Deno.test("a dense row takes left queries, whose transpose is tested", async () => {
  const S = patterns.arrowhead(40);
  const basis = entriesOf(S).map(([i, j]) => SparseMatrix.fromCoordinates([40, 40], [i], [j], [1]));
  const A = SparseMatrix.random(S);
  assertAtMost(relativeError((await fit(A, basis, { budget: 4 })).matrix, A), 1e-10);
  await assert.rejects(
    fit(counted(A, { rmatvec: undefined }), basis, { budget: 4 }),
    /matrix 4 of the basis.*an rmatvec/,
  );
  await assert.rejects(
    fit(counted(A, { rmatvec: (y) => A.matvec(y) }), basis, { budget: 4 }),
    TransposeMismatchError,
  );
  const diagonal = await fit(A, basis.filter((P) => P.pattern.isSymmetric()), { budget: 1 });
  assert.ok(
    diagonal.standardErrors.every(Number.isNaN) && diagonal.estimatedBestError === undefined,
  );
  assert.match(diagonal.warnings[0], /No equation is to spare/);
});

Deno.test("bad bases and budgets are refused with their cause", async () => {
  const P = SparseMatrix.random(patterns.banded(10, 3));
  const A = counted(P);
  for (
    const [basis, options, cause] of [
      [
        bases.toeplitz(10),
        { budget: 1 },
        /19 coefficients: a product gives only 10 equations. Raise it to 2/,
      ],
      [bases.laplacian(full(10)), { budget: 5 }, /cannot determine the 45/],
      [[P, P], { budget: 5 }, /matrix 1 of the basis.*depend on others/],
      [
        [P, new SparseMatrix(P.pattern, P.values.map(() => 0))],
        { budget: 5 },
        /Matrix 1 .* is zero/,
      ],
      [[new SparseMatrix(P.pattern, P.values.map(() => NaN))], { budget: 5 }, /NaN/],
      [[P, bases.toeplitz(9)], { budget: 5 }, /basis\[1\] is 9×9/],
      [bases.toeplitz(9), { budget: 5 }, /operator is 10×10, but the basis is 9×9/],
      [[P.pattern], { budget: 5 }, /must be a SparseMatrix/],
      [[], { budget: 5 }, /empty/],
      [[P], {}, /budget must be an integer/],
    ]
  ) await assert.rejects(fit(A, basis, options), cause);
  assert.equal(A.products, 0);
  assert.throws(() => bases.stencil([5, 5], [[1]]), /offsets\[0\] must have length 2/);
  assert.throws(() => bases.toeplitz(5, 4), /odd/);
});
