// Derivatives in SciPy's solvers and in Ipopt: `deno task bench:solvers [PART…]`. NEWEST_PYTHON names
// an interpreter that has a recent SciPy and cyipopt.

import { spawnSync } from "node:child_process";
import process from "node:process";
import { findPython } from "../tools/programs.ts";

const python = Deno.env.get("NEWEST_PYTHON") ?? findPython("scipy", "cyipopt");
if (!python) {
  throw new Error("SciPy or cyipopt is missing. Set NEWEST_PYTHON to a Python that has both");
}
const here = import.meta.dirname;
const env = {
  SPARSEPEEL_RUNTIME: Deno.execPath(),
  ...process.env,
  PYTHONPATH: `${here}/../python:${here}/../python/tests`,
};
const args = [`${here}/peers/solvers.py`, ...Deno.args];
process.exitCode = spawnSync(python, args, { env, stdio: "inherit" }).status ?? 1;
