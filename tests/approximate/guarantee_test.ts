import assert from "node:assert/strict";
import { approximate, patterns, planApproximation, SparseMatrix } from "sparsepeel";
import { checkBlock } from "../../lib/base/operator/query_block.ts";
import { RecipeApproximationPlan } from "../../lib/approximate/approximation_plan.ts";
import { playOutline } from "../../lib/approximate/proved/masked_steps.ts";
import { designOf } from "../../lib/approximate/proved/sizing.ts";
import { settingsOf } from "../../lib/engine/plan/settings.ts";
import {
  assertAtMost,
  assertBetween,
  normal,
  patternOf,
  tripleOperator,
  triplesOf,
  uniform,
} from "../support/oracle.ts";
import { slowTest } from "../support/slow.ts";

/** Many arrowheads: too many heavy lines to read, so its plan takes two masked steps. */
const ARROWS = patterns.diagonal(45).kron(patterns.arrowhead(10));
/** Full rows and columns on top of that, which the plan reads. */
const BORDERED = ARROWS.union(patterns.arrowhead(450));

/** Entries outside S, of total mass 1, at those of the candidate positions that are free. */
function outside(S, positions, symmetric) {
  const next = normal(1);
  const free = new Map(
    positions.filter(([i, j]) => !S.has(i, j)).map(([i, j]) =>
      symmetric && i < j ? [`${j} ${i}`, [j, i, next()]] : [`${i} ${j}`, [i, j, next()]]
    ),
  ).values().toArray();
  const all = symmetric ? [...free, ...free.map(([i, j, x]) => [j, i, x])] : free;
  const size = Math.hypot(...all.map((t) => t[2]));
  return all.map(([i, j, x]) => [i, j, x / size]);
}

function placements(S) {
  const [n] = S.shape;
  const all = Array.from({ length: n }, (_, k) => k);
  const next = uniform(2);
  return {
    "one row": all.map((j) => [13, j]),
    "one column": all.map((i) => [i, 13]),
    "the heavy lines": all.flatMap((k) => [[10, k], [k, 10], [20, k], [k, 20]]),
    "all lines evenly": all.flatMap((i) => [0, 1, 2].map(() => [i, Math.floor(n * next())])),
  };
}

/** A = inside + outside, and the squared distance of a result from the inside. */
function problem(S, positions, symmetric = false) {
  const inside = SparseMatrix.random(S, { symmetric });
  const triples = [...triplesOf(inside), ...outside(S, positions, symmetric)];
  const excess = ({ matrix }) =>
    matrix.values.reduce((t, x, e) => t + (x - inside.values[e]) ** 2, 0);
  return { A: tripleOperator(S.shape, triples, { symmetric }), inside, excess };
}

const sketchCount = (plan) => plan.recipe.blocks.filter((block) => block.kind === "dense").length;

for (
  const [name, S, symmetric, sketches] of [
    ["a band", patterns.banded(120, 3), false, 1],
    ["many arrowheads", ARROWS, false, 2],
    ["many arrowheads with a border", BORDERED, false, 2],
    ["many symmetric arrowheads", ARROWS, true, 2],
  ]
) {
  slowTest(
    `on ${name}, at most δ of 1,000 seeds fail, wherever the outside mass is`,
    async () => {
      const problems = Object.entries(placements(S))
        .map(([where, positions]) => ({ where, failures: 0, ...problem(S, positions, symmetric) }));
      for (let seed = 0; seed < 1000; seed++) {
        const plan = await planApproximation(S, { seed, symmetric, check: false });
        assert.equal(sketchCount(plan), sketches);
        for (const p of problems) p.failures += Math.sqrt(1 + p.excess(await plan.run(p.A))) > 1.1;
      }
      for (const { where, failures } of problems) {
        assertAtMost(failures, 100, `failures in ${where}`);
      }
    },
  );
}

Deno.test("masks keep the outside mass of a solved line from every later step", async () => {
  const plan = await planApproximation(ARROWS);
  const { side, lines } = plan.schedule.step(0);
  const all = Array.from(
    { length: 450 },
    (_, k) => side === "rows" ? [lines[3], k] : [k, lines[3]],
  );
  const { A, inside } = problem(ARROWS, all);
  const steps = plan.schedule.entrySteps();
  const laterError = ({ matrix }) =>
    Math.hypot(...matrix.values.map((x, e) => steps[e] > 0 ? x - inside.values[e] : 0));
  assertAtMost(laterError(await plan.run(A)), 1e-12);

  // The same measure must see the harm once the zeros of the masks are filled in.
  const unmasked = await planApproximation(ARROWS);
  const block = unmasked.recipe.blocks[1];
  const next = normal(3);
  const values = block.draw().map((x) => x || next());
  block.draw = () => values;
  assert.ok(laterError(await unmasked.run(A)) > 1e-2);
});

Deno.test("a symmetric step that leaves lines is sized for its mirrored errors", async () => {
  // In a forest of stars the leaves alone learn every entry, and each of their errors counts twice.
  // The planner finds a general plan as cheap, so the symmetric one is built here.
  const star = patternOf([6, 6], [1, 2, 3, 4, 5].flatMap((leaf) => [[0, leaf], [leaf, 0]]));
  const S = patterns.diagonal(400).kron(star);
  const leafToLeaf = Array.from({ length: 2400 }, (_, i) => [i, (i + 6) % 2400]);
  const { A, excess } = problem(S, leafToLeaf.filter(([i]) => i % 6), true);
  const { outline } = playOutline(S, true, [], [[0, 1]]);
  let mean = 0, proved;
  for (let seed = 0; seed < 20; seed++) {
    const settings = settingsOf(S, { symmetric: true, seed });
    const design = designOf(S, outline, { epsilon: 0.1, delta: "mean" }, settings);
    const facts = { method: "auto", epsilon: 0.1, delta: "mean", seal: [] };
    const plan = new RecipeApproximationPlan(
      design.recipe,
      checkBlock(2400, 0, 0),
      settings,
      facts,
    );
    mean += excess(await plan.run(A)) / 20;
    proved = design.excess;
  }
  assertAtMost(proved, 0.21);
  assertBetween(mean / proved, 0.9, 1.1);
});

Deno.test("a plan reports the ε that it proves, not the one that was asked", async () => {
  const { queries, epsilon } = await planApproximation(patterns.banded(500, 3), { delta: "mean" });
  assertBetween(epsilon / (Math.sqrt(1 + 3 / (queries - 4)) - 1), 1 - 1e-12, 1 + 1e-12);
});

slowTest(
  "one line has mean squared error s/(q − s − 1), and the estimate has no bias",
  async () => {
    const [S, q, trials] = [patterns.banded(40, 3), 16, 3000];
    const { A, inside, excess } = problem(S, placements(S)["one row"]);
    const sums = new Float64Array(S.nnz);
    let mean = 0;
    for (let seed = 0; seed < trials; seed++) {
      const result = await approximate(A, S, { budget: q, seed, method: "rows" });
      mean += excess(result) / trials;
      result.matrix.values.forEach((x, e) => sums[e] += (x - inside.values[e]) / trials);
    }
    // X has mean 1/4 and variance 1/16, and each entry variance 1/12. Four standard errors:
    assertAtMost(Math.abs(mean - 3 / (q - 4)), 4 * Math.sqrt(1 / 16 / trials));
    assertAtMost(Math.max(...sums.map(Math.abs)), 4 * Math.sqrt(1 / 12 / trials));
  },
);

slowTest(
  "two standard errors cover 90 to 98% of the entries, and the estimates are near",
  async () => {
    const next = uniform(5);
    const spread = Array.from({ length: 20_000 }, (_, k) => [k % 450, Math.floor(450 * next())]);
    for (
      const [S, options, symmetric] of [
        [patterns.banded(450, 5), {}],
        [patterns.banded(450, 5), {}, true],
        [BORDERED, {}],
        [BORDERED, {}, true],
        [ARROWS, { method: "sqrt-nnz" }],
        [patterns.banded(450, 5), { method: "coloring" }],
        [patterns.diagonal(450), { method: "hutchinson" }],
        [BORDERED, { method: "joint", budget: 30 }],
        [BORDERED, { method: "joint", budget: 20 }, true],
      ]
    ) {
      const { A, inside, excess } = problem(S, spread, symmetric);
      const what = JSON.stringify([S.nnz, options, symmetric]);
      // The lines of a run share their queries, so the coverage of one run scatters. Five are pooled.
      const results = await Promise.all(
        [0, 1, 2, 3, 4].map((seed) => approximate(A, S, { ...options, seed })),
      );
      const scores = results.flatMap(({ matrix, standardErrors: { values: errors } }) =>
        [...matrix.values].flatMap((x, e) =>
          errors[e] > 0 ? [Math.abs(x - inside.values[e]) / errors[e]] : []
        )
      );
      const coverage = scores.filter((score) => score <= 2).length / scores.length;
      assertBetween(coverage, 0.9, 0.98, what);
      const [result] = results;
      assertBetween(result.estimatedBestError, 0.88, 1.12, what);
      assertBetween(result.estimatedError / Math.sqrt(1 + excess(result)), 0.88, 1.12, what);
      assertAtMost(result.checkQueries, 4);
    }
  },
);
