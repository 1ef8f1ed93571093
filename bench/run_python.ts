// Runs a benchmark of bench/peers, in the Python that NEWEST_PYTHON names: `run_python.ts NAME [ARGUMENT…]`.

import { spawnSync } from "node:child_process";
import process from "node:process";
import { findPython } from "../tools/programs.ts";

const python = Deno.env.get("NEWEST_PYTHON") ?? findPython("scipy");
if (!python) throw new Error("SciPy is missing. Set NEWEST_PYTHON to a Python that has it");
const here = import.meta.dirname;
const env = {
  SPARSEPEEL_RUNTIME: Deno.execPath(),
  ...process.env,
  PYTHONPATH: `${here}/../python:${here}/../python/tests`,
};
const [name, ...args] = Deno.args;
const { status } = spawnSync(python, [`${here}/peers/${name}.py`, ...args], {
  env,
  stdio: "inherit",
});
process.exitCode = status ?? 1;
