import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { ROOT } from "../support/files.ts";
import { PAGES } from "../support/manual.ts";

const TOTALS = new Map(
  readFileSync(`${ROOT}docs/totals.csv`, "utf8").trim().split("\n").slice(1)
    .map((line) => line.split(",")).map(([name, , total]) => [name, Number(total)]),
);

/** The rows of the README's table that are counts, with the name of each number after the task. */
const ROWS = [
  ["SuiteSparse", "recovery", "recovery by ColPack", "lower bound"],
  ["effort", "recovery with high effort", "recovery by ColPack"],
  ["bit for bit", "recovery of entries", "recovery by ColPack"],
  ["symmetric", "symmetric recovery", "symmetric recovery by ColPack", "our acyclic colouring"],
  ["approximate", "approximation", "approximation by sqrt-nnz"],
  ["smooth systems", "smooth systems", "smooth systems by SciPy"],
  ["CUTEst", "CUTEst", "CUTEst by SciPy", "CUTEst with no pattern"],
];

Deno.test("the README's counts are those that the benchmarks have written", () => {
  const [table] = /^\| Task .*?\n\n/ms.exec(PAGES.get("README.md"));
  const rows = table.trim().split("\n").slice(2).map((line) => line.split("|").slice(1));
  const counts = rows.filter(([task]) => !/^ (Milliseconds|\[Error)/.test(task));
  assert.equal(counts.length, ROWS.length);
  for (const [k, [word, ...names]] of ROWS.entries()) {
    const [task, ...cells] = counts[k];
    assert.ok(task.includes(word), task);
    const numbers = cells.join(" ").replaceAll(",", "").match(/\d+/g).map(Number);
    assert.deepEqual(numbers, names.map((name) => TOTALS.get(name)), task);
  }
});
