import assert from "node:assert/strict";
import * as fc from "fast-check";
import {
  degeneracy,
  gaussianSketch,
  mask,
  ndarray,
  patterns,
  random,
  recoverLines,
  recoverVector,
  schedule,
  signSketch,
  SparseMatrix,
  sparseSketch,
  symmetricSchedule,
} from "sparsepeel";
import { anyPattern, assertAtMost, seeded } from "../support/oracle.ts";

Deno.test("recoverLines is recoverVector on what is left of each line, for any step, and changes neither block", () =>
  fc.assert(
    fc.property(anyPattern(12), fc.boolean(), (S, isOwn) => {
      for (const step of schedule(S, degeneracy(S))) {
        const isRows = step.side === "rows", q = step.unknowns + 2;
        const B = SparseMatrix.fromFunction(S, (i, j) => 10 ** Math.sin(i + 5 * j)),
          before = B.scale(1);
        const entry = (M, line, k) => isRows ? M.get(line, k) : M.get(k, line);
        // Views with other strides, one of them in single precision.
        const Z = gaussianSketch(q, S.shape[+isRows]).transpose(1, 0);
        const Y = ndarray(Float32Array.from(gaussianSketch(S.shape[+!isRows] + 1, q).data), [
          S.shape[+!isRows] + 1,
          q,
        ]).lo(1, 0);
        const blocks = structuredClone([Z.data, Y.data]);
        const own = {
          side: step.side,
          lines: [...step.lines],
          support: (line) => [...step.support(line)].reverse(),
        };
        recoverLines(B, isOwn ? own : step, Z, Y);
        assert.deepEqual([Z.data, Y.data], blocks);
        let changed = 0;
        for (const line of step.lines) {
          const support = step.support(line),
            known = (isRows ? S.row(line) : S.column(line)).filter((k) => !support.includes(k));
          const rest = Array.from(
            { length: q },
            (_, l) =>
              known.reduce((y, k) => y - entry(before, line, k) * Z.get(k, l), Y.get(line, l)),
          );
          recoverVector(Z, rest, support).values.forEach((x, k) =>
            assertAtMost(Math.abs(entry(B, line, support[k]) - x), 1e-10)
          );
          changed += support.length;
        }
        assert.equal(
          B.values.filter((x, e) => x !== before.values[e]).length,
          changed,
        );
      }
    }),
    seeded(150),
  ));

Deno.test("a symmetric schedule recovers a symmetric matrix from one side", () => {
  const A = SparseMatrix.random(patterns.arrowhead(40, 2), { symmetric: true });
  const [B, Z] = [SparseMatrix.zeros(A.pattern), gaussianSketch(40, 5)];
  for (const step of symmetricSchedule(A.pattern, 3)) recoverLines(B, step, Z, A.matmat(Z));
  assertAtMost(B.distance(A), 1e-11);
});

Deno.test("a fit with no single answer is refused, or gets the one of least norm", () => {
  const B = SparseMatrix.zeros(patterns.blockDiagonal([3]));
  const step = { side: "rows", lines: [0], support: () => [0, 1, 2] };
  for (
    const [Z, y, least, message] of [
      [ndarray([1, 2, 2], [3, 1]), [9], [1, 2, 2], /3 unknowns from only 1/],
      [ndarray([1, 1, -1, 1, 1, -1, 1, -1, 1], [3, 3]), [7, 1, -1], [2, 2, 3], /singular/],
      [mask(gaussianSketch(3, 3), [0, 1, 2]), [1, 2, 3], [0, 0, 0], /singular/],
    ]
  ) {
    const Y = ndarray([...y, ...y, ...y], [3, y.length]);
    assert.throws(() => recoverLines(B, step, Z, Y), message);
    assert.throws(() => recoverVector(Z, y, [0, 1, 2]), message);
    recoverLines(B, step, Z, Y, { pseudoinverse: true });
    const { values } = recoverVector(Z, y, [0, 1, 2], { pseudoinverse: true });
    least.forEach((x, k) => assertAtMost(Math.hypot(B.get(0, k) - x, values[k] - x), 1e-13));
  }
});

Deno.test("no singular sketch of signs passes for a regular one", () => {
  let refused = 0;
  for (let seed = 0; seed < 3000; seed++) {
    const s = 2 + seed % 11, A = SparseMatrix.random(patterns.blockDiagonal([s]), { seed });
    const [B, Z] = [SparseMatrix.zeros(A.pattern), signSketch(s, s, { seed })];
    try {
      recoverLines(B, schedule(A.pattern, s).step(0), Z, A.matmat(Z));
    } catch (error) {
      assert.match(error.message, /singular/);
      refused++;
      continue;
    }
    assertAtMost(B.distance(A), 1e-10, `seed ${seed}`);
  }
  assert.ok(refused > 1000 && refused < 2000);
});

Deno.test("a bad step or block is named", () => {
  const [B, Z] = [SparseMatrix.zeros(patterns.banded(5, 3)), gaussianSketch(5, 4)];
  const step = (more) => ({ side: "rows", lines: [0], support: () => [0], ...more });
  for (
    const [args, message] of [
      [[step({ support: () => [4] }), Z, Z], /row 0 holds 4, where the pattern of B has no entry/],
      [[step({ support: () => [1, 1] }), Z, Z], /holds 1 twice/],
      [[step({ side: "row" }), Z, Z], /side must be one of/],
      [[step({ lines: [5] }), Z, Z], /from 0 to 4/],
      [[step(), Z, gaussianSketch(5, 3)], /products must be 5×4/],
      [[step(), Z, Promise.resolve(Z)], /`await` missing/],
      [[step(), ndarray(Array(20).fill(NaN), [5, 4]), Z], /sketch is not finite/],
    ]
  ) assert.throws(() => recoverLines(B, ...args), message);
});

Deno.test("sketches and draws are seeded, and have their distributions", () => {
  const mean = (values) => values.reduce((sum, x) => sum + x) / values.length;
  for (
    const [sketch, filled] of [[signSketch, 10], [sparseSketch, 8], [
      (n, q, o) => sparseSketch(n, q, { ...o, perRow: 3 }),
      3,
    ]]
  ) {
    const { data } = sketch(4000, 10, { seed: 1 });
    assert.deepEqual(data, sketch(4000, 10, { seed: 1 }).data);
    assert.notDeepEqual(data, sketch(4000, 10, { seed: 2 }).data);
    for (let i = 0; i < 4000; i++) {
      assert.equal(
        data.subarray(10 * i, 10 * i + 10).filter((x) => Math.abs(x) === 1).length,
        filled,
      );
    }
    assertAtMost(Math.abs(mean(data)), 0.02);
    assertAtMost(
      Math.abs(mean(data.filter((_, k) => k % 10 === 9).map(Math.abs)) - filled / 10),
      0.03,
    );
  }
  assert.throws(() => sparseSketch(5, 2, { perRow: 3 }), /perRow/);
  const { uniform, gaussian, integer } = random(3);
  const moments = [
    uniform,
    gaussian,
    () => gaussian() ** 2,
    () => integer(5),
    () => integer(2 ** 48) % 2,
  ].map((draw) => mean(Array.from({ length: 40_000 }, draw)));
  [0.5, 0, 1, 2, 0.5].forEach((x, k) => assertAtMost(Math.abs(moments[k] - x), 0.03));
  assert.notEqual(random(3).uniform(), random(4).uniform());
});
