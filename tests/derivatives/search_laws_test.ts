import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Evaluator } from "../../lib/derivatives/sparsity/evaluator.ts";
import { PatternFinder } from "../../lib/derivatives/sparsity/pattern_finder.ts";
import { fftFilter, minmod, wave } from "../support/functions.ts";
import { assertAtMost, uniform } from "../support/oracle.ts";
import { trySearch, WAYS } from "../support/search_laws.ts";
import { slowTest, sweep } from "../support/slow.ts";
import { band, functionOn, sweepCase } from "../support/sparse_functions.ts";

async function assertLaws(way, pattern, seed, name) {
  const { isExact, ratio } = await trySearch(WAYS[way], pattern, seed);
  assert.ok(isExact, `${way} has missed the pattern: ${name}, seed ${seed}`);
  assertAtMost(ratio, 1, `${way}: ${name}, seed ${seed}`);
}

sweep(
  "a search finds the pattern within its limit, for any shape, size and row width",
  [200, 2000],
  async (most) => {
    for (let k = 0; k < 120; k++) {
      const { name, pattern } = sweepCase(k, most);
      await assertLaws(Object.keys(WAYS)[Math.floor(k / 6) % 3], pattern, k, name);
    }
  },
);

slowTest("no width of a band lies between the cases", async () => {
  for (let width = 1; width <= 240; width++) {
    await assertLaws(Object.keys(WAYS)[width % 3], band(240, width), width, `width ${width}`);
  }
});

/** Ways to spoil a smooth function. Each gets a stream of random numbers. */
const SPOILERS = [
  (f) => (x) => fftFilter(f(x), [1, 2, 1]),
  (f) => (x) => f(x.map(Math.fround)).map(Math.fround),
  (f) => (x) => f(x.map((xj, j) => minmod(xj - 0.5, (x[j + 1] ?? 1) - xj))),
  (f, next) => (x) => f(x).map((y) => y * (1 + 1e-9 * next())),
  (f, next) => (x) => f(x).map((y, i) => i % 7 ? y : y + next()),
  (f, next) => (x) => f(x).map((y) => next() < 0.002 ? NaN : y),
  (f) => (x) => f(x.map((xj, j) => Math.sqrt(1e-5 - Math.abs(xj - 0.5 - 0.3 * Math.sin(j))))),
  (f) => (x) => f(x.map((xj, j) => Math.sqrt((-1) ** j * (xj - (0.5 + 0.3 * Math.sin(j)))))),
  (f, next) => (x) => {
    if (next() < 0.05) throw new Error("timeout");
    return f(x);
  },
];

sweep(
  "one search keeps its limit on any function: rough, noisy, not finite or throwing",
  [60, 400],
  async (numRuns) => {
    const [sizes, widths] = [fc.integer({ min: 5, max: 200 }), fc.integer({ min: 1, max: 60 })];
    await fc.assert(
      fc.asyncProperty(
        sizes,
        widths,
        fc.nat(SPOILERS.length - 1),
        fc.nat(),
        async (n, width, k, seed) => {
          const smooth = functionOn(band(n, width), seed);
          const f = SPOILERS[k](smooth, uniform(seed));
          let calls = 1;
          const evaluator = new Evaluator({ one: (x) => (calls++, f(x)) }, {});
          const symmetric = seed % 2 === 0;
          await new PatternFinder(evaluator, wave(n), smooth(wave(n)), { symmetric }, seed)
            .searchNear()
            .catch((error) => assert.equal(error.message, "timeout"));
          assertAtMost(calls, 1.25 * n + 10);
        },
      ),
      { seed: 1, numRuns },
    );
  },
);
