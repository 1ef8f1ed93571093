import assert from "node:assert/strict";
import { inFolder } from "../support/files.ts";
import {
  isSameOutput,
  PAGES,
  programsOf,
  pythonModules,
  pythonWith,
  runProgram,
} from "../support/manual.ts";
import { slowTest } from "../support/slow.ts";

/** Pages that import one of these take many seconds. */
const HEAVY = ["jax", "torch", "ase"];

for (const [name, page] of PAGES) {
  const programs = programsOf(page);
  if (programs.length === 0) continue;
  const modules = pythonModules(programs);
  const python = modules.length > 0 ? pythonWith(modules) : "";
  const lack = python === undefined ? ` (skipped: no Python has ${modules.join(", ")})` : "";
  const isQuick = name.includes("guides") && !modules.some((each) => HEAVY.includes(each));
  const test = isQuick ? Deno.test : slowTest;
  test(
    `the examples of ${name} run in an empty folder, and print what it says${lack}`,
    { ignore: Boolean(lack) },
    inFolder(async (folder) => {
      for (const program of programs) {
        const { code, out, err } = await runProgram(program, folder, python);
        assert.ok(code === 0 && !/SparsepeelWarning|^warning:/m.test(err), program.code + err);
        if (program.output) assert.ok(isSameOutput(out, program.output), program.code + out);
      }
    }),
  );
}

Deno.test("every block of the manual is run, is some program's output, or is marked", () => {
  for (const [name, page] of PAGES) {
    const marks = Array.from(page.matchAll(/^```(.*)\n[^]*?^```$/gm), ([, mark]) => mark);
    assert.deepEqual(
      marks.filter((mark) => !/^(ts|js|python|sh|text|sh ignore)$/.test(mark)),
      [],
      name,
    );
  }
});

Deno.test("a wrong output is told from one that another machine gives", () => {
  const shown = "12 products, error 3.0e-9, 0.254\n";
  assert.ok(isSameOutput("12 products,  error 8.1e-09, 0.255", shown));
  for (
    const [right, wrong] of [["12", "13"], ["e-9", "e-7"], ["0.254", "0.3"], ["error", "loss"]]
  ) {
    assert.ok(!isSameOutput(shown.replace(right, wrong), shown), wrong);
  }
});
