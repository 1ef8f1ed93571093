// The structured approximation beside its rivals: `deno task bench:structured [PART]`.

import {
  approximate,
  type ApproximationOptions,
  inverse,
  type Operator,
  patterns,
  SparseMatrix,
} from "sparsepeel";
import { median } from "../lib/base/numeric/vectors.ts";
import { type Case, GENERAL, SYMMETRIC } from "../tests/support/structured.ts";
import { inOwnProcess, peakMiB, printTable, timed } from "./table.ts";

const SEEDS = Array.from({ length: 11 }, (_, seed) => seed);
const ROUNDING = 1e-12;

async function run(
  { A, pattern, graph, wanted }: Case,
  options: ApproximationOptions & { tolerance?: number },
) {
  const hasGraph = options.method === "structured" || options.method === "probing";
  const result = await approximate(A, pattern, { ...options, graph: hasGraph ? graph : undefined });
  const error = result.matrix.distance(wanted);
  return { result, error: error / wanted.norm(), ratio: result.estimatedPatternError! / error };
}

async function overSeeds(
  problem: Case,
  options: ApproximationOptions & { tolerance?: number },
  seeds = SEEDS,
) {
  const runs = [];
  for (const seed of seeds) runs.push(await run(problem, { ...options, seed }));
  return runs;
}

async function budgetRows(name: string, problem: Case): Promise<(string | number)[][]> {
  const rows = [];
  for (const budget of [30, 100]) {
    const runs = await overSeeds(problem, { method: "structured", budget });
    const errors = [median(runs.map(({ error }) => error))];
    for (const method of ["probing", "xdiag", "auto"] as const) {
      errors.push(median((await overSeeds(problem, { method, budget })).map(({ error }) => error)));
    }
    const telling = runs.filter(({ error }) => error > ROUNDING);
    const near = telling.filter(({ ratio }) => ratio < 3 && ratio > 1 / 3);
    const rank = median(runs.map(({ result }) => result.structure!.rank));
    const decay = median(runs.map(({ result }) => +result.structure!.decay));
    const found = [decay ? "decay" : "", rank ? `rank ${rank}` : ""].filter(Boolean).join(", ");
    rows.push([
      name,
      budget,
      ...errors.map((error) => error.toExponential(1)),
      found || "neither",
      `${near.length}/${telling.length}`,
    ]);
  }
  return rows;
}

/** Each tolerance is the median error of a budget, which is thus about the best in hindsight. */
async function toleranceRows(name: string, problem: Case): Promise<(string | number)[][]> {
  const rows = [];
  for (const budget of [30, 100]) {
    const errorAt = async (budget: number): Promise<number> =>
      median(
        (await overSeeds(problem, { method: "structured", budget }, SEEDS.slice(0, 3))).map((
          { error },
        ) => error),
      );
    const tolerance = Math.max(1e-10, await errorAt(budget));
    let best = budget;
    while (tolerance === 1e-10 && await errorAt(Math.floor(0.9 * best)) <= tolerance) {
      best = Math.floor(0.9 * best);
    }
    const runs = await overSeeds(problem, { method: "structured", tolerance });
    const counts = runs.map(({ result }) => result.queries);
    rows.push([
      name,
      tolerance.toExponential(1),
      best,
      median(counts),
      Math.max(...counts),
      median(runs.map(({ result }) => result.checkQueries)),
      runs.filter(({ error }) => error <= 2 * tolerance).length,
      counts.filter((count) => count <= 2 * best).length,
    ]);
    if (tolerance === 1e-10) break;
  }
  return rows;
}

/** The diagonal of the inverse of a grid's Laplacian plus I, with the time that the solves take. */
async function gridInverse(
  side: number,
  options: { tolerance?: number; budget?: number },
): Promise<(string | number)[]> {
  const graph = patterns.grid2d(side);
  const M = inverse(SparseMatrix.fromFunction(graph, (i, j) => i === j ? 5 : -1));
  let solving = 0;
  const A: Operator = {
    ...M,
    matvec: async (x) => {
      const [y, seconds] = await timed(() => M.matvec(x));
      return solving += seconds, y;
    },
  };
  const n = side * side;
  const [result, seconds] = await timed(() =>
    approximate(A, patterns.diagonal(n), { method: "structured", graph, ...options })
  );
  const peak = peakMiB();
  let [error, size] = [0, 0];
  for (let k = 1; k <= (options.tolerance ? 60 : 5); k++) {
    const j = Math.floor(k * 0.618034 % 1 * n);
    const exact = (await M.matvec(new Float64Array(n).fill(1, j, j + 1)))[j];
    [error, size] = [Math.hypot(error, result.matrix.values[j] - exact), Math.hypot(size, exact)];
  }
  const data = 8 * n * (result.queries + result.checkQueries + 2) / 2 ** 20;
  return [
    n,
    `${result.queries} + ${result.checkQueries}`,
    (error / size).toExponential(1),
    seconds.toFixed(1),
    (1 - solving / seconds).toFixed(2),
    Math.round(peak),
    (peak / data).toFixed(2),
  ];
}

const [part, filter = ""] = Deno.args;
if (part === "grid") {
  console.log(
    JSON.stringify(
      await gridInverse(Number(filter), filter === "300" ? { tolerance: 1e-4 } : { budget: 100 }),
    ),
  );
} else {
  const [byBudget, byTolerance]: (string | number)[][][] = [[], []];
  for (const [name, make] of Object.entries({ ...SYMMETRIC, ...GENERAL })) {
    if (part === "large" || !name.match(filter)) continue;
    const problem = await make();
    if (part !== "tolerance") byBudget.push(...await budgetRows(name, problem));
    if (part !== "budget") byTolerance.push(...await toleranceRows(name, problem));
  }
  printTable("With a budget", [
    "Problem",
    "Budget",
    "structured",
    "probing",
    "xdiag",
    "auto",
    "Found",
    "Estimates within 3×",
  ], byBudget);
  printTable("With a tolerance", [
    "Problem",
    "Tolerance",
    "Best budget",
    "Products",
    "Most",
    "Checks",
    "Within 2× of it",
    "Within 2× the budget",
  ], byTolerance);
  if (!part || part === "large") {
    printTable("Diagonal of a grid's inverse", [
      "Rows",
      "Solves",
      "Error",
      "Seconds",
      "Our share",
      "Peak (MiB)",
      "Peak / data",
    ], [
      await inOwnProcess(import.meta.filename!, "grid", "300"),
      await inOwnProcess(import.meta.filename!, "grid", "1000"),
    ]);
  }
}
