// Newton's method with our Jacobians and with SciPy's: `deno task bench:newton`.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import {
  jacobian,
  recover,
  type RecoveryPlan,
  SparseMatrix,
  type Tracker,
  trackJacobian,
} from "sparsepeel";
import { distance, norm } from "../lib/base/numeric/vectors.ts";
import { SOLVES, type Source } from "../tests/support/newton.ts";
import { worstRowError } from "../tests/support/inputs.ts";
import type { Problem } from "../tests/support/problems.ts";
import { findPython } from "../tools/programs.ts";
import { printTable } from "./table.ts";

const program = findPython("scipy");
if (!program) throw new Error("SciPy is missing. On Debian, `apt-get install python3-scipy`");
const python = spawn(program, [`${import.meta.dirname}/peers/differences.py`], {
  stdio: ["pipe", "pipe", "inherit"],
});
const replies = createInterface({ input: python.stdout })[Symbol.asyncIterator]();

const scipy: Source = async ({ f, pattern }, x, value) => {
  let message: unknown = {
    x: [...x],
    value: [...value],
    starts: [...pattern.rowStarts],
    columns: [...pattern.columnIndices],
  };
  for (;;) {
    python.stdin.write(`${JSON.stringify(message)}\n`);
    const reply = JSON.parse((await replies.next()).value!);
    if (reply.values) return new SparseMatrix(pattern, reply.values);
    message = [...f(Float64Array.from(reply.x))];
  }
};

/** Each Jacobian is checked and refined, with the last one as `like`. */
function checked(): Source {
  let like: SparseMatrix | undefined;
  return async ({ f, pattern, symmetric }, x, value) =>
    like = (await recover(await jacobian(f, x, { value, symmetric }), pattern, { like })).matrix;
}

/** The first Jacobian gives the plan for all the others, and none is checked. */
function reused(): Source {
  let plan: RecoveryPlan | undefined;
  return async ({ f, pattern, symmetric }, x, value) => {
    const J = await jacobian(f, x, { value, symmetric });
    const result = plan ? await plan.run(J) : await recover(J, pattern, { check: false });
    plan = result.plan;
    return result.matrix;
  };
}

/** One tracker serves the whole solve. It pays for its own f(x), which the others are given. */
function tracked(): Source {
  let tracker: Tracker<[Problem["f"]]> | undefined;
  return async ({ f, pattern, symmetric }, x) => {
    tracker ??= trackJacobian((y: Float64Array, now: Problem["f"]) => now(y), {
      pattern,
      symmetric,
    });
    return (await tracker.at(x, f)).matrix;
  };
}

const rows: (string | number)[][] = [];
for (const [name, solve] of Object.entries(SOLVES)) {
  const sources: [string, Source][] = [
    ["analytic", ({ exact }, x) => exact(x)],
    ["SciPy", scipy],
    ["tracker", tracked()],
    ["`recover`", checked()],
    ["one plan, no check", reused()],
  ];
  let wanted: Float64Array | undefined;
  for (const [label, source] of sources) {
    let [iterations, evaluations, worst] = [0, 0, 0];
    const solution = await solve(async (problem, x, value) => {
      const J = await source({ ...problem, f: (y) => (evaluations++, problem.f(y)) }, x, value);
      iterations++;
      worst = Math.max(worst, worstRowError(J, problem.exact(x)));
      return J;
    });
    wanted ??= solution;
    const isSame = distance(solution, wanted) <= 1e-7 * (1 + norm(wanted));
    assert.ok(
      isSame || label === "SciPy" || label.endsWith("no check"),
      `${name}: another solution`,
    );
    const cells = label === "analytic" ? ["", ""] : [evaluations, worst.toExponential(0)];
    rows.push([
      label === "analytic" ? name : "",
      label,
      ...cells,
      `${iterations}${isSame ? "" : " (wrong)"}`,
    ]);
  }
}
python.stdin.end();
printTable(
  "Newton's method",
  ["Problem", "Jacobian", "Evaluations", "Worst row", "Iterations"],
  rows,
);
