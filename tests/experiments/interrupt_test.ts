import assert from "node:assert/strict";
import { writeKernel } from "../../tools/notebooks/kernel.ts";
import { findPython } from "../../tools/programs.ts";
import { inFolder, ROOT, run } from "../support/files.ts";
import { slowTest } from "../support/slow.ts";

const python = findPython("jupyter_client");

slowTest(
  "on a real kernel, Interrupt stops trials and other long calls, and the variables stay",
  { ignore: !python },
  inFolder(async (folder) => {
    await writeKernel(folder);
    const spin = (count) =>
      `for (const end = Date.now() + 20; Date.now() < end;); if (${count} === 5) Deno.writeTextFileSync("${folder}/mark", "");`;
    await Deno.writeTextFile(
      `${folder}/trial.mjs`,
      `export default (_, seed) => { ${spin("seed")} return 1; };`,
    );
    const long = (trial, more = "") =>
      `ended.push(await sp.trials([1], ${trial}, { seeds: 1e5, progress: false, ${more} }));`;
    const cells = [
      `import * as sp from "${ROOT}mod.ts"; const before = 41, ended = [];
    const slow = (calls = 0) => ({ shape: [1e4, 1e4], matvec: (x) => { ${
        spin("++calls")
      } return x; } });`,
      long(`(_, seed) => { ${spin("seed")} return 1; }`),
      long(`new URL("file://${folder}/trial.mjs")`, "workers: 2"),
      long("async (_, seed) => seed < 2 ? 1 : (await sp.operators.toDense(slow())).size"),
      "await sp.approximate(slow(), sp.patterns.diagonal(1e4), { budget: 2000 });",
      `console.log("after", before + 1, ended.map(({ rows, missing, failures }) => rows.length > 1 && missing > 0 && failures.length === 0).join(),
      (await sp.trials([1], () => 1)).missing);`,
    ];
    const { code, out, err } = await run(python, [
      `${ROOT}tests/experiments/interrupt.py`,
      `${folder}/mark`,
      ...cells,
    ], { cwd: ROOT, env: { JUPYTER_PATH: folder, NO_COLOR: "1" } });
    assert.equal(code, 0, out + err);
    assert.match(out, /Interrupted[^]*after 42 true,true,true 0/);
  }),
);
