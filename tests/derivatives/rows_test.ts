// Each row of a Jacobian or Hessian is right on its own scale, or the result says that it is not.

import assert from "node:assert/strict";
import {
  hessian,
  jacobian,
  loadPlan,
  Pattern,
  PatternMismatchError,
  patterns,
  planRecovery,
  recover,
  savePlan,
  SparseMatrix,
} from "sparsepeel";
import { inFolder } from "../support/files.ts";
import { assertAtMost, forSeeds, rejection, rowError } from "../support/oracle.ts";
import { bordered, brusselator, problemOf, stiffBar, vector } from "../support/problems.ts";

const PROMISE = 1.2e-4;

/** A function that counts its calls. */
function counting(f) {
  const g = (x) => (g.calls++, f(x));
  g.calls = 0;
  return g;
}

Deno.test("the Hessian of a stiff bar is right in every row, and the next one at once", async () => {
  const { f, exact, start, pattern } = stiffBar();
  for (
    const options of [{}, { method: "coloring" }, { accuracy: "entries" }, { method: "acyclic" }, {
      vectors: "gaussian",
    }]
  ) {
    const g = counting(f);
    const result = await recover(await hessian(g, start), pattern, options);
    assertAtMost(rowError(result.matrix, exact(start)), 1e-6);
    assert.deepEqual([result.accurate, g.calls], [true, 1 + result.queries + result.checkQueries]);
    assertAtMost(result.queries, 6);
    assert.deepEqual(result.matrix.values, result.matrix.transpose().values);
  }
  const first = await recover(await hessian(f, start), pattern);
  const next = start.map((u) => 0.9 * u);
  const H = await hessian(f, next);
  const liked = await planRecovery(pattern, {
    symmetric: true,
    noise: H.noise,
    like: first.matrix,
  });
  for (const plan of [first.plan, liked]) {
    const { matrix, accurate, queries } = await plan.run(H);
    assert.deepEqual([accurate, queries], [true, 3]);
    assertAtMost(rowError(matrix, exact(next)), PROMISE);
  }
});

Deno.test("a plan that cannot be right for the stiff bar names the rows and the remedy", async () => {
  const { f, exact, start, pattern } = stiffBar();
  const g = counting(f);
  const H = await hessian(g, start);
  const plan = await planRecovery(pattern, { symmetric: true, noise: H.noise });
  const { matrix, accurate, suspectRows, warnings } = await plan.run(H);
  assert.ok(rowError(matrix, exact(start)) > 1);
  assert.deepEqual([accurate, suspectRows.includes(30), g.calls], [false, true, 1 + 2 + 1]);
  assert.match(warnings[0], /rows? \d+.*recover\(\).*like/);
  const whole = await recover(H, pattern, { accuracy: "matrix" });
  assert.deepEqual([whole.accurate, whole.queries], [true, 2]);
});

Deno.test("bars of any stiffness are right in every row", () =>
  forSeeds(40, async (next) => {
    const { f, exact, start, pattern } = stiffBar(
      vector(40, () => 10 ** (next() < 0.7 ? 0 : 12 * next())),
    );
    const { matrix, accurate } = await recover(await hessian(f, start), pattern);
    assert.ok(accurate);
    assertAtMost(rowError(matrix, exact(start)), PROMISE);
  }));

Deno.test("a quiet border among loud rows takes longer steps, not a product for each entry", async () => {
  const { f, exact, start, pattern } = bordered(500);
  const g = counting(f);
  const { matrix, accurate } = await recover(await hessian(g, start), pattern);
  assert.ok(accurate);
  assertAtMost(rowError(matrix, exact(start)), PROMISE);
  assertAtMost(g.calls, 30);
});

const ring = (scales) => (u) =>
  u.map((ui, i) => scales[i] * (ui * ui - u[(i + 1) % 60] - u[(i + 59) % 60] / 2));
const POINT = vector(60, (i) => 1 + 0.3 * Math.sin(i));

Deno.test("no scaling of the rows hides the missing corners of a ring", async () => {
  const names = async (scales, options = {}) => {
    const error = await rejection(
      recover(await jacobian(ring(scales), POINT), patterns.banded(60, 3), options),
    );
    assert.ok(error instanceof PatternMismatchError, error.message);
    assert.deepEqual(error.suspectRows.toSorted((a, b) => a - b), [0, 59]);
    assert.match(error.message, /rows (0, 59|59, 0)/);
  };
  await names(vector(60, (i) => i === 30 ? 1e4 : 1));
  await forSeeds(50, (next, seed) => names(vector(60, () => 10 ** (12 * next())), { seed }));
});

Deno.test("the reaction entries of a diffusive Brusselator are right if read alone, and else have error bars", async () => {
  const { f, exact, start, pattern } = brusselator(32);
  const x = start.map((value) => value + 1);
  const truth = exact(x);
  const { rows, columns } = pattern.toCoordinates();
  const reactions = [...rows.keys()].filter((e) => Math.abs(rows[e] - columns[e]) === 1024);
  const direct = await recover(await jacobian(f, x), pattern, { accuracy: "entries" });
  for (const e of reactions) {
    assertAtMost(
      Math.abs(direct.matrix.values[e] - truth.values[e]),
      2e-4 * Math.max(1, Math.abs(truth.values[e])),
    );
  }
  await forSeeds(3, async (_, seed) => {
    const { matrix, standardErrors, accurate } = await recover(await jacobian(f, x), pattern, {
      seed,
    });
    const scores = reactions.map((e) =>
      Math.abs(matrix.values[e] - truth.values[e]) / standardErrors.values[e]
    ).sort((a, b) => a - b);
    assert.ok(accurate);
    assertAtMost(scores[Math.floor(0.99 * scores.length)], 3);
    assert.ok(scores[scores.length >> 1] > 0.02, "the error bars are far too wide");
  });
});

Deno.test(
  "a vjp alone gives the Jacobian, checked, with a plan that can be reused and saved",
  inFolder(async (folder) => {
    const small = SparseMatrix.fromCoordinates([2, 3], [0, 0, 1, 1], [0, 1, 1, 2], [1, 2, 3, 4]);
    const leftOnly = (A, counter = { calls: 0 }) =>
      jacobian(
        { vjp: (_, w) => (counter.calls++, A.rmatvec(w)), rows: A.shape[0] },
        new Float64Array(A.shape[1]),
      );
    const { matrix, plan } = await recover(await leftOnly(small), small.pattern);
    assert.deepEqual([[...matrix.values], plan.rightQueries, plan.leftQueries, plan.lowerBound], [
      [1, 2, 3, 4],
      0,
      2,
      2,
    ]);
    await savePlan(`${folder}/plan`, plan);
    assert.ok((await (await loadPlan(`${folder}/plan`)).run(await leftOnly(small))).accurate);
    await assert.rejects(
      (await planRecovery(small.pattern)).run(await leftOnly(small)),
      /no matvec/,
    );
    const lacking = Pattern.fromCoordinates([2, 3], [0, 0, 1], [0, 1, 1]);
    await assert.rejects(
      recover(await leftOnly(small), lacking),
      /does not fit the pattern.*column 2/,
    );

    await forSeeds(30, async (next, seed) => {
      const scales = vector(50, () => 10 ** (12 * next()));
      const A = SparseMatrix.fromFunction(
        patterns.random([50, 30], 200, { seed }),
        (i) => scales[i] * (1 + next()),
      );
      const counter = { calls: 0 };
      const result = await recover(await leftOnly(A, counter), A.pattern, { seed });
      assert.deepEqual([result.accurate, counter.calls], [
        true,
        result.queries + result.checkQueries,
      ]);
      assertAtMost(rowError(result.matrix, A), 1e-5);
    });
  }),
);

Deno.test("a curved dense row is read by the vjp, not by a difference for each entry", async () => {
  const x = vector(300, (i) => 1e-9 * (1 + i / 300));
  const { f, exact, pattern } = problemOf(
    x,
    (u) => u.map((ui, i) => i ? ui : u.reduce((sum, uj) => sum + uj * uj, 0)),
    (u, add) => u.forEach((ui, i) => (add(0, i, 2 * ui), i && add(i, i, 1))),
  );
  const { matrix, accurate, queries } = await recover(
    await jacobian({ f, vjp: (u, w) => exact(u).rmatvec(w) }, x),
    pattern,
  );
  assert.ok(accurate);
  assertAtMost(rowError(matrix, exact(x)), PROMISE);
  assertAtMost(queries, 5);
});
