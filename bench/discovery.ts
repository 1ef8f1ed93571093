// Products, errors and times of discovery: `deno task bench:discovery`.

import assert from "node:assert/strict";
import {
  discover,
  type Operator,
  type Pattern,
  patterns,
  recover,
  type SparseMatrix,
  sparsity,
} from "sparsepeel";
import { gaussians } from "../lib/base/numeric/gaussian.ts";
import { Random } from "../lib/base/numeric/random.ts";
import { mirrored, overDecades, withNoise, worstRowError } from "../tests/support/inputs.ts";
import {
  bordered,
  brusselator,
  collocation,
  powerFlow,
  stiffBar,
  vector,
} from "../tests/support/problems.ts";
import { references, sharedMatrix } from "../tests/support/shared.ts";
import { inOwnProcess, peakMiB, printTable, timed } from "./table.ts";

const VALUES: Record<string, (A: SparseMatrix) => SparseMatrix> = {
  "their own values": (A) => A,
  "values over twelve decades": ({ pattern }) => overDecades(pattern, "values", 12),
  "rows over twelve decades": ({ pattern }) => overDecades(pattern, "rows", 12),
};

async function sharedTable(
  title: string,
  change: (A: SparseMatrix) => SparseMatrix,
): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const { name } of references()) {
    const A = change(await sharedMatrix(name));
    const [{ matrix, queries, checkQueries, accurate }, seconds] = await timed(() => discover(A));
    const errors = [matrix.distance(A) / A.norm(), worstRowError(matrix, A)];
    rows.push([
      name,
      queries + checkQueries - 1,
      (await recover(A, A.pattern)).queries,
      ...errors.map((error) => error.toExponential(0)),
      accurate ? "yes" : "no",
      seconds.toFixed(2),
    ]);
  }
  const totals = [1, 2].map((k) => rows.reduce((sum, row) => sum + Number(row[k]), 0));
  printTable(
    `Real matrices with ${title}`,
    [
      "Matrix",
      "Products but one check",
      "With the pattern",
      "Error",
      "Worst row",
      "Accurate",
      "Seconds",
    ],
    [...rows, ["total", ...totals, "", "", "", ""]],
  );
}

/** The products but one check that it takes to find just that pattern. */
async function cost(A: Operator, S: Pattern, symmetric?: boolean): Promise<number> {
  const { matrix, queries, checkQueries, accurate } = await discover(A, { symmetric });
  assert.ok(accurate && matrix.pattern.equals(S), "the pattern is wrong");
  return queries + checkQueries - 1;
}

/** Right products alone, with an even relative noise. */
function noisy(A: SparseMatrix, noise: number): Operator {
  let calls = 0;
  const matvec = (x: Float64Array): Float64Array => {
    const errors = gaussians(A.shape[0], ++calls);
    return withNoise(A.matvec(x), noise, true, (i) => errors[i]);
  };
  return { shape: A.shape, noise, matvec };
}

async function familyTable(): Promise<void> {
  const n = 20_000;
  const grid = patterns.grid2d(100, n / 100);
  const rows: (string | number)[][] = [];
  const families = { tridiagonal: patterns.banded(n, 3), arrowhead: patterns.arrowhead(n), grid };
  for (const [name, S] of Object.entries(families)) {
    const A = overDecades(S, "values", 0);
    rows.push([name, await cost(A, S), await cost(mirrored(A), S, true)]);
  }
  const [first, second] = [1, 2].map((seed) => new Random(seed).permutation(n));
  for (const [how, columns] of Object.entries({ together: first, apart: second })) {
    const S = grid.permute(first, columns);
    const A = noisy(overDecades(S, "values", 0), 1e-8);
    rows.push([`grid, lines shuffled ${how}, noise 1e-8, no transpose`, await cost(A, S), ""]);
  }
  printTable(
    `Values of one size, n = ${n}`,
    ["Pattern", "Products but one check", "Symmetric"],
    rows,
  );
}

async function functionTable(): Promise<void> {
  const rows: (string | number)[][] = [];
  for (
    const [name, { f, start, pattern }, symmetric] of [
      ["Stiff bar", stiffBar(vector(5000, (i) => i < 2500 ? 1e12 : 1)), false],
      ["Brusselator", brusselator(50), false],
      ["Collocation", collocation(2500), false],
      ["Power flow", powerFlow(2500), false],
      ["Bordered system", bordered(5000), false],
      ["The same, declared symmetric", bordered(5000), true],
    ] as const
  ) {
    const found = await sparsity(f, start, { symmetric });
    assert.ok(found.pattern.equals(pattern), "the pattern is wrong");
    rows.push([name, start.length, found.evaluations]);
  }
  printTable("The pattern of a function", ["Problem", "Variables", "Evaluations"], rows);
}

/** Both times include the products. */
async function grid(side: number): Promise<(string | number)[]> {
  const shuffled = (): SparseMatrix =>
    overDecades(patterns.grid2d(side).permute(new Random(1).permutation(side * side)), "values", 0);
  const A = shuffled();
  const [, known] = await timed(() => recover(A, A.pattern, { workers: 1 }));
  const [{ matrix, queries }, seconds] = await timed(() => discover(A));
  if (!matrix.pattern.equals(A.pattern)) throw new Error("The pattern is wrong");
  return [
    side * side,
    queries,
    ...[seconds, known, seconds / known].map((x) => x.toFixed(2)),
    Math.round(peakMiB()),
  ];
}

if (Deno.args[0] === "grid") console.log(JSON.stringify(await grid(Number(Deno.args[1]))));
else {
  await familyTable();
  await functionTable();
  if (references().length > 0) {
    for (const [title, change] of Object.entries(VALUES)) await sharedTable(title, change);
  } else console.log("Skipped the real matrices: ../shared/matrices is absent.");
  printTable("Shuffled grids", [
    "Rows",
    "Products",
    "Seconds",
    "With the pattern",
    "Ratio",
    "Peak (MiB)",
  ], [
    await inOwnProcess(import.meta.filename!, "grid", "316"),
    await inOwnProcess(import.meta.filename!, "grid", "1000"),
  ]);
}
