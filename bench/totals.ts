// Writes the counts of the README's table to docs/totals.csv: `deno task bench:totals`.

import { execFileSync } from "node:child_process";
import {
  type ApproximationOptions,
  planApproximation,
  recover,
  type RecoveryOptions,
  type SparseMatrix,
} from "sparsepeel";
import { writeWhole } from "../lib/base/files/atomic.ts";
import { hasShared, isSymmetric, references, sharedMatrix } from "../tests/support/shared.ts";

interface Problem {
  A: SparseMatrix;
  figures: Record<string, number>;
}
type Count = (problem: Problem) => number | Promise<number>;

if (!hasShared) throw new Error("The test matrices are absent. See docs/development.md");
const all: Problem[] = [];
for (const { name, figures } of references()) all.push({ A: await sharedMatrix(name), figures });
const symmetric = all.filter(({ A }) => isSymmetric(A));
const approximated = all.filter(({ figures }) => !Number.isNaN(figures.approximation));

const recovery = (options: RecoveryOptions): Count => async ({ A }) =>
  (await recover(A, A.pattern, options)).queries;
const approximation = (options: ApproximationOptions): Count => async ({ A }) =>
  (await planApproximation(A.pattern, options)).queries;
const colpack = (...kinds: string[]): Count => ({ figures }) =>
  Math.min(...kinds.map((kind) => figures[`colpack_${kind}`]));

const counts: [string, Problem[], Count][] = [
  ["recovery", all, recovery({})],
  ["recovery with high effort", all, recovery({ effort: "high" })],
  ["recovery of entries", all, recovery({ accuracy: "entries" })],
  ["recovery by ColPack", all, colpack("column", "row", "bicoloring")],
  ["lower bound", all, async ({ A }) => (await recover(A, A.pattern)).plan.lowerBound],
  ["symmetric recovery", symmetric, recovery({ symmetric: true })],
  ["symmetric recovery by ColPack", symmetric, colpack("star", "acyclic")],
  ["our acyclic colouring", symmetric, recovery({ symmetric: true, method: "acyclic" })],
  ["approximation", approximated, approximation({})],
  ["approximation by sqrt-nnz", approximated, approximation({ method: "sqrt-nnz" })],
];

let text = "name,problems,total\n";
for (const [name, problems, count] of counts) {
  let total = 0;
  for (const problem of problems) total += await count(problem);
  text += `${name},${problems.length},${total}\n`;
}
const python = ["run", "-A", `${import.meta.dirname}/run_python.ts`, "totals"];
text += execFileSync(Deno.execPath(), python, { stdio: ["ignore", "pipe", "inherit"] });
await writeWhole(`${import.meta.dirname}/../docs/totals.csv`, [new TextEncoder().encode(text)]);
console.log(text);
