import assert from "node:assert/strict";
import {
  approximate,
  decodeFolder,
  inverse,
  loadPlan,
  patterns,
  planApproximation,
  readNpy,
  savePlan,
  SparseMatrix,
  TransposeMismatchError,
  writeNpy,
} from "sparsepeel";
import { Random } from "../../lib/base/numeric/random.ts";
import { inFolder } from "../support/files.ts";
import { anyShape, overDecades } from "../support/inputs.ts";
import {
  assertAtMost,
  assertBetween,
  counted,
  forSeeds,
  normal,
  relativeError,
} from "../support/oracle.ts";
import { slowTest } from "../support/slow.ts";
import { denseCase, entriesBy, GENERAL, SYMMETRIC } from "../support/structured.ts";

async function run({ A, pattern, graph, wanted }, options) {
  let products = 0;
  const counting = {
    ...A,
    matvec: (x) => (products++, A.matvec(x)),
    rmatvec: A.rmatvec && ((y) => (products++, A.rmatvec(y))),
  };
  const isProbing = options.method !== "xdiag" && options.method !== "auto";
  const result = await approximate(counting, pattern, {
    method: "structured",
    graph: isProbing ? graph : undefined,
    ...options,
  });
  assert.equal(products, result.queries + result.checkQueries);
  assertAtMost(result.queries, options.budget ?? Infinity);
  return {
    result,
    error: relativeError(result.matrix, wanted),
    ratio: result.estimatedPatternError / result.matrix.distance(wanted),
  };
}

async function medianRun(problem, options) {
  const runs = [];
  for (let seed = 0; seed < 5; seed++) runs.push(await run(problem, { ...options, seed }));
  return runs.sort((a, b) => a.error - b.error)[2];
}

// The errors of a NumPy prototype with 30 products, in the order of the problems.
const PROTOTYPE = [1e-16, 8.5e-3, 0.2, 2.1e-3, 2e-14, 0.13, 9.4e-5, 0.49];

for (const [k, [name, make]] of Object.entries({ ...SYMMETRIC, ...GENERAL }).entries()) {
  // One problem is enough to touch all the methods.
  (k === 0 ? Deno.test : slowTest)(
    `${name}: no rival does better, and the error is known`,
    async () => {
      const problem = await make();
      const { error, ratio } = await medianRun(problem, { budget: 30 });
      if (name in SYMMETRIC) assertAtMost(error, Math.max(1e-12, 1.5 * PROTOTYPE[k]));
      for (const method of ["probing", "xdiag", "auto"]) {
        const rival = await medianRun(problem, { method, budget: 30 });
        assertAtMost(error, Math.max(1e-12, (name in SYMMETRIC ? 1.1 : 1.5) * rival.error), method);
        if (rival.error > 1e-12) assertBetween(rival.ratio, 1 / 5, 5, `the estimate of ${method}`);
      }
      if (error > 1e-12) assertBetween(ratio, 1 / 3, 3);
      const tolerance = Math.max(1e-9, error);
      const adaptive = await medianRun(problem, { tolerance });
      assertAtMost(adaptive.error, 2 * tolerance);
      assertAtMost(adaptive.result.queries, 60);
    },
  );
}

Deno.test("it says what it found, and returns the low-rank part", async () => {
  for (const make of [SYMMETRIC["Tridiagonal plus rank 10"], GENERAL["Tridiagonal plus UVᵀ"]]) {
    const problem = make();
    const { result: { structure, lowRank }, error } = await run(problem, { budget: 40 });
    assert.deepEqual([structure, error < 1e-9], [{ decay: false, rank: 10 }, true]);
    const x = Float64Array.from({ length: 1000 }, normal(1));
    for (const side of ["matvec", "rmatvec"]) {
      const [whole, low] = [problem.A[side](x), await lowRank[side](x)];
      x.forEach((xi, i) =>
        assertAtMost(Math.abs(whole[i] - low[i] - 2 * xi + (x[i - 1] ?? 0) + (x[i + 1] ?? 0)), 1e-9)
      );
    }
  }
  const { result } = await run(SYMMETRIC["Tridiagonal plus noise"](), { budget: 30 });
  assert.deepEqual([result.structure, result.lowRank, result.epsilon], [
    { decay: false, rank: 0 },
    undefined,
    undefined,
  ]);
  assert.match(result.warnings[0], /"structured" carries no proof/);
});

Deno.test("a matrix that has the pattern comes out exact, at any scale", async () => {
  await forSeeds(80, async (next, seed) => {
    const symmetric = seed % 3 === 0;
    const drawn = overDecades(anyShape(new Random(seed), symmetric), "values", 6, seed);
    const scale = 10 ** (300 * next() - 150);
    const wanted = SparseMatrix.fromFunction(
      drawn.pattern,
      (i, j) => scale * (symmetric ? drawn.get(Math.min(i, j), Math.max(i, j)) : drawn.get(i, j)),
    );
    const goal = next() < 0.5 ? { tolerance: 1e-9 } : { budget: 25 + seed % 20 };
    const { error, result } = await run({
      A: counted(wanted, { symmetric }),
      pattern: wanted.pattern,
      wanted,
    }, { ...goal, seed });
    assertAtMost(error, 1e-10);
    assertAtMost(result.estimatedPatternError, 1e-9 * wanted.norm());
  });
});

Deno.test("standard errors cover the entries, also beside rows that are read", async () => {
  const [n, next] = [400, normal(2)];
  const noise = entriesBy([n, n], next);
  const data = entriesBy(
    [n, n],
    (i, j) => noise[Math.min(i, j) * n + Math.max(i, j)] * (1 + i) * (1 + j),
  );
  for (const symmetric of [true, false]) {
    const problem = denseCase(data, patterns.arrowhead(n).union(patterns.banded(n, 3)), symmetric);
    const { result: { matrix, standardErrors, estimatedBestError } } = await run(problem, {
      budget: 40,
    });
    const covered = matrix.values.filter((value, e) =>
      Math.abs(value - problem.wanted.values[e]) <= 2 * standardErrors.values[e]
    );
    // The entries that are read are exact, and the bars are a little cautious.
    assertBetween(covered.length / matrix.nnz, 0.9, 0.998);
    assert.equal(matrix.get(0, 77), data[77]);
    const outside = Math.sqrt(data.reduce((sum, x) => sum + x * x, 0) - problem.wanted.norm() ** 2);
    assertBetween(estimatedBestError / outside, 0.9, 1.1);
  }
});

Deno.test("mass that is put where the colours collide does not get a small estimate", async () => {
  const [n, S] = [600, patterns.banded(600, 3)];
  const plan = await planApproximation(S, { method: "structured", budget: 30, symmetric: true });
  const color = Array.from(
    { length: n },
    (_, j) => [...Array(30).keys()].find((l) => plan.right.get(j, l) !== 0),
  );
  const collides = (i, j) => Math.abs(i - j) > 1 && color[i] === color[j];
  const attacks = [
    (i, j) => 0.3 ** Math.abs(i - j) + (collides(i, j) ? 1e-4 : 0),
    ...[3, 11, 20].map((l) => (i, j) =>
      Math.abs(i - j) <= 1 ? 1 : collides(i, j) && color[i] === l ? 0.1 : 0
    ),
  ];
  for (const entry of attacks) {
    const { A, wanted } = denseCase(entriesBy([n, n], entry), S, true);
    const { matrix, estimatedPatternError } = await plan.run(A);
    assertAtMost(1e-3, matrix.distance(wanted));
    assertAtMost(matrix.distance(wanted), 3 * estimatedPatternError);
  }
});

Deno.test("an inverse brings its own graph, and maxQueries ends with a warning", async () => {
  const G = patterns.grid2d(30).permute(new Random(1).permutation(900));
  const A = inverse(SparseMatrix.fromFunction(G, (i, j) => i === j ? 5 : -1));
  const S = patterns.diagonal(900);
  const options = { method: "structured", budget: 40 };
  const [own, blind] = [
    await approximate(A, S, options),
    await approximate(A, S, { ...options, graph: S }),
  ];
  assert.ok(own.structure.decay && 5 * own.estimatedPatternError < blind.estimatedPatternError);
  const stopped = await approximate(A, S, { tolerance: 1e-8, maxQueries: 30 });
  assert.ok(
    !stopped.converged && stopped.queries <= 30 && /maxQueries \(30\)/.test(stopped.warnings[0]),
  );
});

Deno.test("bad requests are refused before any product, and a wrong transpose after", async () => {
  const matrix = SparseMatrix.random(patterns.banded(50, 5));
  const A = counted(matrix, { noise: 1e-6 });
  for (
    const [options, message] of [
      [{ budget: 20, graph: patterns.diagonal(9) }, /graph must be 50×50/],
      [{ tolerance: 1e-3, graph: [] }, /graph must be a Pattern/],
      [{ budget: 2 }, /budget of 2 products is too small/],
      [{ budget: 4, method: "probing" }, /budget of 4 products is too small/],
      [{ budget: 3, method: "xdiag" }, /too small/],
      [{ tolerance: 1e-8 }, /below the noise/],
      [{ tolerance: 1e-3, budget: 20 }, /either tolerance or budget/],
      [{ tolerance: 1e-3, maxQueries: 3 }, /too small/],
      [{}, /takes a budget or a tolerance/],
    ]
  ) {
    await assert.rejects(
      approximate(A, matrix.pattern, { method: "structured", ...options }),
      message,
    );
  }
  assert.equal(A.products, 0);
  const { A: kernel, pattern } = GENERAL["Tridiagonal plus UVᵀ"]();
  for (
    const options of [{ budget: 40 }, { tolerance: 1e-6, maxQueries: 60 }, {
      budget: 20,
      method: "xdiag",
    }]
  ) {
    await assert.rejects(
      // With this seed the low-rank part is found, which takes left products.
      approximate({ ...kernel, rmatvec: kernel.matvec }, pattern, {
        method: "structured",
        seed: 1,
        ...options,
      }),
      TransposeMismatchError,
    );
  }
});

Deno.test(
  "fixed queries are saved, and decode as they run",
  inFolder(async (folder) => {
    const S = patterns.arrowhead(200).union(patterns.banded(200, 3));
    const A = SparseMatrix.fromFunction(
      patterns.blockDiagonal([200]),
      (i, j) => Math.exp(-((i - j) ** 2) / 2000),
    );
    const plan = await planApproximation(S, { method: "structured", budget: 25, symmetric: true });
    await savePlan(folder, plan);
    await writeNpy(`${folder}/right-products.npy`, A.matmat(await readNpy(`${folder}/right.npy`)));
    const wanted = await plan.run(A);
    assertAtMost(relativeError(wanted.matrix, A.restrict(S)), 1e-9);
    for (const got of [await decodeFolder(folder), await (await loadPlan(folder)).run(A)]) {
      assert.deepEqual([got.matrix.values, got.structure], [
        wanted.matrix.values,
        wanted.structure,
      ]);
    }
    await assert.rejects(
      savePlan(`${folder}/x`, await planApproximation(S, { method: "xdiag", budget: 9 })),
      /cannot be saved/,
    );
  }),
);
