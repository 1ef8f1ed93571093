// Products and errors of discovery: `deno task bench:discovery`.

import { discover, recover, type SparseMatrix } from "sparsepeel";
import { overDecades, worstRowError } from "../tests/support/inputs.ts";
import { hasShared, references, sharedMatrix } from "../tests/support/shared.ts";
import { printTable, timed } from "./table.ts";

const VALUES: Record<string, (A: SparseMatrix) => SparseMatrix> = {
  "their own values": (A) => A,
  "values over twelve decades": ({ pattern }) => overDecades(pattern, "values", 12),
  "rows over twelve decades": ({ pattern }) => overDecades(pattern, "rows", 12),
};

async function sharedTable(title: string, change: (A: SparseMatrix) => SparseMatrix): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const { name } of references()) {
    if (Deno.args[1] && !name.match(Deno.args[1])) continue;
    const A = change(await sharedMatrix(name));
    const [{ matrix, queries, accurate }, seconds] = await timed(() => discover(A));
    const errors = [matrix.distance(A) / A.norm(), worstRowError(matrix, A)];
    rows.push([
      name,
      queries,
      Deno.args[0] ? 0 : (await recover(A, A.pattern)).queries,
      ...errors.map((error) => error.toExponential(0)),
      matrix.nnz - A.values.filter((value) => value !== 0).length,
      accurate ? "yes" : "no",
      seconds.toFixed(2),
    ]);
  }
  const totals = [1, 2].map((k) => rows.reduce((sum, row) => sum + Number(row[k]), 0));
  printTable(
    `Real matrices with ${title}`,
    ["Matrix", "Products", "With the pattern", "Error", "Worst row", "Entries more", "Accurate", "Seconds"],
    [...rows, ["total", ...totals, "", "", "", "", ""]],
  );
}

if (hasShared) { for (const [title, change] of Object.entries(VALUES)) if (title.match(Deno.args[0] ?? "")) await sharedTable(title, change); }
