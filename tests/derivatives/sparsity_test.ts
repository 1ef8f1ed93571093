import assert from "node:assert/strict";
import { patterns, SparseMatrix, sparsity } from "sparsepeel";
import { Random } from "../../lib/base/numeric/random.ts";
import { anyShape } from "../support/inputs.ts";
import { assertAtMost, entriesOf, forSeeds, patternOf } from "../support/oracle.ts";
import {
  bordered,
  brusselator,
  collocation,
  powerFlow,
  robertson,
  stiffBar,
  vector,
} from "../support/problems.ts";
import { slowTest } from "../support/slow.ts";

async function evaluationsFor({ f, start, pattern }, options = {}) {
  let calls = 0;
  const result = await sparsity((x) => (calls++, f(x)), start, options);
  assert.ok(result.pattern.equals(pattern));
  assert.deepEqual([result.evaluations, result.warnings], [calls, []]);
  return calls;
}

Deno.test("the patterns of six problems are exact at their starting points", async () => {
  for (const problem of [stiffBar(), brusselator(16), bordered(), collocation(), powerFlow()]) {
    await evaluationsFor(problem);
  }
  // The third rate depends on b alone.
  const pattern = patternOf([3, 3], [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1], [1, 2], [2, 1]]);
  await evaluationsFor({ ...robertson(), pattern });
});

slowTest(
  "5,000 variables take at most 300 evaluations, and a dense row needs symmetry",
  async () => {
    const bar = stiffBar(vector(5000, (i) => i < 2500 ? 1e12 : 1));
    for (const problem of [bar, brusselator(50), collocation(2500), powerFlow(2500)]) {
      assertAtMost(await evaluationsFor(problem), 300);
    }
    assertAtMost(await evaluationsFor(bordered(5000), { symmetric: true }), 300);
    assertAtMost(await evaluationsFor(bordered(1000)), 1300);
  },
);

Deno.test("entries that vanish at x or hide under a large constant are found, within the bounds", async () => {
  await forSeeds(100, async (next, seed) => {
    const symmetric = seed % 3 === 0;
    const pattern = anyShape(new Random(seed), symmetric);
    const A = SparseMatrix.fromFunction(pattern, () => 10 ** (-4 * next()));
    const start = vector(pattern.shape[1], () => [0, 1, next()][Math.floor(3 * next())]);
    const f = (x) => {
      assert.ok(x.every((xj) => xj >= 0 && xj <= 1));
      return A.matvec(x.map((xj, j) => (xj - start[j]) ** 2)).map((y) => 1e8 + y);
    };
    await evaluationsFor({ f, start, pattern }, { seed, symmetric, bounds: [0, 1] });
  });
});

Deno.test("steps shrink where the function ends, and points cover its branches", async () => {
  const pattern = patterns.diagonal(80);
  const cut = await sparsity((x) => x.map((xj) => Math.sqrt(1 - xj)), vector(80, () => 0.99));
  assert.ok(cut.pattern.equals(pattern));
  assert.match(cut.warnings[0], /not defined far from x/);
  const onlyAtOne = (x) => (assert.equal(x[0], 1), x);
  await assert.rejects(sparsity(onlyAtOne, [1]), /fails even a short step from x.*bounds/s);
  const branching = ([a, b, c]) => [a > 10 ? b : c];
  assert.deepEqual(entriesOf((await sparsity(branching, [1, 1, 1])).pattern), [[0, 2]]);
  const both = await sparsity(branching, [1, 1, 1], { points: [[20, 1, 1]] });
  assert.deepEqual(entriesOf(both.pattern), [[0, 0], [0, 1], [0, 2]]);
  const together = (x) => [x.filter((xj) => xj > 0.1).length > 1 ? 1 : 0];
  assert.match(
    (await sparsity(together, new Float64Array(500), { seed: 1 })).warnings[0],
    /move together/,
  );
  await assert.rejects(sparsity(branching, [1, 1, 1], { points: [[1]] }), /points\[0\]/);
});
