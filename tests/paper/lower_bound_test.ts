import assert from "node:assert/strict";
import * as fc from "fast-check";
import { degeneracy, lowerBound, patterns } from "sparsepeel";
import { coreProfile } from "../../lib/paper/core_profile.ts";
import { countingBound } from "../../lib/paper/lower_bound.ts";
import {
  anyPattern,
  anySymmetricPattern,
  entriesOf,
  normal,
  rank,
  seeded,
} from "../support/oracle.ts";

/** The true rank of the equations that a right and b left Gaussian queries put on the entries. */
function queryRank(S, a, b, symmetric = false) {
  const next = normal(a + 100 * b);
  const unknowns = entriesOf(S).filter(([i, j]) => !symmetric || j <= i);
  const equations = [];
  for (let k = 0; k < a + b; k++) {
    const s = k < a ? 0 : 1;
    const x = Array.from({ length: S.shape[1 - s] }, next);
    for (let line = 0; line < S.shape[s]; line++) {
      equations.push(
        unknowns.map((e) => e[s] === line ? x[e[1 - s]] : symmetric && e[1] === line ? x[e[0]] : 0),
      );
    }
  }
  return [rank(equations), unknowns.length];
}

Deno.test("the count a·m + b·n − a·b is the true rank on a full pattern", () => {
  const S = patterns.random([5, 6], 30);
  for (let a = 0; a <= 6; a++) {
    for (let b = 0; b <= 5; b++) assert.equal(queryRank(S, a, b)[0], a * 5 + b * 6 - a * b);
  }
  const T = patterns.blockDiagonal([5]);
  for (let q = 0; q <= 5; q++) assert.equal(queryRank(T, q, 0, true)[0], 5 * q - q * (q - 1) / 2);
});

Deno.test("one query below the bound, every split lacks rank, as its witness says", async () => {
  await fc.assert(
    fc.property(anyPattern(8), (S) => {
      const { queries, witnesses } = lowerBound(S);
      assert.ok(queries >= degeneracy(S));
      for (let a = 0; a < queries; a++) {
        const b = queries - 1 - a;
        assert.ok(queryRank(S, a, b)[0] < S.nnz);
        const { rows, columns, nnz } = witnesses.find(({ right }) =>
          right[0] <= a && a <= right[1]
        );
        const inside = entriesOf(S).filter(([i, j]) => rows.includes(i) && columns.includes(j));
        assert.equal(inside.length, nnz);
        assert.ok(a <= columns.length && b <= rows.length);
        assert.ok(a * rows.length + b * columns.length - a * b < nnz);
      }
    }),
    seeded(),
  );
});

Deno.test("the symmetric and the one-sided bound hold against the true rank", async () => {
  await fc.assert(
    fc.property(anySymmetricPattern(8), (S) => {
      for (const symmetric of S.nnz ? [true, false] : []) {
        const { queries } = lowerBound(S, { symmetric, transpose: false });
        const [found, unknowns] = queryRank(S, queries - 1, 0, symmetric);
        assert.ok(found < unknowns);
      }
    }),
    seeded(),
  );
});

Deno.test("a small full block raises the bound above what the cores prove", () => {
  // The cores hold all three blocks, and lose the shared equations only once.
  const S = patterns.blockDiagonal([5, 5, 5]).union(patterns.random([15, 15], 15, { seed: 4 }));
  const { queries, witnesses } = lowerBound(S);
  assert.ok(queries > countingBound(coreProfile(S).cores, 15));
  for (let a = 0; a < queries; a++) {
    const b = queries - 1 - a;
    const { rows, columns, nnz } = witnesses.find(({ right }) => right[0] <= a && a <= right[1]);
    assert.equal(
      entriesOf(S).filter(([i, j]) => rows.includes(i) && columns.includes(j)).length,
      nnz,
    );
    assert.ok(a * rows.length + b * columns.length - a * b < nnz);
    assert.ok(queryRank(S, a, b)[0] < S.nnz);
  }
});
