// Time and memory as problems grow: `deno task bench:scaling`. Each problem has a process of its
// own. Its matrix is computed on the fly, so that only the library's memory is measured.

import assert from "node:assert/strict";
import {
  type Operator,
  type Pattern,
  patterns,
  type Plan,
  planApproximation,
  planRecovery,
} from "sparsepeel";
import { newDoubles } from "../lib/base/numeric/allocate.ts";
import { powerLaw } from "./power_law.ts";
import { inOwnProcess, peakMiB, printTable, timed } from "./table.ts";

const FAMILIES: Record<string, (n: number) => Pattern> = {
  band: (n) => patterns.banded(n, 11),
  grid: (n) => patterns.grid2d(Math.round(Math.sqrt(n))),
  arrowhead: (n) => patterns.arrowhead(n),
  "power law": powerLaw,
};

const entry = (e: number): number => (Math.imul(e + 1, 0x9e3779b1) >> 8) / 2 ** 23;

/** The operator, and the seconds that have been spent in it. */
function onTheFly({ shape, rowStarts, columnIndices }: Pattern): Operator & { seconds: number } {
  const y = newDoubles(shape[0]);
  const product = (transposed: boolean) => (x: Float64Array): Float64Array => {
    const start = performance.now();
    y.fill(0);
    for (let i = 0; i < y.length; i++) {
      for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
        if (transposed) y[columnIndices[e]] += entry(e) * x[i];
        else y[i] += entry(e) * x[columnIndices[e]];
      }
    }
    A.seconds += (performance.now() - start) / 1000;
    return y;
  };
  const A = { shape, matvec: product(false), rmatvec: product(true), seconds: 0 };
  return A;
}

/** Seconds, and MiB above what the process held at its start. */
interface Figures {
  queries: number;
  planning: number;
  decoding: number;
  planPeak: number;
  peak: number;
  /** The pattern, the queries, the products and the result together. */
  data: number;
}

async function measure(family: string, n: number, task: string): Promise<Figures> {
  const baseline = Deno.memoryUsage().rss / 2 ** 20;
  const S = FAMILIES[family](n);
  const [plan, planning] = await timed((): Promise<Plan> =>
    task === "recovery" ? planRecovery(S) : planApproximation(S)
  );
  const planPeak = peakMiB() - baseline;
  const A = onTheFly(S);
  const [{ matrix: { values } }, seconds] = await timed(() => plan.run(A, { workers: 1 }));
  const peak = peakMiB() - baseline;
  const squared = values.reduce((sum, value, e) => sum + (value - entry(e)) ** 2, 0);
  assert.ok(Math.sqrt(squared) < 1e-9 * Math.sqrt(S.nnz / 3), "the result is wrong");
  const vectors = 16 * S.shape[0] * (plan.queries + plan.checkQueries);
  const data = (4 * S.shape[0] + (task === "recovery" ? 12 : 20) * S.nnz + vectors) / 2 ** 20;
  return { queries: plan.queries, planning, decoding: seconds - A.seconds, planPeak, peak, data };
}

/** The best of three processes, figure by figure. */
async function figures(family: string, n: number, task: string, runs = 3): Promise<Figures> {
  let best: Figures | undefined;
  for (let run = 0; run < runs; run++) {
    const next = await inOwnProcess<Figures>(import.meta.filename!, "--one", family, n, task);
    for (const key of Object.keys(next) as (keyof Figures)[]) {
      next[key] = Math.min(next[key], best?.[key] ?? Infinity);
    }
    best = next;
  }
  return best!;
}

if (Deno.args[0] === "--one") {
  const [, family, n, task] = Deno.args;
  // A small problem first, so that compiling does not flatter the ratios.
  await measure(family, 5000, task);
  console.log(JSON.stringify(await measure(family, Number(n), task)));
} else {
  const rows = [];
  for (const task of ["recovery", "approximation"]) {
    for (const family of Object.keys(FAMILIES)) {
      const runs = task === "recovery" && family !== "power law" ? 3 : 1;
      const [small, large] = [
        await figures(family, 1e5, task, runs),
        await figures(family, 1e6, task, runs),
      ];
      const growth = (key: keyof Figures): string => `${(large[key] / small[key]).toFixed(1)}×`;
      rows.push([
        `${task}, ${family}`,
        `${small.queries} → ${large.queries}`,
        ...(["planning", "decoding"] as const).map((key) =>
          `${large[key].toFixed(2)} s, ${growth(key)}`
        ),
        ...(["planPeak", "peak"] as const).map((key) =>
          `${large[key].toFixed(0)} MiB, ${growth(key)}`
        ),
        (large.peak / large.data).toFixed(2),
      ]);
    }
  }
  const header = [
    "Problem",
    "Products",
    "Planning",
    "Decoding",
    "Peak in planning",
    "Peak",
    "Peak / data",
  ];
  printTable("A million rows, and the growth from 100,000", header, rows);
  const { data, peak, decoding } = await figures("grid", 4e6, "approximation", 1);
  printTable("More than 4 GiB", ["Problem", "Data (MiB)", "Peak (MiB)", "Decoding (s)"], [
    ["approximation, 2000×2000 grid", data.toFixed(0), peak.toFixed(0), decoding.toFixed(1)],
  ]);
}
