import assert from "node:assert/strict";
import * as fc from "fast-check";
import {
  gaussianSketch,
  indistinguishable,
  invisibleMatrix,
  lowerBound,
  mask,
  patterns,
} from "sparsepeel";
import { anyPattern, assertAtMost, counted, seeded } from "../support/oracle.ts";

function assertInvisible(N, { right, left }) {
  const A = counted(N);
  assertAtMost(Math.abs(Math.hypot(...N.values) - 1), 1e-12);
  for (const [block, product] of [[right, A.matvec], [left, A.rmatvec]]) {
    for (let k = 0; block && k < block.shape[1]; k++) {
      const x = Array.from({ length: block.shape[0] }, (_, j) => block.get(j, k));
      assertAtMost(Math.hypot(...product(x)), 1e-10);
    }
  }
}

Deno.test("below the lower bound, every split of queries misses a matrix", async () => {
  await fc.assert(
    fc.property(anyPattern(12), fc.nat(), (S, seed) => {
      const { queries } = lowerBound(S);
      for (let a = 0; a < queries; a++) {
        const right = gaussianSketch(S.shape[1], a, { seed });
        const left = gaussianSketch(S.shape[0], queries - 1 - a, { seed: seed + 1 });
        assertInvisible(invisibleMatrix(S, { right, left }), { right, left });
      }
    }),
    seeded(),
  );
});

Deno.test("many but poor queries miss one too, and good ones do not", () => {
  const [S, Z] = [patterns.banded(30, 3), gaussianSketch(30, 8)];
  const right = mask(Z, [11]);
  assertInvisible(invisibleMatrix(S, { right }), { right });
  assert.throws(() => invisibleMatrix(S, { right: Z }), /determine every matrix/);
  const [long, two] = [patterns.banded(5000, 3), gaussianSketch(5000, 2)];
  const local = invisibleMatrix(long, { right: two });
  assert.ok(local.norm() > 0.99 && local.matmat(two).data.every((x) => Math.abs(x) < 1e-12));
  assert.throws(() => invisibleMatrix(long, { right: two, left: two }), /the limit is 2500/);
});

Deno.test("an adaptive algorithm sees the same answers from two different matrices", async () => {
  const S = patterns.banded(40, 5);
  const krylov = (A) => {
    const answers = [new Float64Array(40).fill(1)];
    for (const side of ["matvec", "rmatvec", "matvec", "rmatvec"]) {
      answers.push(A[side](answers.at(-1).map(Math.tanh)));
    }
    return answers.flatMap((answer) => [...answer]);
  };
  const { first, second, output } = await indistinguishable(S, krylov);
  assert.ok(first.distance(second) > 0.99 * first.norm());
  krylov(counted(second)).forEach((x, k) => assertAtMost(Math.abs(x - output[k]), 1e-8));
});
