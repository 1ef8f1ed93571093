import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { OperatorError, patterns, recover, SparseMatrix } from "sparsepeel";
import { assertAtMost, rejection, relativeError } from "../support/oracle.ts";

const S = patterns.modular(5); // 9 Gaussian right queries, and the check
const M = SparseMatrix.random(S);
const withMatvec = (matvec) => ({ shape: S.shape, matvec });

async function assertRecovers(A, options = {}) {
  assertAtMost(relativeError((await recover(A, S, options)).matrix, M), 1e-9);
}

Deno.test("an operator may reuse its output and overwrite its input", async () => {
  const buffer = new Float64Array(25);
  const careless = (x) => (buffer.set(M.matvec(x)), x.fill(NaN), buffer);
  for (const concurrency of [1, 4]) {
    await assertRecovers(withMatvec(careless), { concurrency });
    await assertRecovers(withMatvec((x) => Promise.resolve(careless(x))), { concurrency });
    await assertRecovers(withMatvec((x) => sleep(2).then(() => careless(x))), { concurrency });
  }
  await assertRecovers(withMatvec((x) => (x.set(M.matvec(x)), x)));
  await assertRecovers(withMatvec((x) => [...M.matvec(x)]));
});

Deno.test("block forms are used when present, in blocks of the stated size", async () => {
  const widths = [];
  const matmat = (X) => {
    widths.push(X.shape[1]);
    X.data.set(M.matmat(X).data);
    return Promise.resolve(X);
  };
  await assertRecovers({ ...withMatvec(() => assert.fail()), matmat });
  await assertRecovers({ shape: S.shape, matmat }, { blockSize: 4 });
  assert.deepEqual(widths, [9, 1, 4, 4, 1, 1]);
});

Deno.test("calls keep to the limit on concurrency, and report progress", async () => {
  for (const concurrency of [undefined, 3]) {
    let [running, most] = [0, 0];
    const seen = [];
    const A = withMatvec(async (x) => {
      most = Math.max(most, ++running);
      for (let k = 0; k < 10; k++) await sleep(1);
      running--;
      return M.matvec(x);
    });
    await assertRecovers(A, { concurrency, onProgress: (p) => seen.push([p.done, p.total]) });
    assert.equal(most, concurrency ?? 1);
    assert.deepEqual(seen, Array.from({ length: 10 }, (_, k) => [k + 1, 10]));
  }
});

Deno.test("a signal stops the products, also while the operator hangs", async () => {
  for (const hangs of [false, true]) {
    const controller = new AbortController();
    let calls = 0;
    const A = withMatvec((x) => {
      if (++calls < 3) return M.matvec(x);
      queueMicrotask(() => controller.abort(new Error("enough")));
      return hangs ? new Promise(() => {}) : M.matvec(x);
    });
    await assert.rejects(recover(A, S, { signal: controller.signal }), /enough/);
    await assert.rejects(recover(A, S, { signal: controller.signal }), /enough/);
    assert.equal(calls, 3);
  }
});

Deno.test("a bad answer names its query, and no more are asked", async () => {
  for (
    const [spoil, message] of [
      [(y) => y.fill(NaN, 7, 8), /NaN at index 7/],
      [(y) => y.fill(-Infinity), /-Infinity at index 0/],
      [(y) => y.subarray(1), /must have length 25, but it has length 24/],
      [(y) => [null, ...y.subarray(1)], /holds null at index 0/],
      [() => undefined, /must be an array of numbers, but it is undefined/],
      [() => assert.fail("solver crashed"), /solver crashed/],
    ]
  ) {
    let calls = 0;
    const A = withMatvec((x) => ++calls === 4 ? spoil(M.matvec(x)) : M.matvec(x));
    const error = await rejection(recover(A, S));
    assert.ok(error instanceof OperatorError);
    assert.match(error.message, /right query 3 /);
    assert.match(error.message, message);
    assert.deepEqual([error.side, error.query, calls], ["right", 3, 4]);
  }
});
