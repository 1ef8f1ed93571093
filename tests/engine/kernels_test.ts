import assert from "node:assert/strict";
import * as fc from "fast-check";
import {
  gaussianSketch,
  patterns,
  planApproximation,
  planRecovery,
  SparseMatrix,
} from "sparsepeel";
import { Decoder } from "../../lib/engine/decode/decoder.ts";
import { solveLines } from "../../lib/engine/decode/solve_lines.ts";
import { KernelWorker } from "../../lib/engine/decode/workers.ts";
import { peel } from "../../lib/paper/schedule.ts";
import { widestRow } from "../../lib/base/sparse/lines.ts";
import { anyPattern, assertAtMost, counted, relativeError, seeded } from "../support/oracle.ts";

/** Solves all the rows by the kernel and by the reference, and compares values and errors. */
async function assertAgree(S, Z, Y, accuracy) {
  const block = { kind: "dense", side: "right", length: S.shape[1], count: Z.shape[1] };
  const decoder = new Decoder(peel(S, [Infinity, 0]), { workers: 1 }, true);
  const work = await decoder.solve(0, { block, z: Z.data, y: Y.data });
  const tuned = structuredClone(decoder.estimate);
  for (const array of Object.values(decoder.estimate)) array.fill(0);
  solveLines(work);
  const size = Math.max(...work.values.map(Math.abs));
  for (const [name, array] of Object.entries(decoder.estimate)) {
    array.forEach((x, k) =>
      Number.isNaN(x)
        ? assert.ok(Number.isNaN(tuned[name][k]))
        : assertAtMost(Math.abs(x - tuned[name][k]), accuracy * Math.max(size, Math.abs(x)), name)
    );
  }
}

Deno.test("the kernel agrees with the reference on square, near-square and tall lines", async () => {
  const shapes = fc.oneof(
    anyPattern(24),
    fc.nat(12).map((k) => patterns.banded(300, 2 * k + 1)),
    fc.nat(9).map((k) => patterns.blockDiagonal([k, k, 1, k])),
  );
  const scales = fc.constantFrom(1, 1, 0, 1e-170, 1e170);
  await fc.assert(
    fc.property(
      shapes,
      fc.constantFrom(0, 1, 2, 7, 150),
      scales,
      fc.boolean(),
      fc.nat(),
      async (S, spare, scale, exact, seed) => {
        if (S.nnz === 0) return;
        const Z = gaussianSketch(S.shape[1], widestRow(S) + spare, { seed });
        const Y = exact
          ? SparseMatrix.random(S).matmat(Z)
          : gaussianSketch(S.shape[0], Z.shape[1], { seed: seed + 1 });
        Y.data.forEach((y, k) => Y.data[k] = y * scale);
        await assertAgree(S, Z, Y, 1e-8);
      },
    ),
    seeded(400),
  );
});

Deno.test("the kernel agrees with the reference on scattered lines, whose queries it holds whole", async () => {
  const S = patterns.random([3000, 1500], 15_000);
  for (const q of [20, 61]) {
    await assertAgree(S, gaussianSketch(1500, q), gaussianSketch(3000, q, { seed: 1 }), 1e-9);
  }
});

Deno.test("ill-conditioned lines are refined, or handed to QR, and keep their digits", async () => {
  const S = patterns.blockDiagonal([3]);
  for (const gap of [1e-2, 1e-3, 1e-4, 1e-6, 1e-8]) {
    const Z = gaussianSketch(3, 5);
    for (let k = 0; k < 5; k++) Z.set(2, k, Z.get(1, k) + gap * Z.get(2, k));
    await assertAgree(S, Z, SparseMatrix.random(S).matmat(Z), 1e-13 / gap);
  }
});

/** Runs some work, and counts the threads that it starts and the jobs that it gives them. */
async function watched(work, isAllowed = true) {
  const [RealWorker, post] = [Worker, KernelWorker.prototype.post];
  const seen = { threads: 0, jobs: 0 };
  globalThis.Worker = class extends RealWorker {
    constructor(...args) {
      seen.threads++;
      if (!isAllowed) throw new Error("not allowed");
      super(...args);
      // Time to start, which a busy machine might not give it before the work is done.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
    }
  };
  KernelWorker.prototype.post = function () {
    seen.jobs++;
    post.call(this);
  };
  try {
    return { result: await work(), ...seen };
  } finally {
    globalThis.Worker = RealWorker;
    KernelWorker.prototype.post = post;
  }
}

const bits = (
  { matrix, standardErrors, estimatedError },
) => [matrix.values, standardErrors.values, estimatedError];

Deno.test("the bits are the same for any number of workers, and with kept factorisations", async () => {
  const plan = await planApproximation(patterns.banded(20_000, 21), {
    budget: 205,
    cacheLimit: 8e7,
  });
  const Y = gaussianSketch(20_000, plan.rightQueries);
  const decode = (workers, isAllowed) =>
    watched(() => plan.decode(Y, undefined, { workers }), isAllowed);
  const alone = await decode(1);
  assert.deepEqual([alone.threads, plan.cache.bytes], [0, 0]);
  for (const workers of [2, 3, 1]) {
    const { result, threads, jobs } = await decode(workers);
    assert.deepEqual([threads, jobs > 0], [workers - 1, workers > 1]);
    assert.deepEqual(bits(result), bits(alone.result));
    assert.ok(plan.cache.bytes > 7e7 && plan.cache.bytes <= 8e7);
  }
  assert.deepEqual(bits((await decode(4, false)).result), bits(alone.result));
});

Deno.test("a small problem starts no worker, and a reused plan follows a changing matrix", async () => {
  const S = patterns.randomDegenerate([400, 400], 10);
  const plan = await planRecovery(S);
  for (let seed = 0; seed < 4; seed++) {
    const A = SparseMatrix.random(S, { seed });
    const { result, threads } = await watched(() => plan.run(A, { workers: 8 }));
    assertAtMost(relativeError(result.matrix, A), 1e-9);
    assert.deepEqual([threads, plan.cache.bytes > 0], [0, seed > 0]);
  }
});

Deno.test("an approximation draws the queries of a step only when it has come to it", async () => {
  const S = patterns.diagonal(45).kron(patterns.arrowhead(10));
  const plan = await planApproximation(S, { check: false });
  const A = counted(SparseMatrix.random(S));
  const [first, second] = plan.recipe.blocks;
  const { draw } = second;
  const asked = [];
  second.draw = () => (asked.push(A.products), draw());
  await plan.run(A);
  assert.deepEqual(asked, [first.count]);
});

Deno.test("a NaN among given products is named, whichever way they are decoded", async () => {
  const S = patterns.banded(30, 3);
  for (
    const options of [{ budget: 3, method: "rows" }, { budget: 9 }, {
      budget: 9,
      method: "joint",
      transpose: false,
    }, { budget: 9, method: "coloring" }]
  ) {
    for (const bad of [NaN, Infinity]) {
      const plan = await planApproximation(S, options);
      const Y = SparseMatrix.random(S).matmat(plan.right);
      Y.set(29, 2, bad);
      await assert.rejects(plan.decode(Y), /right query 2 .* at index 29/);
    }
  }
});
