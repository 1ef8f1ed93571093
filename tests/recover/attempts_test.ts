// What `recover` does first, where it has two ways to go on. Each choice is held by what it saves.

import assert from "node:assert/strict";
import { jacobian, patterns, recover } from "sparsepeel";
import { wave } from "../support/functions.ts";
import { SOLVES } from "../support/newton.ts";
import { assertAtMost } from "../support/oracle.ts";

/** The evaluations for each Jacobian of a solve, where the last one is given as `like`. */
async function meanCost(solve) {
  let [like, calls, jacobians] = [undefined, 0, 0];
  await solve(async ({ f, pattern, symmetric }, x, value) => {
    const J = await jacobian((u) => (calls++, f(u)), x, { value, symmetric });
    jacobians++;
    return like = (await recover(J, pattern, { like })).matrix;
  });
  return calls / jacobians;
}

Deno.test("`like` does not buy a product for each entry of a quiet, dense row", async () => {
  assertAtMost(await meanCost(SOLVES["Bordered system"]), 12);
});

Deno.test("with few rows, other steps are tried before the precision is measured", async () => {
  assertAtMost(await meanCost(SOLVES["Robertson"]), 30);
});

Deno.test("with many rows, the precision is measured before other steps are tried", async () => {
  let calls = 0;
  const f = (
    u,
  ) => (calls++,
    u.map((ui, i) => Math.fround(ui ** 3 + Math.sin(u[i + 1] ?? 0) + (u[i - 1] ?? 0))));
  const { accurate, warnings, queries, checkQueries } = await recover(
    await jacobian(f, wave(200)),
    patterns.banded(200, 3),
  );
  assert.ok(accurate && /single precision/.test(warnings[0]));
  assertAtMost(calls, 40);
  assert.equal(calls, 1 + queries + checkQueries);
});
