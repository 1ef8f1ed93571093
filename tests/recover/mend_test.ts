import assert from "node:assert/strict";
import { jacobian, patterns, planRecovery, recover, SparseMatrix } from "sparsepeel";
import { Random } from "../../lib/base/numeric/random.ts";
import { anyShape, overDecades } from "../support/inputs.ts";
import {
  assertAtMost,
  counted,
  entriesOf,
  forSeeds,
  patternOf,
  rowError,
} from "../support/oracle.ts";
import { problemOf, vector } from "../support/problems.ts";
import { needsShared, references, sharedMatrix } from "../support/shared.ts";
import { slowTest } from "../support/slow.ts";

/** Takes up to ten entries out of the pattern, and returns the products beyond 2q + 8 that mending takes. */
async function excess(matrix, next, options = {}) {
  const entries = entriesOf(matrix.pattern);
  const gone = new Set();
  for (let k = 0, count = (options.symmetric ? 5 : 10) * next(); k < count; k++) {
    const [i, j] = entries[Math.floor(next() * entries.length)];
    gone.add(`${i},${j}`);
    if (options.symmetric) gone.add(`${j},${i}`);
  }
  const S = patternOf(matrix.shape, entries.filter((entry) => !gone.has(`${entry}`)));
  const A = counted(matrix);
  const result = await recover(A, S, { ...options, mend: true });
  assert.ok(result.accurate && result.plan.pattern.equals(matrix.pattern));
  assert.deepEqual(new Set(entriesOf(result.added).map(String)), gone);
  assertAtMost(result.matrix.distance(matrix), 1e-9 * matrix.norm());
  assertAtMost(rowError(result.matrix, matrix), 1e-5);
  assert.equal(result.queries + result.checkQueries, A.products);
  return A.products - 1 - 2 * (await planRecovery(S, options)).queries - 8;
}

Deno.test("mending finds just the missing entries, in at most 2q + 8 products", async () => {
  await forSeeds(150, async (next, seed) => {
    const symmetric = seed % 3 === 0;
    const A = overDecades(anyShape(new Random(seed), symmetric), "values", 0, seed);
    const matrix = symmetric
      ? SparseMatrix.fromFunction(A.pattern, (i, j) => A.get(Math.min(i, j), Math.max(i, j)))
      : A;
    assertAtMost(await excess(matrix, next, { seed, symmetric }), 0);
  });
});

slowTest("real patterns with rows over twelve decades are mended", needsShared, async () => {
  const random = new Random(1);
  for (const { name } of references().filter(({ name }) => name !== "bcsstk13")) {
    const { pattern } = await sharedMatrix(name);
    assertAtMost(await excess(overDecades(pattern, "values", 0), () => random.uniform()), 0, name);
    await excess(overDecades(pattern, "rows", 12), () => random.uniform());
  }
});

Deno.test("the corners of a ring are found from differences, beside a large row", async () => {
  const [n, weight] = [60, (i) => i === 30 ? 1e4 : 1];
  const { f, start, exact } = problemOf(
    vector(n, (i) => 1 + 0.3 * Math.sin(i)),
    (u) => u.map((ui, i) => weight(i) * (ui * ui - u[(i + 1) % n] - u.at(i - 1) / 2)),
    (u, add) =>
      u.forEach((ui, i) => {
        add(i, i, 2 * ui * weight(i)),
          add(i, (i + 1) % n, -weight(i)),
          add(i, (i + n - 1) % n, -weight(i) / 2);
      }),
  );
  const [J, S] = [await jacobian(f, start), patterns.banded(n, 3)];
  await assert.rejects(recover(J, S), /mend: true/);
  for (const accuracy of ["rows", "entries"]) {
    const { matrix, added, accurate } = await recover(J, S, { mend: true, accuracy });
    assert.deepEqual([accurate, entriesOf(added)], [true, [[0, 59], [59, 0]]]);
    assertAtMost(rowError(matrix, exact(start)), 1e-5);
  }
});

Deno.test("a right pattern costs nothing more, and mending needs the check", async () => {
  const A = SparseMatrix.random(patterns.grid2d(9));
  const { added, queries, checkQueries } = await recover(A, A.pattern, { mend: true });
  assert.deepEqual([added.nnz, queries, checkQueries], [0, 5, 1]);
  await assert.rejects(recover(A, A.pattern, { mend: true, check: false }), /needs the check/);
});
