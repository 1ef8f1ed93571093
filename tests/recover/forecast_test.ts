import assert from "node:assert/strict";
import { patterns, planRecovery } from "sparsepeel";
import { median } from "../../lib/base/numeric/vectors.ts";
import { peel } from "../../lib/paper/schedule.ts";
import { forecast } from "../../lib/engine/planner/forecast.ts";
import { scheduleGaussians } from "../../lib/engine/planner/schedule_recipes.ts";
import { Rehearsal } from "../../lib/engine/planner/rehearsal.ts";
import { mirrored, overDecades } from "../support/inputs.ts";
import { assertBetween, counted } from "../support/oracle.ts";
import { slowTest } from "../support/slow.ts";

Deno.test("the forecast follows the rehearsed error, from shallow plans to hopeless ones", async () => {
  const S = patterns.random([5000, 5000], 50_000);
  const errors = [];
  for (const counts of [[10, 3], [11, 3], [12, 4], [14, 6]]) {
    const schedule = peel(S, counts);
    const rehearsal = new Rehearsal(S, { seed: 0, noise: 0, symmetric: false });
    const runs = [0, 1, 2, 3, 4].map((seed) =>
      rehearsal.run(scheduleGaussians(schedule, counts, seed))
    );
    errors.push(median((await Promise.all(runs)).map(({ error }) => error)));
    assertBetween(forecast(schedule, counts, 0) / errors.at(-1), 1 / 30, 30);
  }
  assert.ok(errors[0] > 1e4 * errors.at(-1));
});

Deno.test("with symmetry, lines of one round pass no error to each other", async () => {
  // Dense blocks are solved in one round, where a chain would multiply the error line by line.
  const S = patterns.blockDiagonal(Array(20).fill(30));
  const schedule = peel(S, [31]);
  const { error } = await new Rehearsal(S, { seed: 0, noise: 0, symmetric: true })
    .run(scheduleGaussians(schedule, [31], 0));
  assertBetween(forecast(schedule, [31], 0) / error, 1 / 30, 30);
});

slowTest("a large plan that is hopeless by its forecast is not rehearsed", async () => {
  const S = patterns.random([25_000, 25_000], 250_000);
  const [{ run }, totals] = [Rehearsal.prototype, []];
  Rehearsal.prototype.run = function (recipe, ...limits) {
    totals.push(recipe.blocks.reduce((sum, { count }) => sum + count, 0));
    return run.call(this, recipe, ...limits);
  };
  await planRecovery(S, { tolerance: 1e-12 }).finally(() => Rehearsal.prototype.run = run);
  assert.ok(peel(S, [10, 3]).complete);
  assertBetween(totals[0], 15, 16);
});

Deno.test("the bound that spares a large colouring its rehearsal holds for values of one sign", async () => {
  const S = patterns.grid2d(450);
  const plan = await planRecovery(S, { symmetric: true });
  const A = mirrored(overDecades(S, "values", 0));
  A.values.forEach((value, e) => A.values[e] = 1 + Math.abs(value) / 10);
  const operator = counted(A, { symmetric: true });
  const { matrix, accurate } = await plan.run(operator);
  assert.ok(accurate && operator.products === 4);
  assertBetween(matrix.distance(A) / A.norm(), plan.expectedError / 100, plan.expectedError);
});
