// Products, errors and planning times of recovery: `deno task bench`.

import {
  type Pattern,
  patterns,
  planRecovery,
  readMatrixMarket,
  recover,
  type RecoveryOptions,
  SparseMatrix,
} from "sparsepeel";
import { Random } from "../lib/base/numeric/random.ts";
import { worstRowError } from "../tests/support/inputs.ts";
import { isSymmetric, references, SHARED, sharedMatrix } from "../tests/support/shared.ts";
import { inOwnProcess, peakMiB, printTable, timed } from "./table.ts";

/** Products, lower bound, kind of query, error and seconds of planning. */
async function measure(A: SparseMatrix, options: RecoveryOptions): Promise<(string | number)[]> {
  const [plan, seconds] = await timed(() => planRecovery(A.pattern, options));
  // `recover` plans again, and counts the products of any refinement.
  const { matrix, queries } = A.nnz > 1e6 || options.noise
    ? await plan.run(A)
    : await recover(A, A.pattern, options);
  const errors = [matrix.distance(A) / A.norm(), worstRowError(matrix, A)].map((x) =>
    x.toExponential(0)
  );
  return [queries, plan.lowerBound, plan.vectors, ...errors, seconds.toFixed(2)];
}

const HEADER = ["Products", "Lower bound", "Queries", "Error", "Worst row", "Planning (s)"];

async function sharedTable(
  title: string,
  options: RecoveryOptions,
  peers: string[],
): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const { name, figures } of references()) {
    const best = Math.min(...peers.map((peer) => figures[`colpack_${peer}`]));
    const A = await sharedMatrix(name);
    if (!options.symmetric || isSymmetric(A)) rows.push([name, best, ...await measure(A, options)]);
  }
  const totals = [1, 2, 3].map((k) => rows.reduce((sum, row) => sum + Number(row[k]), 0));
  rows.push(["total", ...totals, "", "", "", ""]);
  printTable(title, ["Matrix", `ColPack (${peers.join(", ")})`, ...HEADER], rows);
}

async function programTable(): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const { name, figures } of references("linear-programs")) {
    const { pattern } = await readMatrixMarket(`${SHARED}linear-programs/${name}.mtx.gz`);
    const direct = await planRecovery(pattern, { accuracy: "entries" });
    rows.push([
      name,
      figures.published_colors ?? NaN,
      direct.queries,
      ...await measure(SparseMatrix.random(pattern), {}),
    ]);
  }
  const totals = [1, 2, 3, 4].map((k) => rows.reduce((sum, row) => sum + Number(row[k]), 0));
  printTable("Linear programs", ["Pattern", "Published colours", "Direct", ...HEADER], [...rows, [
    "total",
    ...totals,
    "",
    "",
    "",
    "",
  ]]);
}

async function familyTable(): Promise<void> {
  const n = 100_000;
  const families: [string, Pattern][] = [
    ["tridiagonal", patterns.banded(n, 3)],
    ["21 diagonals", patterns.banded(n, 21)],
    ["arrowhead", patterns.arrowhead(n)],
  ];
  const order = new Random(1).permutation(n);
  for (const [name, S] of [...families]) families.push([`${name}, shuffled`, S.permute(order)]);
  families.push(["300×300 grid", patterns.grid2d(300)], ["modular, k = 10", patterns.modular(10)]);
  const rows = [];
  for (const [name, S] of families) {
    for (const symmetric of name.startsWith("modular") ? [false] : [false, true]) {
      const row = await measure(SparseMatrix.random(S, { symmetric }), { symmetric });
      rows.push([name, symmetric ? "yes" : "no", ...row]);
    }
  }
  printTable("Families (n = 100,000 unless stated)", ["Pattern", "Symmetric", ...HEADER], rows);
}

if (Deno.args[0] === "grid") {
  const symmetric = Deno.args[1] === "yes";
  const A = SparseMatrix.random(patterns.grid2d(1000), { symmetric });
  const row = await measure(A, { symmetric });
  console.log(JSON.stringify([Deno.args[1], ...row, Math.round(peakMiB())]));
} else {
  if (references().length > 0) {
    await sharedTable("Real matrices", {}, ["column", "row", "bicoloring"]);
    await sharedTable("Real matrices, declared symmetric", { symmetric: true }, [
      "star",
      "acyclic",
    ]);
    await sharedTable("Direct plans", { accuracy: "entries" }, ["column", "row", "bicoloring"]);
    await sharedTable(
      "Direct plans, declared symmetric",
      { accuracy: "entries", symmetric: true },
      ["star"],
    );
    await sharedTable("Our acyclic colouring", { method: "acyclic", symmetric: true }, ["acyclic"]);
    await programTable();
    await sharedTable("Real matrices, planned for noise 1e-8", { noise: 1e-8 }, [
      "column",
      "row",
      "bicoloring",
    ]);
  } else console.log("Skipped the real matrices: ../shared/matrices is absent.");
  await familyTable();
  printTable("1000×1000 grid", ["Symmetric", ...HEADER, "Peak memory (MiB)"], [
    await inOwnProcess(import.meta.filename!, "grid", "no"),
    await inOwnProcess(import.meta.filename!, "grid", "yes"),
  ]);
}
