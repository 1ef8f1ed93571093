// An operator's fields say all that is known of it, so a wrapper that counts or logs changes nothing.

import assert from "node:assert/strict";
import { approximate, inverse, jacobian, patterns, recover, SparseMatrix } from "sparsepeel";
import { vector } from "../support/problems.ts";

const x = vector(30, (i) => 0.5 + 0.3 * Math.sin(i));
const S = patterns.diagonal(30);
const offsetSine = () => jacobian((y) => y.map((yi) => 1e6 + Math.sin(yi)), x);
const summary = (
  { matrix, queries, checkQueries, warnings },
) => [matrix.values, queries, checkQueries, warnings];

Deno.test("a wrapped inverse keeps its graph", async () => {
  const A = inverse(SparseMatrix.fromFunction(patterns.grid2d(20), (i, j) => i === j ? 5 : -1));
  const run = (B) => approximate(B, patterns.diagonal(400), { method: "structured", budget: 20 });
  let calls = 0;
  const [plain, wrapped] = [
    await run(A),
    await run({ ...A, matvec: (v) => (calls++, A.matvec(v)) }),
  ];
  assert.deepEqual(summary(wrapped), summary(plain));
  assert.equal(calls, plain.queries + plain.checkQueries);
  assert.notDeepEqual((await run({ ...A, graph: undefined })).matrix.values, plain.matrix.values);
});

Deno.test("a wrapped Jacobian keeps its noise and its other increments", async () => {
  const J = await offsetSine();
  const plain = await recover(await offsetSine(), S);
  for (const concurrency of [1, 4]) {
    const wrapped = await recover({ ...J, matvec: (v) => J.matvec(v) }, S, { concurrency });
    assert.deepEqual(summary(wrapped), summary(plain));
  }
  assert.ok(
    plain.accurate && x.every((xi, i) => Math.abs(plain.matrix.values[i] - Math.cos(xi)) < 1e-4),
  );
});

Deno.test("a wrapper that changes the map is never gone round", async () => {
  const doubled = (J) => ({ ...J, matvec: async (v) => (await J.matvec(v)).map((y) => 2 * y) });
  const { matrix } = await recover(doubled(await jacobian((y) => y.map(Math.sin), x)), S);
  assert.ok(x.every((xi, i) => Math.abs(matrix.values[i] - 2 * Math.cos(xi)) < 1e-6));
  await assert.rejects(recover(doubled(await offsetSine()), S), /noise|not linear/);
  // Products that are all lost in rounding agree with any multiple of themselves.
  const lost = await recover(doubled(await jacobian((y) => y.map((yi) => yi - 2e11), x)), S);
  assert.equal(lost.accurate, false);
});
