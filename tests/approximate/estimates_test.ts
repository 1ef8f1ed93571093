// The three laws of an estimate of the error. `bench:estimates` runs many more matrices.

import assert from "node:assert/strict";
import {
  approximate,
  hessian,
  inverse,
  ndarray,
  operators,
  patterns,
  random,
  reconstruct,
  SparseMatrix,
  trueError,
} from "sparsepeel";
import { takeColumns } from "../../lib/base/numeric/dense.ts";
import { distance, dot, norm } from "../../lib/base/numeric/vectors.ts";
import { anyMatrix } from "../support/any_matrix.ts";
import { figuresOf, lossesToXDiag, verdictsOn } from "../support/estimate_laws.ts";
import { assertAtMost, assertBetween } from "../support/oracle.ts";
import { slowTest, sweep } from "../support/slow.ts";

const square = (n, entry) =>
  ndarray(new Float64Array(n * n).map((_, at) => entry(Math.floor(at / n), at % n)), [n, n]);
const coverage = (found, truth, bars) =>
  truth.filter((x, e) => Math.abs(found[e] - x) <= 2 * bars[e]).length / truth.length;

sweep("on matrices that nobody chose, estimates are true and not timid", [[20, [
  "structured",
  "probing",
  "xdiag",
  "auto",
]], [25, undefined]], async ([count, methods]) => {
  const verdicts = [];
  for (let seed = 5000; seed < 5000 + count; seed++) {
    verdicts.push(...await verdictsOn(seed, methods));
  }
  for (
    const some of [
      verdicts,
      verdicts.filter(({ method }) => /structured|probing|tolerance/.test(method)),
    ]
  ) {
    const { accurate, over3, over10, ratio, covered, missed } = figuresOf(some);
    assertAtMost(over3, 0.02, "over 3 times");
    assertAtMost(over10, 0.002, "over 10 times");
    assertAtMost(missed || 0, 0.01, "missed tolerances");
    assertBetween(ratio, 0.8, 2);
    assert.ok(accurate >= 0.9 && covered >= 0.9);
  }
  assertAtMost(lossesToXDiag(verdicts), 0.05);
});

Deno.test("an error that a few rows bear is seen", async () => {
  const [n, isSlow] = [400, (i) => i >= 100 && i < 165];
  const whole = square(n, (i, j) => (isSlow(i) && isSlow(j) ? 0.9 : 0.2) ** Math.abs(i - j));
  for (let seed = 0; seed < 8; seed++) {
    const A = operators.fromDense(whole, { symmetric: true });
    const { matrix, estimatedPatternError } = await approximate(A, patterns.diagonal(n), {
      method: "probing",
      budget: 60,
      seed,
    });
    assertBetween(estimatedPatternError / (await trueError(matrix, whole)).onPattern, 0.5, 3);
  }
});

Deno.test("a few second readings that fall on zero columns do not vouch for a steep decay", async () => {
  const { n, data, operator, patterns: [diagonal] } = anyMatrix(1027);
  const { matrix, estimatedPatternError } = await approximate(operator(), diagonal, {
    tolerance: 0.05,
    seed: 1027,
  });
  const { onPattern } = await trueError(matrix, ndarray(data, [n, n]));
  assertBetween(estimatedPatternError / onPattern, 1 / 3, 3);
});

slowTest(
  "most runs reach a tolerance by probing where a fifth of the columns would do",
  async () => {
    const k = 24, angle = (a) => Math.PI * (a + 1) / (k + 1);
    const sines = square(k, (a, i) => Math.sqrt(2 / (k + 1)) * Math.sin(angle(a) * (i + 1))).data;
    const turned = (x) =>
      x.map((_, p) => dot(sines.subarray(p - p % k, p - p % k + k), takeColumns(x, k, p % k, 1)));
    const swapped = (x) => x.map((_, p) => x[p % k * k + Math.floor(p / k)]);
    const waves = (x) => swapped(turned(swapped(turned(x))));
    const root = (p) => Math.sqrt(4 - 2 * Math.cos(angle(p % k)) - 2 * Math.cos(angle(p / k | 0)));
    const matvec = (x) => waves(waves(x).map((v, p) => v / root(p)));
    let cheap = 0;
    for (let seed = 0; seed < 8; seed++) {
      const A = { shape: [k * k, k * k], symmetric: true, matvec };
      const options = { method: "probing", tolerance: 0.01, seed };
      cheap += +((await approximate(A, patterns.diagonal(k * k), options)).queries <= 300);
    }
    assertAtMost(6, cheap);
  },
);

Deno.test("a part of low rank is not trusted where leaving a query out is no test", async () => {
  for (const [seed, k, budget] of [[115, 1, 76], [142, 2, 62], [167, 0, 74]]) {
    const { n, data, operator, patterns } = anyMatrix(seed);
    const { matrix, estimatedPatternError } = await approximate(operator(), patterns[k], {
      method: "structured",
      budget,
      seed,
    });
    assertAtMost(
      (await trueError(matrix, ndarray(data, [n, n]))).onPattern,
      3 * estimatedPatternError,
    );
  }
});

Deno.test("a stated noise is a floor under every error bar, also of entries that are read", async () => {
  const M = SparseMatrix.random(patterns.arrowhead(300)), { gaussian } = random(1);
  const blurred = (y) => y.map((yi) => yi * (1 + 0.05 * gaussian()));
  const byEntries = {
    shape: M.shape,
    noise: 0.05,
    matvec: (x) => blurred(M.matvec(x)),
    rmatvec: (y) => blurred(M.rmatvec(y)),
  };
  for (const A of [operators.noisy(M, 0.05), byEntries]) {
    for (const options of [{}, { budget: 400 }, { method: "probing", budget: 400 }]) {
      const { matrix, standardErrors, estimatedPatternError } = await approximate(
        A,
        M.pattern,
        options,
      );
      assert.ok(standardErrors.values.every((bar) => bar > 0));
      assertAtMost(0.9, coverage(matrix.values, M.values, standardErrors.values));
      assertBetween(estimatedPatternError / matrix.distance(M), 0.5, 2.5);
    }
  }
  // Scaling raises the noise of empty rows, which is no fault of the operator.
  const { operator, patterns: [diagonal] } = anyMatrix(72);
  assert.ok(
    (await approximate(operator(), diagonal, { budget: 40, accuracy: "entries", seed: 72 }))
      .estimatedPatternError > 0,
  );
});

Deno.test("a tolerance is not met on an estimate that nothing has tested", async () => {
  const A = SparseMatrix.fromFunction(patterns.banded(300, 21), (i, j) => 0.3 ** Math.abs(i - j));
  const { converged, accurate } = await approximate(A, patterns.diagonal(300), {
    tolerance: 0.1,
    check: false,
    transpose: false,
  });
  assert.deepEqual([converged, accurate], [false, false]);
});

Deno.test("reconstruct estimates the matrix that it returns, which has the known products and those that were paid for", async () => {
  const n = 150,
    M = SparseMatrix.fromFunction(
      patterns.banded(n, 3),
      (i, j) => i !== j ? -1 : i > 60 && i < 90 ? 2.02 : 4,
    );
  const [whole, vectors] = [
    await operators.toDense(inverse(M)),
    ndarray(new Float64Array(n).fill(1), [n, 1]),
  ];
  const exact = operators.fromDense(whole, { symmetric: true });
  for (let seed = 0; seed < 4; seed++) {
    const asked = [],
      knownProducts = seed % 2 ? { vectors, products: await exact.matmat(vectors) } : undefined;
    const A = { ...exact, matvec: (x) => (asked.push(x.slice()), exact.matvec(x)) };
    const { matrix, estimatedError } = await reconstruct(A, {
      budget: 20,
      graph: M.pattern,
      seed,
      knownProducts,
      softModes: seed & 2,
    });
    const error = distance(matrix.data, whole.data);
    assertAtMost(error, 0.08 * norm(whole.data));
    assertBetween(estimatedError / error, 1 / 3, 3);
    for (
      const [x, most] of [
        ...asked.map((x) => [x, 1e-7]),
        ...knownProducts ? [[vectors.data, 1e-12]] : [],
      ]
    ) {
      assertAtMost(
        distance(await operators.fromDense(matrix).matvec(x), await exact.matvec(x)),
        most * norm(whole.data) * norm(x),
      );
    }
  }
});

Deno.test("reconstruct sees the error of differences on the diagonal, with a budget that reads all", async () => {
  const n = 40, K = operators.fromDense(square(n, (i, j) => Math.exp(-Math.abs(i - j))));
  const truth = square(n, (i, j) => Math.exp(-Math.abs(i - j)) + 3 * (i === j));
  const H = await hessian(
    async (u) => (await K.matvec(u)).map((y, i) => y + u[i] ** 3),
    Array(n).fill(1),
    { precision: 1e-4 },
  );
  for (const budget of [n, n + 5]) {
    const { matrix, estimatedError, queries } = await reconstruct(H, {
      budget,
      distance: (i, j) => j - i,
    });
    assertBetween(estimatedError / distance(matrix.data, truth.data), 0.7, 2);
    assertAtMost(queries, budget);
  }
});

Deno.test("positions that repeat but for rounding serve as equal ones do", async () => {
  const place = (i) => i % 60 + 0.3 * Math.sin(i % 60),
    whole = square(120, (i, j) => Math.exp(-Math.abs(place(i) - place(j))) + (i === j));
  const errors = [];
  for (const blur of [0, 1e-7, 1e-4]) {
    const positions = Array.from({ length: 120 }, (_, i) => [place(i) + blur * Math.sin(i)]);
    const { matrix } = await reconstruct(operators.fromDense(whole, { symmetric: true }), {
      budget: 24,
      positions,
    });
    errors.push(distance(matrix.data, whole.data));
  }
  assertAtMost(Math.max(...errors), 5 * errors[0]);
});
