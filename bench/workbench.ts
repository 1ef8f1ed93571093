// The speed of the primitives and of trials: `deno task bench:workbench`.

import { type Pattern, patterns, planRecovery, SparseMatrix, trials } from "sparsepeel";
import { median } from "../lib/base/numeric/vectors.ts";
import { algorithm1 } from "./algorithm_1.ts";
import { printTable, timed } from "./table.ts";

const FAMILIES: Record<string, (n: number) => Pattern> = {
  grid: (n) => patterns.grid2d(Math.round(Math.sqrt(n))),
  "7 diagonals": (n) => patterns.banded(n, 7),
  "random, 8 in a row": (n) => patterns.random([n, n], 8 * n),
  path: patterns.path,
};

const rows = [];
for (const [name, build] of Object.entries(FAMILIES)) {
  for (const n of [100_000, 1_000_000]) {
    const [written, built]: number[][] = [[], []];
    for (let run = 0; run < (n > 1e5 ? 3 : 7); run++) {
      // A pattern keeps its transpose, so each run gets a new one.
      const [A, twin] = [0, 1].map(() => SparseMatrix.random(build(n)));
      written.push((await timed(() => algorithm1(A, A.pattern)))[1]);
      const ours = async (): Promise<unknown> =>
        await (await planRecovery(twin.pattern, { method: "paper", check: false })).run(twin);
      built.push((await timed(ours))[1]);
    }
    const times = [written, built].map(median);
    rows.push([
      name,
      n,
      ...times.map((t) => (1000 * t).toFixed(0)),
      (times[0] / times[1]).toFixed(2),
    ]);
  }
}
printTable("Algorithm 1", [
  "Pattern",
  "Rows",
  "From the primitives (ms)",
  'method: "paper" (ms)',
  "Ratio",
], rows);

const [trial, seconds] = [new URL("./busy_trial.ts", import.meta.url), [] as number[]];
for (const workers of [1, 2]) {
  seconds.push(
    (await timed(() => trials({ work: [2.5e6] }, trial, { seeds: 100, workers, progress: false })))[
      1
    ],
  );
}
printTable("100 trials", ["One worker (s)", "Two (s)", "Speed-up"], [
  [...seconds, seconds[0] / seconds[1]].map((x) => x.toFixed(2)),
]);

const resumed = [];
for (const seeds of [10_000, 100_000]) {
  const file = await Deno.makeTempFile();
  const run = (): Promise<unknown> =>
    trials({ n: [1] }, (_, seed) => seed, { seeds, file, progress: false });
  resumed.push([seeds, (await timed(run))[1].toFixed(2), (await timed(run))[1].toFixed(2)]);
  await Deno.remove(file);
}
printTable("A file of trials", ["Trials", "Writing (s)", "Resuming (s)"], resumed);
