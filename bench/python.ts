// The Python package beside the library: `deno task bench:python`.

import { spawnSync } from "node:child_process";
import process from "node:process";
import { patterns, planRecovery, SparseMatrix } from "sparsepeel";
import { median } from "../lib/base/numeric/vectors.ts";
import { findPython } from "../tools/programs.ts";
import { timed } from "./table.ts";

const python = findPython("scipy");
if (!python) throw new Error("SciPy is missing. On Debian, `apt-get install python3-scipy`");
const A = SparseMatrix.fromFunction(patterns.grid2d(316), (i, j) => i === j ? 4 : -1);
const plan = await planRecovery(A.pattern);
const times: number[] = [];
while (times.length < 15) {
  times.push((await timed(() => plan.run({ shape: A.shape, matvec: (x) => A.matvec(x) })))[1]);
}
const env = {
  ...process.env,
  PYTHONPATH: `${import.meta.dirname}/../python`,
  SPARSEPEEL_RUNTIME: Deno.args[0] ?? Deno.execPath(),
};
process.exitCode =
  spawnSync(python, [`${import.meta.dirname}/peers/client.py`, String(median(times))], {
    env,
    stdio: "inherit",
  }).status ?? 1;
