import assert from "node:assert/strict";
import { PatternMismatchError, patterns, planRecovery, recover, SparseMatrix } from "sparsepeel";
import { withNoise } from "../support/inputs.ts";
import {
  assertAtMost,
  counted,
  normal,
  relativeError,
  rowError,
  tripleOperator,
  triplesOf,
} from "../support/oracle.ts";
import { needsShared, references, sharedMatrix } from "../support/shared.ts";
import { slowTest } from "../support/slow.ts";

/** Relative noise, in proportion to each entry of a product or else spread evenly over it. */
function noisy(exact, noise, seed) {
  const next = normal(seed);
  const disturb = (product) => (x) => withNoise(product(x), noise, seed % 2 === 1, next);
  return {
    shape: exact.shape,
    noise,
    matvec: disturb(exact.matvec),
    rmatvec: disturb(exact.rmatvec),
  };
}

slowTest(
  "with noise 1e-8, real matrices come to 1e-5 for no more than colouring",
  needsShared,
  async () => {
    for (const { name, figures } of references()) {
      const matrix = await sharedMatrix(name);
      const plan = await planRecovery(matrix.pattern, { noise: 1e-8 });
      for (const seed of [0, 1]) {
        const A = counted(matrix);
        assertAtMost(
          relativeError((await plan.run(noisy(A, 1e-8, seed))).matrix, matrix),
          1e-5,
          name,
        );
        assertAtMost(A.products - 1, Math.min(figures.colpack_column, figures.colpack_row), name);
      }
    }
  },
);

slowTest("under noise the check raises no false alarm in 40 seeds", needsShared, async () => {
  for (const name of ["494_bus", "bp_1200", "rajat19", "tumorAntiAngiogenesis_2", "west0479"]) {
    const matrix = await sharedMatrix(name);
    for (let seed = 0; seed < 40; seed++) {
      const result = await recover(noisy(counted(matrix), 1e-8, seed), matrix.pattern, { seed });
      assertAtMost(relativeError(result.matrix, matrix), 1e-5, name);
      assert.ok(result.accurate);
      assertAtMost(rowError(result.matrix, matrix), 2e-5, name);
    }
  }
});

slowTest(
  "under noise the check sees one entry of 1e-3 among 50,000 nine times in ten",
  async () => {
    // It escapes where the check query has nearly one value at its column and at that of its colour.
    const S = patterns.grid2d(100);
    const A = tripleOperator(S.shape, [...triplesOf(SparseMatrix.random(S)), [17, 4200, 1e-3]]);
    let escapes = 0;
    for (let seed = 0; seed < 40; seed++) {
      await recover(noisy(A, 1e-8, seed), S, { seed }).then(
        () => escapes++,
        (error) => assert.ok(error instanceof PatternMismatchError),
      );
    }
    assertAtMost(escapes, 4);
  },
);

Deno.test("Float32 products count as noise, stated or not", async () => {
  for (const S of [patterns.banded(500, 3), patterns.randomDegenerate([500, 500], 4)]) {
    const matrix = SparseMatrix.random(S);
    const A = counted(matrix);
    const single = {
      shape: S.shape,
      matvec: (x) => new Float32Array(A.matvec(x)),
      rmatvec: (y) => new Float32Array(A.rmatvec(y)),
    };
    const result = await recover(single, S);
    assertAtMost(relativeError(result.matrix, matrix), 1e-5);
    assert.deepEqual([result.accurate, result.queries + result.checkQueries], [true, A.products]);
    const unprepared = await (await planRecovery(S)).run(single);
    assert.match(unprepared.warnings[0], /noise 1.2e-7/);
    await assert.rejects(
      recover(single, S, { tolerance: 1e-9 }),
      /below the error of the products/,
    );
  }
});
