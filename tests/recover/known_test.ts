import assert from "node:assert/strict";
import {
  jacobian,
  Pattern,
  PatternMismatchError,
  patterns,
  recover,
  SparseMatrix,
} from "sparsepeel";
import { selectEntries } from "../../lib/base/sparse/pattern.ts";
import { around, wave } from "../support/functions.ts";
import { anyShape } from "../support/inputs.ts";
import { Random } from "../../lib/base/numeric/random.ts";
import { assertAtMost, forSeeds, rejection, rowError } from "../support/oracle.ts";
import { chain } from "../support/problems.ts";

const offDiagonal = (A) => A.restrict(selectEntries(A.pattern, (i, j) => i !== j));

Deno.test("known entries are not asked for, with exact products and with differences", async () => {
  const A = SparseMatrix.fromFunction(
    patterns.arrowhead(300),
    (i, j) => 10 ** (i % 7) * (2 + Math.sin(j)),
  );
  let calls = 0;
  const result = await recover(
    { shape: A.shape, matvec: (x) => (calls++, A.matvec(x)) },
    A.pattern,
    { known: offDiagonal(A) },
  );
  assert.deepEqual([calls, result.queries, result.checkQueries, result.accurate], [2, 1, 1, true]);
  assertAtMost(rowError(result.matrix, A), 1e-12);

  const { f, exact, pattern, start } = chain(wave(100), (u) => u ** 3, (u) => 3 * u * u);
  const differenced = await recover(await jacobian(f, start), pattern, {
    known: offDiagonal(exact(start)),
  });
  assert.deepEqual([differenced.queries, differenced.checkQueries], [1, 1]);
  assertAtMost(rowError(differenced.matrix, exact(start)), 1e-5);
});

Deno.test("any part of a matrix with rows over many decades may be known", async () => {
  await forSeeds(100, async (next, seed) => {
    const S = anyShape(new Random(seed), false);
    const A = SparseMatrix.fromFunction(S, (i) => 10 ** (4 * Math.sin(i)) * next());
    const share = 1.2 * next();
    const known = A.restrict(
      selectEntries(S, (i, j) => Math.abs(Math.sin(i + 7 * j * j + seed)) < share),
    );
    const { matrix, accurate } = await recover(A, S, { known, seed });
    assert.ok(accurate);
    assertAtMost(rowError(matrix, A), 1e-5);
  });
});

Deno.test("a known value that is wrong is refused, or mended", async () => {
  const A = SparseMatrix.random(patterns.banded(100, 3));
  const known = offDiagonal(A);
  known.values[known.pattern.indexOf(40, 41)] += 1e-3;
  const error = await rejection(recover(A, A.pattern, { known }));
  assert.ok(error instanceof PatternMismatchError && /known entries.*row 40/.test(error.message));
  assertAtMost((await recover(A, A.pattern, { known, mend: true })).matrix.distance(A), 1e-12);
  await assert.rejects(
    recover(A, patterns.diagonal(100), { known }),
    /\(0, 1\), which is not in the pattern/,
  );
});

Deno.test("a dense row costs no more than a difference for each variable, and a few", async () => {
  const n = 500;
  let calls = 0;
  const f = (x) => {
    const u = (calls++, x.subarray(0, n));
    const balance = u.map((ui, i) => around(u, i - 1) - 2 * ui + around(u, i + 1) + ui ** 3 + x[n]);
    return [...balance, u.reduce((a, b) => a + b) - 1];
  };
  const places = Array.from(
    { length: n },
    (_, i) => [[i, (i + n - 1) % n], [i, i], [i, (i + 1) % n], [i, n], [n, i]],
  ).flat();
  const S = Pattern.fromCoordinates(
    [n + 1, n + 1],
    places.map(([i]) => i),
    places.map(([, j]) => j),
  );
  const { matrix, accurate } = await recover(await jacobian(f, wave(n + 1)), S);
  assertAtMost(calls, n + 5);
  assert.ok(accurate && Math.abs(matrix.get(n, 3) - 1) < 1e-5);
});
