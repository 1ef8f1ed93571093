import assert from "node:assert/strict";
import * as fc from "fast-check";
import {
  columnColoring,
  core,
  degeneracy,
  patterns,
  schedule,
  symmetricSchedule,
} from "sparsepeel";
import { anyPattern, anySymmetricPattern, entriesOf, seeded } from "../support/oracle.ts";

const degree = (entries, side, line) => entries.filter((entry) => entry[side] === line).length;

/** The entries that survive peeling, straight from the definition. */
function survivors(S, a, b) {
  for (let entries = entriesOf(S);;) {
    const rest = entries.filter(([i, j]) => degree(entries, 0, i) > a && degree(entries, 1, j) > b);
    if (rest.length === entries.length) return rest;
    entries = rest;
  }
}

Deno.test("degeneracy agrees with the definition, and its core proves it", async () => {
  await fc.assert(
    fc.property(anyPattern(9), (S) => {
      let d = 0;
      while (survivors(S, d, d).length > 0) d++;
      assert.equal(degeneracy(S), d);
      const { rows, columns, nnz } = core(S);
      const inside = entriesOf(S).filter(([i, j]) => rows.includes(i) && columns.includes(j));
      assert.deepEqual([inside.length, nnz > 0], [nnz, d > 0]);
      assert.ok(
        inside.every(([i, j]) => Math.min(degree(inside, 0, i), degree(inside, 1, j)) >= d),
      );
    }),
    seeded(400),
  );
});

Deno.test("a schedule keeps to its two thresholds and leaves just their core", async () => {
  await fc.assert(
    fc.property(anyPattern(9), fc.nat(5), fc.nat(5), (S, a, b) => {
      const peeled = schedule(S, a, b);
      let entries = entriesOf(S);
      for (let k = 0; k < peeled.length; k++) {
        const { side, lines, unknowns } = peeled.step(k);
        const s = side === "rows" ? 0 : 1;
        const light = entries.map((e) => e[s]).filter((l) => degree(entries, s, l) <= [a, b][s]);
        assert.deepEqual(new Set(lines), new Set(light));
        assert.equal(unknowns, Math.max(...light.map((line) => degree(entries, s, line))));
        const learned = entriesOf(S).filter((_, e) => peeled.entrySteps()[e] === k);
        assert.deepEqual(learned, entries.filter((entry) => lines.includes(entry[s])));
        entries = entries.filter((entry) => !lines.includes(entry[s]));
      }
      assert.deepEqual(entries, survivors(S, a, b));
      assert.deepEqual([peeled.complete, core(S, a, b).nnz], [!entries.length, entries.length]);
    }),
    seeded(300),
  );
});

Deno.test("a symmetric schedule learns an entry and its mirror together", async () => {
  await fc.assert(
    fc.property(anySymmetricPattern(9), fc.nat(6), (S, threshold) => {
      const peeled = symmetricSchedule(S, threshold);
      const steps = peeled.entrySteps();
      entriesOf(S).forEach(([i, j], e) => assert.equal(steps[e], steps[S.indexOf(j, i)]));
      for (let k = 0; k < peeled.length; k++) assert.ok(peeled.step(k).unknowns <= threshold);
      assert.ok(peeled.complete || threshold < degeneracy(S));
    }),
    seeded(),
  );
});

Deno.test("a path of 400,000 nodes peels in 100,000 rounds or more", () => {
  const peeled = schedule(patterns.path(400_000), 1);
  assert.ok(peeled.complete && peeled.rounds >= 100_000);
});

Deno.test("the columns of a row all differ in colour", async () => {
  const assertProper = (S) => {
    const { colors, count } = columnColoring(S);
    assert.equal(new Set(entriesOf(S).map(([i, j]) => `${i} ${colors[j]}`)).size, S.nnz);
    assert.ok(S.columnIndices.every((j) => colors[j] >= 0 && colors[j] < count));
  };
  await fc.assert(fc.property(anyPattern(14), assertProper), seeded());
  assertProper(patterns.random([12, 3000], 9000));
  assertProper(patterns.random([150, 400], 5000));
  assert.equal(columnColoring(patterns.arrowhead(200_000)).count, 200_000);
});
