import assert from "node:assert/strict";
import { gaussianSketch, mask, recoverVector } from "sparsepeel";
import { assertAtMost, assertBetween } from "../support/oracle.ts";
import { slowTest } from "../support/slow.ts";

slowTest("a sketch is seeded and standard normal, tails included", () => {
  const { data } = gaussianSketch(400_000, 10, { seed: 3 });
  const mean = (f) => data.reduce((sum, x, k) => sum + f(x, k), 0) / data.length;
  const assertMean = (f, wanted, variance) =>
    assertAtMost(Math.abs(mean(f) - wanted), 4 * Math.sqrt(variance / data.length), String(f));
  assertMean((x) => x, 0, 1);
  assertMean((x) => x * x, 1, 2);
  assertMean((x) => x ** 4, 3, 96);
  assertMean((x, k) => x * data.at(k - 1), 0, 1);
  for (
    const [z, p] of [[0.2, 0.42074], [1, 0.158655], [2, 0.02275], [3, 1.3499e-3], [4, 3.167e-5]]
  ) {
    assertMean((x) => +(x > z), p, p * (1 - p));
    assertMean((x) => +(x < -z), p, p * (1 - p));
  }
  const draw = (seed) => [...gaussianSketch(3, 2, { seed }).data];
  assert.deepEqual(draw(1), draw(1));
  assert.equal(new Set([0, 1, -1, 2 ** 32, 2 ** 32 + 1].flatMap(draw)).size, 30);
});

Deno.test("a mask zeroes its lines in a copy", () => {
  const Z = gaussianSketch(3, 2);
  assert.deepEqual([...mask(Z, [1]).data], [...Z.data].map((x, k) => k >> 1 === 1 ? 0 : x));
  assert.notEqual(Z.get(1, 0), 0);
});

Deno.test("the squared error of one line has mean s/(q − s − 1), and no bias", () => {
  const [q, trials, y] = [14, 4000, [5, -2, 7, 0.6, 0.8]];
  let [squared, bias, reported] = [0, 0, 0];
  for (let seed = 0; seed < trials; seed++) {
    const Z = gaussianSketch(5, q, { seed });
    const response = Array.from(
      { length: q },
      (_, k) => y.reduce((t, x, j) => t + x * Z.get(j, k), 0),
    );
    const { values, standardErrors } = recoverVector(Z, response, [0, 1, 2]);
    values.forEach((x, j) => squared += (x - y[j]) ** 2 / trials);
    standardErrors.forEach((x) => reported += x * x / trials);
    bias += (values[1] - y[1]) / trials;
  }
  assertBetween(squared, 0.28, 0.32);
  assertBetween(reported, 0.28, 0.32);
  assertAtMost(Math.abs(bias), 0.02);
});

Deno.test("a vector that cannot be determined is refused", () => {
  const Z = gaussianSketch(5, 2);
  assert.throws(() => recoverVector(Z, [1, 2], [0, 1, 2]), /3 unknowns from only 2/);
  assert.throws(() => recoverVector(Z, [1, 2], [1, 1]), /singular/);
  assert.throws(() => recoverVector(mask(Z, [1]), [1, 2], [1]), /singular/);
});
