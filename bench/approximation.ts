// Products and errors of approximation: `deno task bench:approximation`.

import {
  type ApproximationOptions,
  type Pattern,
  patterns,
  planApproximation,
  SparseMatrix,
} from "sparsepeel";
import { widestRow } from "../lib/base/sparse/lines.ts";
import { primesInverse, tridiagonalInverse } from "../tests/support/inverses.ts";
import { references, sharedMatrix } from "../tests/support/shared.ts";
import { printTable, timed } from "./table.ts";

async function productTable(): Promise<void> {
  const named: [string, Pattern][] = [];
  for (const { name, figures } of references()) {
    if (!Number.isNaN(figures.approximation)) {
      named.push([name, (await sharedMatrix(name)).pattern]);
    }
  }
  const real = named.length;
  named.push(
    ["tridiagonal", patterns.banded(1000, 3)],
    ["arrowhead", patterns.arrowhead(1000)],
    ["single column", patterns.singleColumn([1000, 1000])],
  );
  const methods = ["paper", "rows", "coloring", "sqrt-nnz"] as const;
  const rows: (string | number)[][] = [];
  for (const [name, S] of named) {
    const [plan, seconds] = await timed(() => planApproximation(S));
    const others = await Promise.all(methods.map((method) => planApproximation(S, { method })));
    rows.push([name, plan.queries, ...others.map(({ queries }) => queries), seconds.toFixed(2)]);
  }
  const total = (k: number): number => rows.slice(0, real).reduce((sum, row) => sum + +row[k], 0);
  if (real) rows.splice(real, 0, [`total of these ${real}`, ...[1, 2, 3, 4, 5].map(total), ""]);
  printTable("Products at ε = δ = 0.1", ["Pattern", "auto", ...methods, "Planning (s)"], rows);
}

/** The root mean square of ‖B − S∘A‖/‖A − S∘A‖ over some seeds. */
async function excess(A: SparseMatrix, S: Pattern, options: ApproximationOptions): Promise<string> {
  const best = A.restrict(S);
  const outside = A.distance(best);
  const seeds = 10;
  let sum = 0;
  for (let seed = 0; seed < seeds; seed++) {
    const plan = await planApproximation(S, { ...options, seed, check: false });
    sum += ((await plan.run(A)).matrix.distance(best) / outside) ** 2;
  }
  return Math.sqrt(sum / seeds).toPrecision(3);
}

async function inverseTable(): Promise<void> {
  const primes = primesInverse(1000);
  const rows = [];
  for (
    const [name, A] of [["tridiagonal", tridiagonalInverse(1000)], [
      "primes",
      primes.inverse,
    ]] as const
  ) {
    const shapes = [1, 3, 5, 7, 9].map((
      s,
    ): [string, Pattern] => [`band of ${s}`, patterns.banded(1000, s)]);
    if (name === "primes") shapes.push(["that of the matrix", primes.pattern]);
    for (const [label, S] of shapes) {
      const s = widestRow(S);
      for (const budget of s > 9 ? [100, 300] : [20, 100]) {
        const errors = [];
        for (const method of ["rows", "auto", "coloring"] as const) {
          errors.push(
            await excess(A, S, { method, budget }).catch((error) => {
              if (/budget .* too small/.test(error.message)) return "too few";
              throw error;
            }),
          );
        }
        rows.push([name, label, budget, Math.sqrt(s / (budget - s - 1)).toPrecision(3), ...errors]);
      }
    }
  }
  const header = ["Inverse of", "Pattern", "q", "√(s/(q − s − 1))", "rows", "auto", "coloring"];
  printTable("‖B − S∘A‖/‖A − S∘A‖ on the problems of Amsel et al.", header, rows);
}

await productTable();
await inverseTable();
if (references().some(({ name }) => name === "G51")) {
  const { pattern } = await sharedMatrix("G51");
  const A = SparseMatrix.random(patterns.blockDiagonal([1000]));
  const ratio = Number(await excess(A, pattern, { budget: 40 })) ** 2;
  printTable("The joint solve", ["Pattern", "Products", "‖B − S∘A‖²/‖A − S∘A‖²"], [[
    "G51",
    40,
    ratio.toFixed(2),
  ]]);
}
