import assert from "node:assert/strict";
import {
  checkpoint,
  columnColoring,
  loadPlan,
  patterns,
  planApproximation,
  planRecovery,
  recover,
  savePlan,
  SparseMatrix,
} from "sparsepeel";
import { Random } from "../../lib/base/numeric/random.ts";
import { inFolder } from "../support/files.ts";
import { anyShape, mirrored, overDecades } from "../support/inputs.ts";
import {
  assertAtMost,
  counted,
  forSeeds,
  relativeError,
  rowError,
  shuffled,
} from "../support/oracle.ts";
import { needsShared, sharedMatrix } from "../support/shared.ts";
import { slowTest } from "../support/slow.ts";

async function productsFor(matrix, options) {
  const A = counted(matrix);
  const { matrix: B, accurate, plan, queries, checkQueries } = await recover(
    A,
    matrix.pattern,
    options,
  );
  assert.ok(accurate && A.products === queries + checkQueries);
  assertAtMost(relativeError(B, matrix), 1e-9);
  assertAtMost(rowError(B, matrix), 1e-5);
  return plan.queries;
}

Deno.test("every effort keeps the promise, and more effort never takes more products", async () => {
  await forSeeds(24, async (next, seed) => {
    const symmetric = seed % 3 === 0;
    const drawn = overDecades(
      anyShape(new Random(seed), symmetric),
      seed % 2 ? "rows" : "values",
      8 * next(),
      seed,
    );
    const matrix = symmetric ? mirrored(drawn) : drawn;
    const counts = [];
    for (const effort of ["low", "medium", "high"]) {
      counts.push(await productsFor(matrix, { effort, seed, symmetric }));
    }
    assert.ok(counts[0] >= counts[1] && counts[1] >= counts[2], `${counts}`);
  });
  const S = patterns.arrowhead(2000).union(patterns.grid2d(40, 50));
  assertAtMost(
    await productsFor(SparseMatrix.random(S), { effort: "low" }),
    columnColoring(S).count / 50,
  );
  await assert.rejects(planRecovery(S, { effort: "max" }), /effort must be one of/);
});

slowTest("a high effort saves products on a network", needsShared, async () => {
  assertAtMost(await productsFor(await sharedMatrix("G51"), { effort: "high" }), 13);
});

Deno.test(
  "a joint solve goes below what peeling can do, keeps each row right, and can be saved",
  inFolder(async (folder) => {
    const S = patterns.random([50, 50], 900, { seed: 1 });
    const plan = await planRecovery(S, { effort: "high" });
    assert.ok(!plan.schedule.complete && plan.queries <= (await planRecovery(S)).queries - 2);
    await savePlan(folder, plan);
    const saved = await loadPlan(folder);
    for (const decades of [0, 4, 8, 12]) {
      const A = overDecades(S, "rows", decades);
      const { matrix, accurate, standardErrors } = await saved.run(A);
      assert.ok(accurate || decades > 4);
      assertAtMost(matrix.distance(A), Math.min(1e-9 * A.norm(), 30 * standardErrors.norm()));
      if (accurate) assertAtMost(rowError(matrix, A), 1e-5);
    }
    await productsFor(overDecades(S, "rows", 12), { effort: "high" });
  }),
);

slowTest("a symmetric grid takes 3 products however it is numbered", async () => {
  const S = patterns.grid2d(400).permute(shuffled(160_000, 1));
  assert.equal(
    await productsFor(SparseMatrix.random(S, { symmetric: true }), { symmetric: true }),
    3,
  );
});

Deno.test("planning reports its progress, and stops on a signal", async () => {
  const S = patterns.random([2000, 2000], 20_000);
  for (const plan of [planRecovery, planApproximation]) {
    const seen = [];
    await plan(S, { onProgress: ({ done, total }) => seen.push(done / total) });
    assert.ok(
      seen.length > 1 && seen.slice(0, -1).every((share) => share < 1) && seen.at(-1) === 1,
    );
    const stop = new AbortController();
    await assert.rejects(
      plan(S, { signal: stop.signal, onProgress: () => stop.abort(new Error("enough")) }),
      /enough/,
    );
  }
  const [A, stop] = [counted(SparseMatrix.random(S)), new AbortController()];
  await assert.rejects(
    recover(A, S, { signal: stop.signal, onPlanning: () => stop.abort(new Error("enough")) }),
    /enough/,
  );
  assert.equal(A.products, 0);
});

slowTest(
  "on badly scaled values, a high effort costs at most two products more than the default",
  needsShared,
  inFolder(async (folder) => {
    const { pattern } = await sharedMatrix("hangGlider_2");
    const size = (k) => 10 ** (4 * Math.sin(k * k));
    const matrix = SparseMatrix.fromFunction(
      pattern,
      (i, j) => size(i) * (2 + Math.sin(i + j)) * size(j + 7),
    );
    const usual = counted(matrix);
    await recover(usual, pattern);
    // One product shows the uneven rows in time. A checkpoint is tied to its plan, which must be widened instead.
    for (const [options, checks] of [[{}, 2], [{ checkpoint: checkpoint(folder) }, 1]]) {
      const A = counted(matrix);
      const result = await recover(A, pattern, { effort: "high", ...options });
      assert.ok(result.accurate && result.plan.schedule.complete);
      assert.equal(result.checkQueries, checks);
      assert.equal(A.products, result.queries + result.checkQueries);
      assertAtMost(A.products, usual.products + 2);
      assertAtMost(rowError(result.matrix, matrix), 1e-5);
    }
  }),
);
