import assert from "node:assert/strict";
import * as fc from "fast-check";
import { patterns, planRecovery, recover, SparseMatrix } from "sparsepeel";
import {
  anyPattern,
  anySymmetricPattern,
  assertAtMost,
  counted,
  relativeError,
  seeded,
} from "../support/oracle.ts";
import { needsShared, references, sharedMatrix } from "../support/shared.ts";
import { slowTest } from "../support/slow.ts";

/** Values over sixty decades, symmetric wherever the pattern is. */
const graded = (S) =>
  SparseMatrix.fromFunction(
    S,
    (i, j) => Math.sin(1 + i * j) * 10 ** (30 * Math.sin(i + j + i * j)),
  );

/** Recovers bit for bit, and returns the products that the operator counted, less the check. */
async function products(matrix, traits, options = { accuracy: "entries" }) {
  const A = counted(matrix, traits);
  const result = await recover(A, matrix.pattern, options);
  assert.ok(
    result.accurate && result.matrix.values.every((value, e) => value === matrix.values[e]),
  );
  return A.products - 1;
}

const SYMMETRIC = { symmetric: true, rmatvec: undefined };

slowTest(
  "direct plans give real matrices bit for bit, in fewer products than ColPack",
  needsShared,
  async () => {
    const totals = { general: 0, star: 0, acyclic: 0 };
    for (const { name, figures: f } of references()) {
      const A = await sharedMatrix(name);
      const general = await products(A);
      assertAtMost(general, Math.min(f.colpack_column, f.colpack_row, f.colpack_bicoloring), name);
      totals.general += general;
      if (!(f.colpack_star > 0)) continue;
      totals.star += await products(A, SYMMETRIC);
      totals.acyclic +=
        (await planRecovery(A.pattern, { symmetric: true, method: "acyclic" })).queries;
    }
    assertAtMost(totals.general, 408);
    assertAtMost(totals.star, 231);
    assertAtMost(totals.acyclic, 132);
  },
);

Deno.test("an arrowhead is read directly in 3 products, or 2 with symmetry", async () => {
  const A = graded(patterns.arrowhead(500));
  assert.deepEqual([
    await products(A),
    await products(A, SYMMETRIC),
    await products(A, { rmatvec: undefined }),
  ], [3, 2, 500]);
});

Deno.test("any pattern is read bit for bit by bicolouring, and a symmetric one by star colouring", async () => {
  await fc.assert(
    fc.property(
      anyPattern(14),
      async (S) => void await products(graded(S), {}, { method: "bicoloring" }),
    ),
    seeded(100),
  );
  await fc.assert(
    fc.property(anySymmetricPattern(18), async (S) => {
      await products(graded(S), SYMMETRIC, { method: "star" });
      const A = SparseMatrix.random(S, { symmetric: true });
      const plan = await planRecovery(S, { symmetric: true, method: "acyclic" });
      assertAtMost(relativeError((await plan.run(A)).matrix, A), 1e-13);
    }),
    seeded(100),
  );
});

Deno.test("a method that cannot keep the promise, or lacks its queries, is refused", async () => {
  for (
    const [options, message] of [
      [{ method: "star" }, /needs a symmetric matrix/],
      [{ method: "bicoloring", transpose: false }, /needs left queries/],
      [{ accuracy: "entries", vectors: "gaussian" }, /Gaussian queries do not/],
      [{ accuracy: "entries", method: "acyclic", symmetric: true }, /"acyclic" does not/],
      [{ accuracy: "columns" }, /accuracy must be one of/],
      [{ transpose: "only", method: "paper" }, /needs right queries/],
    ]
  ) await assert.rejects(planRecovery(patterns.banded(9, 3), options), message);
});
