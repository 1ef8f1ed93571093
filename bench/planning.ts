// Planning times beside those of another checkout, and the products that a high effort saves:
// `deno task bench:planning [OTHER_CHECKOUT]`, or `deno task bench:planning high [general|symmetric|scaled]`.

import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import * as ours from "sparsepeel";
import { Random } from "../lib/base/numeric/random.ts";
import { median } from "../lib/base/numeric/vectors.ts";
import { isSymmetric, references, sharedMatrix } from "../tests/support/shared.ts";
import { powerLaw } from "./power_law.ts";
import { printTable, timed } from "./table.ts";

const PATTERNS: Record<string, [() => ours.Pattern, symmetric?: boolean]> = {
  "Power law, n = 100,000": [() => powerLaw(100_000)],
  "Random, 10 entries in each of 100,000 rows": [() => ours.patterns.random([1e5, 1e5], 1e6)],
  "1000×1000 at 10%": [() => ours.patterns.random([1000, 1000], 1e5)],
  "1000×1000 grid, symmetric": [() => ours.patterns.grid2d(1000), true],
};

async function timeTable(other?: string): Promise<void> {
  const libraries: typeof ours[] = other
    ? [ours, await import(pathToFileURL(resolve(other, "mod.ts")).href)]
    : [ours];
  const rows = [];
  for (const [name, [build, symmetric]] of Object.entries(PATTERNS)) {
    const { shape, rowStarts, columnIndices } = build();
    const [times, counts]: [number[][], number[]] = [libraries.map(() => []), []];
    for (let run = 0; run < 5; run++) {
      for (const [k, { Pattern, planRecovery }] of libraries.entries()) {
        // A pattern remembers its cores and colourings, so each run takes a new one.
        const S = Pattern.fromCompressedRows(shape, rowStarts, columnIndices);
        const [plan, seconds] = await timed(() => planRecovery(S, { symmetric }));
        times[k].push(seconds), counts[k] = plan.queries;
      }
    }
    const seconds = times.map(median);
    rows.push([
      name,
      counts.join(" / "),
      seconds.map((x) => x.toFixed(2)).join(" / "),
      (seconds.at(-1)! / seconds[0]).toFixed(1),
    ]);
  }
  printTable("Planning, here / there", ["Pattern", "Products", "Seconds", "Times faster"], rows);
}

/** A with its rows and its columns each scaled over eight decades. */
function overEightDecades(A: ours.SparseMatrix): ours.SparseMatrix {
  const random = new Random(0);
  const [rows, columns] = A.shape.map((length) =>
    Array.from({ length }, () => 10 ** (8 * random.uniform() - 4))
  );
  return ours.SparseMatrix.fromFunction(A.pattern, (i, j) => rows[i] * A.get(i, j) * columns[j]);
}

async function effortTable(kind: string): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const { name } of references()) {
    const [given, symmetric] = [await sharedMatrix(name), kind === "symmetric"];
    const A = kind === "scaled" ? overEightDecades(given) : given;
    if (symmetric && !isSymmetric(A)) continue;
    const [{ matrix, queries, accurate, plan }, seconds] = await timed(() =>
      ours.recover(A, A.pattern, { symmetric, effort: "high" })
    );
    const usual = await ours.recover(A, A.pattern, { symmetric });
    rows.push([
      name,
      queries,
      usual.queries,
      plan.lowerBound,
      (matrix.distance(A) / A.norm()).toExponential(0),
      String(accurate),
      seconds.toFixed(0),
    ]);
  }
  const totals = [1, 2, 3].map((k) => rows.reduce((sum, row) => sum + Number(row[k]), 0));
  printTable(`High effort, ${kind}`, [
    "Matrix",
    "Products",
    "By default",
    "Bound",
    "Error",
    "Accurate",
    "Seconds",
  ], [...rows, ["total", ...totals, "", "", ""]]);
}

const [what, kind] = Deno.args;
if (what === "high") {
  for (const each of kind ? [kind] : ["general", "symmetric", "scaled"]) await effortTable(each);
} else await timeTable(what);
