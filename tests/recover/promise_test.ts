// The promise for each row, and checks that tell the truth.

import assert from "node:assert/strict";
import {
  checkpoint,
  PatternMismatchError,
  patterns,
  planRecovery,
  readNpy,
  recover,
  savePlan,
  SparseMatrix,
  TransposeMismatchError,
  writeNpy,
} from "sparsepeel";
import { Random } from "../../lib/base/numeric/random.ts";
import { cli, inFolder } from "../support/files.ts";
import { anyShape, correctInput, shareOfPromise } from "../support/inputs.ts";
import {
  assertAtMost,
  assertBetween,
  counted,
  forSeeds,
  normal,
  rejection,
  relativeError,
  rowError,
  tripleOperator,
  triplesOf,
} from "../support/oracle.ts";
import { vector } from "../support/problems.ts";
import { slowTest } from "../support/slow.ts";

const scaled = (S, scales, next) => SparseMatrix.fromFunction(S, (i) => scales[i] * (1 + next()));

slowTest("correct inputs raise no error, and none is wrong in silence", async () => {
  let accurate = 0;
  for (let seed = 20_000; seed < 20_200; seed++) {
    const input = await correctInput(seed);
    const result = await recover(input.A, input.truth.pattern, input.options);
    if (result.accurate) assertAtMost(shareOfPromise(result.matrix, input), 2, `seed ${seed}`);
    accurate += result.accurate;
  }
  assert.ok(accurate > 180);
});

slowTest(
  "rescaling the rows by up to 1e12 keeps each right, and hides no missing entry",
  () =>
    forSeeds(80, async (next, seed) => {
      const S = anyShape(new Random(seed), false);
      const scales = vector(
        S.shape[0],
        () => 10 ** (seed % 2 ? 12 * next() : 12 * Math.round(next())),
      );
      const matrix = scaled(S, scales, next);
      const A = counted(matrix);
      const result = await recover(A, S, { seed });
      assert.deepEqual([result.accurate, A.products], [true, result.queries + result.checkQueries]);
      assertAtMost(rowError(result.matrix, matrix), 1e-5);
      const again = await result.plan.run(scaled(S, scales, next));
      assert.ok(again.accurate);

      const row = scales.findLastIndex((scale, i) =>
        scale < 1e3 && S.rowStarts[i + 1] - S.rowStarts[i] < 15
      );
      const column = vector(S.shape[1], (j) => j).findLast((j) => !S.has(row, j));
      const error = await rejection(
        recover(tripleOperator(S.shape, [...triplesOf(matrix), [row, column, scales[row]]]), S, {
          seed,
        }),
      );
      assert.ok(
        error instanceof PatternMismatchError && error.suspectRows.includes(row),
        error.message,
      );
    }),
);

slowTest("`like` makes scaled rows cost no more than even ones", async () => {
  const S = patterns.randomDegenerate([400, 400], 6);
  const next = normal(1);
  const A = scaled(S, vector(400, () => 10 ** (4 * next())), () => Math.abs(next()));
  const [plain, liked] = [await planRecovery(S), await planRecovery(S, { like: A })];
  assert.deepEqual([(await plain.run(A)).accurate, (await liked.run(A)).accurate, liked.queries], [
    false,
    true,
    plain.queries,
  ]);
  assertAtMost(rowError((await liked.run(A)).matrix, A), 1e-5);
  await assert.rejects(planRecovery(S, { like: S }), /like must be a SparseMatrix/);
});

Deno.test(
  "a checkpoint keeps the products of a refinement too",
  inFolder(async (folder) => {
    const S = patterns.arrowhead(200);
    const matrix = scaled(S, vector(200, (i) => i ? 1e13 : 1), normal(1));
    const [first, second] = [counted(matrix), counted(matrix)];
    const results = [];
    for (const A of [first, second]) {
      results.push(await recover(A, S, { checkpoint: checkpoint(folder), vectors: "gaussian" }));
    }
    assert.deepEqual([first.products > 4, second.products], [true, 0]);
    assert.deepEqual(results[1].matrix.values, results[0].matrix.values);
  }),
);

Deno.test("sums of one sign in single precision are no fault of the pattern", () =>
  forSeeds(12, async (next, seed) => {
    const n = seed ? 100 + Math.floor(3000 * next()) : 3000;
    const border = vector(2 * n, () => 1 + next());
    const A = SparseMatrix.fromFunction(
      patterns.arrowhead(n),
      (i, j) => border[i === j ? n + i : i + j],
    );
    const single = {
      shape: A.shape,
      symmetric: true,
      noise: 2 ** -23,
      matvec: (x) => seed % 2 ? A.matvec(x).map(Math.fround) : Float32Array.from(A.matvec(x)),
    };
    const { matrix, accurate } = await recover(single, A.pattern, { tolerance: 1e-6, seed });
    assert.ok(accurate);
    assertAtMost(relativeError(matrix, A), 1e-6);
  }));

Deno.test("a heavy row where the plan is weakest gives no false alarm and no silent error", async () => {
  const S = patterns.random([3000, 3000], 24_000);
  const plan = await planRecovery(S);
  const even = SparseMatrix.random(S);
  const { rows } = S.toCoordinates();
  const errors = (await plan.run(even)).standardErrors.values;
  const weakest = new Set(
    [...errors.keys()].sort((a, b) => errors[b] - errors[a]).slice(0, 200).map((e) => rows[e]),
  );
  for (const row of [...weakest].slice(0, 12)) {
    const A = new SparseMatrix(
      S,
      even.values.map((value, e) => rows[e] === row ? 1e6 * value : value),
    );
    const { matrix, accurate } = await plan.run(A);
    if (accurate) {
      assertAtMost(Math.max(relativeError(matrix, A) / 1e-9, rowError(matrix, A) / 1e-5), 1);
    }
  }
});

slowTest("Algorithm 1 never throws on a correct input, nor claims what it misses", async () => {
  const A = SparseMatrix.fromFunction(patterns.banded(100, 3), (i, j) => i === j ? 2 : -1);
  for (let seed = 0; seed < 400; seed++) {
    const { matrix, accurate, warnings, queries } = await recover(A, A.pattern, {
      method: "paper",
      seed,
    });
    if (accurate) assertAtMost(relativeError(matrix, A), 1e-9, `seed ${seed}`);
    else assert.match(warnings[0], /Algorithm 1 amplifies rounding/);
    assert.ok(queries === 4 && !(accurate && [277, 382].includes(seed)));
  }
});

Deno.test("a failed check is put down to noise, the pattern or the transpose, whichever it is", () =>
  forSeeds(30, async (next, seed) => {
    const S = patterns.grid2d(10).union(patterns.arrowhead(100));
    const matrix = scaled(S, vector(100, () => 10 ** (3 * next())), next);
    const [A, bell, level] = [counted(matrix), normal(seed), 10 ** (-7.5 + 3 * next())];
    const spoil = (y) => y.map((value) => value * (1 + level * bell()));
    const noisy = await rejection(
      recover({ ...A, matvec: (x) => spoil(A.matvec(x)), rmatvec: (y) => spoil(A.rmatvec(y)) }, S, {
        seed,
      }),
    );
    assertBetween(+/have noise of about (\S+),/.exec(noisy.message)[1] / level, 0.05, 20);
    const faint = triplesOf(matrix).map(([i, j, value]) => [i, (j + 37) % 100, level * value]);
    await assert.rejects(
      recover(tripleOperator(S.shape, [...triplesOf(matrix), ...faint]), S, { seed }),
      /does not fit the pattern/,
    );
    await assert.rejects(
      recover({ ...A, rmatvec: (y) => A.rmatvec(y).map((value) => value * (1 + 10 * level)) }, S, {
        seed,
      }),
      TransposeMismatchError,
    );
    await assert.rejects(
      recover({ ...A, matvec: (x) => A.matvec(x.map((xj) => xj + 1)) }, S, { seed }),
      /not linear/,
    );
  }));

Deno.test(
  "decode names noise that was not stated, and warns of a rough matrix",
  inFolder(async (folder) => {
    const A = SparseMatrix.random(patterns.randomDegenerate([300, 300], 3));
    const decode = async (name, options, level) => {
      const [path, bell] = [`${folder}/${name}`, normal(1)];
      await savePlan(path, await planRecovery(A.pattern, options));
      for (const [side, product] of [["right", "matmat"], ["left", "rmatmat"]]) {
        const Y = A[product](await readNpy(`${path}/${side}.npy`));
        Y.data.forEach((value, k) => Y.data[k] = value * (1 + level * bell()));
        await writeNpy(`${path}/${side}-products.npy`, Y);
      }
      return await cli("decode", path, "--out", `${path}/B.mtx`);
    };
    const unstated = await decode("unstated", {}, 3e-8);
    assert.deepEqual([unstated.code, /seem to have noise.*--noise \d\.\de-8/.test(unstated.err)], [
      1,
      true,
    ], unstated.err);
    const rough = await decode(
      "rough",
      { noise: 0.01, accuracy: "matrix", method: "coloring" },
      0.01,
    );
    assert.deepEqual([rough.code, /relative error is about 1\.\de-2.*--noise/.test(rough.err)], [
      0,
      true,
    ], rough.err);
  }),
);

Deno.test("standard errors have the size of the errors, and cost no product", async () => {
  for (
    const [S, symmetric] of [[patterns.grid2d(30), true], [
      patterns.randomDegenerate([900, 900], 4),
      false,
    ], [patterns.banded(900, 5), false]]
  ) {
    const matrix = SparseMatrix.random(S, { symmetric });
    const A = counted(matrix);
    const bell = normal(2);
    const spoil = (y) => y.map((value) => value * (1 + 1e-8 * bell()));
    const result = await recover({
      shape: S.shape,
      symmetric,
      noise: 1e-8,
      matvec: (x) => spoil(A.matvec(x)),
      rmatvec: (y) => spoil(A.rmatvec(y)),
    }, S);
    const paid = A.products;
    const scores = result.standardErrors.values.map((error, e) =>
      Math.abs(result.matrix.values[e] - matrix.values[e]) / error
    ).sort();
    assert.equal(A.products, paid);
    assertBetween(scores[scores.length >> 1], 0.2, 1);
    assertAtMost(scores[Math.floor(0.99 * scores.length)], 4); // eight draws give the tails of Student's t
  }
});

Deno.test("rows of exact zeros come out as zeros, for no further product", async () => {
  const S = patterns.randomDegenerate([200, 200], 4);
  const next = normal(1);
  const A = SparseMatrix.fromFunction(S, (i) => i % 3 ? next() : 0);
  const { matrix, queries, accurate } = await recover(A, S, { vectors: "gaussian" });
  assert.deepEqual([accurate, queries], [
    true,
    (await planRecovery(S, { vectors: "gaussian" })).queries,
  ]);
  assertAtMost(rowError(matrix, A), 1e-5);
});
