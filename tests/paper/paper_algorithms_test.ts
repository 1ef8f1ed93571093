import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import * as fc from "fast-check";
import * as exported from "sparsepeel";
import {
  approximate,
  degeneracy,
  inverse,
  jacobian,
  operators,
  paper,
  patterns,
  planRecovery,
  schedule,
  signSketch,
  SparseMatrix,
  trueError,
} from "sparsepeel";
import { ROOT } from "../support/files.ts";
import { anyPattern, assertAtMost, counted, seeded } from "../support/oracle.ts";
import { algorithm1 } from "../../bench/algorithm_1.ts";

/** The two-sample test of Kolmogorov and Smirnov, at the level 0.001. */
async function assertAlike(first, second, count = 400) {
  const [a, b] = [[], []];
  for (let seed = 0; seed < count; seed++) a.push(await first(seed)), b.push(await second(seed));
  const below = (sample, x) => sample.filter((value) => value <= x).length / count;
  const distance = Math.max(...[...a, ...b].map((x) => Math.abs(below(a, x) - below(b, x))));
  assert.ok(distance < 1.95 * Math.sqrt(2 / count), `The distributions differ by ${distance}`);
}

Deno.test("Algorithm 1 runs as the manual prints it, on every kind of operator", async () => {
  const n = 60, S = patterns.arrowhead(n), blocks = patterns.blockDiagonal(Array(20).fill(3));
  const M = SparseMatrix.fromFunction(S, (i, j) => 10 ** Math.sin(i + 3 * j));
  const f = (x) => M.matvec(x.map(Math.exp));
  const later = (y) => new Promise((resolve) => setTimeout(resolve, 0, y));
  for (
    const [A, pattern, error] of [
      [M, S, 1e-11],
      [
        inverse(SparseMatrix.fromFunction(blocks, (i, j) => i === j ? 4 : Math.cos(i))),
        blocks,
        1e-8,
      ],
      [await jacobian({ f, vjp: (_, w) => M.rmatvec(w) }, new Float64Array(n)), S, 1e-4],
      [operators.product(M, SparseMatrix.random(patterns.diagonal(n))), S, 1e-11],
      [
        { shape: [n, n], matvec: (x) => later(M.matvec(x)), rmatvec: (y) => later(M.rmatvec(y)) },
        S,
        1e-11,
      ],
    ]
  ) {
    const { B, queries } = await algorithm1(A, pattern);
    assert.equal(queries, 2 * degeneracy(pattern));
    assertAtMost((await trueError(B, A)).total / B.norm(), error);
  }
  const printed = /^const A = operators.counted[^]*?^}/m.exec(
    readFileSync(`${ROOT}docs/reference/workbench.md`, "utf8"),
  )[0];
  const bare = (text) => text.replace(/\s/g, "");
  assert.ok(bare(readFileSync(`${ROOT}bench/algorithm_1.ts`, "utf8")).includes(bare(printed)));
});

Deno.test("on a deep pattern it loses its digits, up to overflow, and that can be measured", async () => {
  const errors = [];
  for (const n of [16, 1000, 100_000]) {
    const A = SparseMatrix.random(patterns.banded(n, 7));
    errors.push((await trueError((await algorithm1(A, A.pattern)).B, A)).total);
  }
  assert.ok(errors[0] < 1e-9 && errors[1] > 1 && errors[2] === Infinity, String(errors));
});

Deno.test("paper.recover takes exactly 2d products on any pattern, and spare ones make it accurate", () =>
  fc.assert(
    fc.asyncProperty(anyPattern(20), fc.nat(99), async (S, seed) => {
      const M = SparseMatrix.fromFunction(S, (i, j) => (i + j) % 4 && 10 ** Math.sin(i * j));
      const [A, d] = [counted(M), degeneracy(S)];
      const { queries, rounds } = await paper.recover(A, S, { seed });
      assert.deepEqual([queries, A.products, rounds], [2 * d, 2 * d, schedule(S, d).rounds]);
      const spared = await paper.recover(M, S, { seed, spare: 3, threshold: d + 1 });
      assert.equal(spared.queries, 2 * d + 8);
      assertAtMost(spared.matrix.distance(M), 1e-11 * M.norm());
    }),
    seeded(100),
  ));

Deno.test('paper.recover has the errors of method "paper"', async () => {
  for (const S of [patterns.banded(60, 3), patterns.grid2d(7)]) {
    const A = SparseMatrix.fromFunction(S, (i, j) => 2 + Math.sin(i + 3 * j));
    // The two solve a line by QR and by LU, which round differently. Products in single precision drown that.
    const rounded = (Y) => (Y.data.set(Float32Array.from(Y.data)), Y);
    const operator = {
      shape: A.shape,
      matmat: (Z) => rounded(A.matmat(Z)),
      rmatmat: (W) => rounded(A.rmatmat(W)),
    };
    await assertAlike(
      async (seed) => (await paper.recover(operator, S, { seed })).matrix.distance(A),
      async (seed) =>
        (await (await planRecovery(S, { method: "paper", seed, check: false })).run(operator))
          .matrix.distance(A),
    );
  }
});

const dense = SparseMatrix.fromFunction(
  patterns.blockDiagonal([30]),
  (i, j) => 10 ** Math.sin(i * i + j),
);

Deno.test('paper.approximate has the errors and the products of method "paper"', async () => {
  const [S, goal] = [patterns.arrowhead(30, 2), { epsilon: 1, delta: 0.5 }];
  const runs = [
    (seed) => paper.approximate(dense, S, { ...goal, seed }),
    (seed) => approximate(dense, S, { ...goal, seed, method: "paper" }),
  ];
  await assertAlike(
    ...runs.map((run) => async (seed) => (await run(seed)).matrix.distance(dense.restrict(S))),
  );
  assert.equal((await runs[0](0)).queries, (await runs[1](0)).queries);
});

Deno.test("each option of the two changes what it names, and a bad one is refused before any product", async () => {
  const S = patterns.arrowhead(30);
  for (const masked of [true, false]) {
    const seen = [];
    const A = {
      shape: S.shape,
      matmat: (Z) => dense.matmat(Z),
      rmatmat: (W) => (seen.push(...W.data), dense.rmatmat(W)),
    };
    const { queries } = await paper.approximate(A, S, {
      masked,
      sketch: signSketch,
      queriesPerStep: 12,
    });
    assert.deepEqual([queries, seen.filter((x) => Math.abs(x) === 1).length], [
      24,
      masked ? 12 : 360,
    ]);
  }
  assert.equal(
    (await paper.approximate(dense, S, { threshold: 30, queriesPerStep: 40 })).queries,
    40,
  );
  const A = counted(dense);
  for (const run of [paper.recover, paper.approximate]) {
    await assert.rejects(run(A, S, { threshold: 1 }), /below the degeneracy/);
    await assert.rejects(run(A, S, { sead: 1 }), /Unknown option "sead"/);
    await assert.rejects(run({ ...A, rmatvec: undefined }, S), /transpose/);
    await assert.rejects(run(A, patterns.diagonal(3)), /30×30, but the pattern is 3×3/);
  }
  assert.equal(A.products, 0);
});

Deno.test("each algorithm is a file of under 100 lines that imports only public names", () => {
  for (const k of [1, 2]) {
    const text = readFileSync(`${ROOT}lib/paper/algorithm_${k}.ts`, "utf8");
    assertAtMost(text.split("\n").length, 99);
    const names = [...text.matchAll(/^import (?:\{ (.*) \}|\* as (\w+))/gm)].flatMap((
      [, list, all],
    ) => (list ?? all).split(", "));
    assert.ok(names.length > 5);
    assert.deepEqual(names.filter((name) => !(name in exported)), []);
  }
});
