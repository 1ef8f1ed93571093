import assert from "node:assert/strict";
import {
  checkpoint,
  discover,
  jacobian,
  NotSparseError,
  OperatorError,
  patterns,
  SparseMatrix,
  TransposeMismatchError,
} from "sparsepeel";
import { inFolder } from "../support/files.ts";
import { anyShape, mirrored, overDecades, withNoise } from "../support/inputs.ts";
import {
  assertAtMost,
  counted,
  entriesOf,
  forSeeds,
  normal,
  patternOf,
  rejection,
  rowError,
  shuffled,
} from "../support/oracle.ts";
import { brusselator, robertson, stiffBar } from "../support/problems.ts";
import { needsShared, references, sharedMatrix } from "../support/shared.ts";
import { Random } from "../../lib/base/numeric/random.ts";
import { slowTest } from "../support/slow.ts";

const oneSize = (S, seed = 1) => overDecades(S, "values", 0, seed);

/** Discovers a matrix, holds it to the promise, and returns the products but for one check. */
async function found(matrix, options = {}, A = counted(matrix), tolerance = 1e-9) {
  const result = await discover(A, options);
  assert.ok(result.accurate, result.warnings[0]);
  assertAtMost(result.matrix.distance(matrix), tolerance * matrix.norm());
  assertAtMost(rowError(result.matrix, matrix), Math.max(tolerance, 1e-5));
  assert.equal(result.queries + result.checkQueries, A.products);
  return { ...result, cost: A.products - 1 };
}

async function exactly(matrix, ...rest) {
  const result = await found(matrix, ...rest);
  assert.ok(result.matrix.pattern.equals(matrix.pattern));
  return result.cost;
}

function noisy(matrix, noise, isEven = true) {
  const [A, next] = [counted(matrix, { noise }), normal(3)];
  for (const name of ["matvec", "rmatvec"]) {
    const exact = A[name];
    A[name] = (x) => withNoise(exact(x), noise, isEven, next);
  }
  return A;
}

slowTest(
  "the real matrices are found in few products, however they are scaled",
  needsShared,
  async () => {
    const totals = [0, 0, 0];
    for (const { name } of references().filter(({ name }) => name !== "bcsstk13")) {
      const A = await sharedMatrix(name);
      const kinds = [A, overDecades(A.pattern, "values", 12), overDecades(A.pattern, "rows", 12)];
      for (const [k, matrix] of kinds.entries()) totals[k] += (await found(matrix)).cost;
    }
    totals.forEach((total, k) => assertAtMost(total, k === 0 ? 480 : 3 * 203));
  },
);

slowTest("wide rows are found too", needsShared, async () => {
  assertAtMost((await found(await sharedMatrix("bcsstk13"))).cost, 250);
});

Deno.test("the usual patterns come out exact in a handful of products", async () => {
  for (
    const [S, most] of [[patterns.banded(5000, 3), 8], [patterns.arrowhead(5000), 7], [
      patterns.grid2d(70),
      13,
    ]]
  ) {
    assertAtMost(await exactly(oneSize(S)), most);
    assertAtMost(await exactly(mirrored(oneSize(S)), { symmetric: true }), most - 1);
  }
  const grid = patterns.grid2d(30);
  const degree = (i) => grid.rowStarts[i + 1] - grid.rowStarts[i] - 1;
  await exactly(SparseMatrix.fromFunction(grid, (i, j) => i === j ? degree(i) : -1));
  for (const scale of [1e-200, 1e200]) {
    await exactly(SparseMatrix.fromFunction(grid, (i) => scale * (1 + i)));
  }
  for (const shape of [[0, 3], [3, 0], [1, 1], [40, 30]]) {
    await exactly(oneSize(patternOf(shape, [])));
  }
});

Deno.test("with values of one size, no entry is missed and none is invented", async () => {
  await forSeeds(200, async (next, seed) => {
    const symmetric = seed % 3 === 0;
    const A = oneSize(anyShape(new Random(seed), symmetric), seed);
    const positive = new SparseMatrix(A.pattern, A.values.map(next() < 0.5 ? Math.abs : Math.sign));
    const matrix = seed % 2 ? A : positive;
    await exactly(symmetric ? mirrored(matrix) : matrix, {
      seed,
      symmetric,
      transpose: next() < 0.7,
    });
  });
});

slowTest("no scaling and no noise makes a wrong matrix accurate", async () => {
  await forSeeds(200, async (next, seed) => {
    const symmetric = seed % 3 === 0;
    const drawn = overDecades(
      anyShape(new Random(seed), symmetric),
      seed % 2 ? "rows" : "values",
      14 * next(),
      seed,
    );
    const matrix = symmetric ? mirrored(drawn) : drawn;
    const options = { seed, symmetric, transpose: next() < 0.7 };
    await found(matrix, options);
    const noise = 10 ** (-6 - 6 * next());
    const { matrix: B, accurate, warnings } = await discover(
      noisy(matrix, noise, next() < 0.5),
      options,
    );
    if (!accurate) return assert.match(warnings[0], /noise of the products/);
    assertAtMost(B.distance(matrix), 1000 * noise * matrix.norm());
    assertAtMost(rowError(B, matrix), Math.max(1000 * noise, 1e-5));
  });
});

Deno.test("with noise and right queries alone, a shuffled grid is exact, and tiny entries are owned up to", async () => {
  const matrix = oneSize(patterns.grid2d(100, 200).permute(shuffled(20_000, 1)));
  assertAtMost(await exactly(matrix, { transpose: false }, noisy(matrix, 1e-8), 1e-5), 40);
  const faint = SparseMatrix.fromFunction(patterns.banded(300, 3), (i, j) => j > i ? 1e-11 : 1);
  const { matrix: B, resolution, standardErrors } = await found(
    faint,
    {},
    noisy(faint, 1e-8),
    1e-5,
  );
  assert.ok(B.nnz === 599 && 1e-11 < resolution && resolution < 1e-4);
  const covered = B.values.filter((value, e) => Math.abs(value - 1) < 3 * standardErrors.values[e]);
  assert.ok(covered.length > 0.95 * 599 && Math.max(...standardErrors.values) < 1e-5);
});

Deno.test("a row that is lost in the noise of the others is suspect", async () => {
  const matrix = SparseMatrix.fromFunction(patterns.banded(200, 3), (i) => i === 70 ? 1e-12 : 1);
  const { accurate, suspectRows } = await discover(noisy(matrix, 1e-8));
  assert.deepEqual([accurate, suspectRows], [false, [70]]);
});

Deno.test("a hint saves products, and a bad one does no harm to the result", async () => {
  const matrix = oneSize(patterns.random([1000, 1000], 8000, { seed: 2 }));
  const rough = patternOf([1000, 1000], [...entriesOf(matrix.pattern).filter((_, e) => e % 200), [
    3,
    4,
  ], [9, 7]]);
  const costs = [];
  for (const hint of [matrix.pattern, rough, undefined]) {
    costs.push(await exactly(matrix, { hint }));
  }
  assert.ok(Math.max(costs[0], costs[1]) < 0.7 * costs[2], `${costs}`);
  await exactly(matrix, { hint: patterns.banded(1000, 5) });
  await assert.rejects(discover(matrix, { hint: patterns.diagonal(3) }), /the hint is 3×3/);
});

Deno.test("differences serve as products, or the step is named", async () => {
  for (const { f, start, exact, symmetric } of [stiffBar(), brusselator(8, 1)]) {
    const { matrix, accurate } = await discover(await jacobian(f, start, { symmetric }));
    assert.ok(accurate);
    assertAtMost(rowError(matrix, exact(start)), 1.2e-4);
  }
  const { f, start } = robertson();
  await assert.rejects(discover(await jacobian(f, start)), /step does not suit.*sparsity/);
});

Deno.test("a matrix that is not sparse ends early, with what was found", async () => {
  for (const options of [{}, { transpose: false }, { symmetric: true }]) {
    const A = counted(mirrored(oneSize(patterns.blockDiagonal([200]))));
    const error = await rejection(discover(A, options));
    assert.ok(
      error instanceof NotSparseError && !error.result.accurate && error.result.matrix.nnz >= 1000,
    );
    assert.match(error.message, /not sparse.*approximate/);
    assertAtMost(A.products, 40);
  }
  const A = counted(oneSize(patterns.arrowhead(400)));
  const error = await rejection(discover(A, { transpose: false, maxQueries: 30 }));
  assert.match(error.message, /maxQueries \(30\).*rmatvec/);
  assert.deepEqual([error.suspectRows, error.result.matrix.nnz, error.result.queries], [
    [0],
    2 * 399,
    30,
  ]);
  assertAtMost(await exactly(oneSize(patterns.arrowhead(400)), { transpose: false }), 1.6 * 400);
});

Deno.test("an operator that is not linear, a wrong transpose and unstated noise are named", async () => {
  const matrix = oneSize(patterns.banded(300, 3));
  const bent = (extra) =>
    counted(matrix, { matvec: (x) => matrix.matvec(x).map((y, i) => y + extra(x[i], i)) });
  for (const extra of [(x) => x * x, () => 1, (x, i) => i === 7 ? Math.abs(x) : 0]) {
    for (const transpose of [true, false]) {
      const error = await rejection(discover(bent(extra), { transpose }));
      assert.ok(
        error instanceof OperatorError && /not linear in row/.test(error.message),
        error.message,
      );
    }
  }
  await assert.rejects(discover(noisy(matrix, 1e-7), { noise: 0 }), /give noise: \d\.\de-[78]/);
  for (const wrong of [matrix, oneSize(patterns.arrowhead(300))]) {
    await assert.rejects(
      discover(counted(wrong, { rmatvec: (y) => wrong.matvec(y) })),
      TransposeMismatchError,
    );
    await assert.rejects(discover(wrong, { symmetric: true }), /declared symmetric/);
  }
  await assert.rejects(discover(matrix, { maxqueries: 3 }), /Unknown option/);
});

Deno.test(
  "discovery asks in blocks, reports progress, stops on a signal and resumes",
  inFolder(async (folder) => {
    const matrix = oneSize(patterns.random([300, 300], 1500));
    let calls = 0;
    const whole = await discover({
      shape: matrix.shape,
      matmat: (X) => (calls++, matrix.matmat(X)),
      rmatmat: (Y) => (calls++, matrix.rmatmat(Y)),
    });
    assert.equal(calls, whole.rounds.length + whole.checkQueries);
    const sizes = whole.rounds.map(({ pattern }) => pattern.nnz);
    assert.ok(sizes[0] < sizes[1] && sizes.at(-1) === 1500 && whole.rounds.at(-1).openRows === 0);
    assert.match(Deno.inspect(whole), /Discovered matrix.*Entries +1500/s);

    const [A, stop] = [counted(matrix), new AbortController()];
    const onProgress = ({ done }) => done === 7 && stop.abort(new Error("enough"));
    await assert.rejects(
      discover(A, { checkpoint: checkpoint(folder), signal: stop.signal, onProgress }),
      /enough/,
    );
    const resumed = await discover(A, { checkpoint: checkpoint(folder), concurrency: 3 });
    assert.equal(A.products, whole.queries + whole.checkQueries);
    assertAtMost(resumed.matrix.distance(matrix), 1e-9);
  }),
);
