// The tests of the Python package. The usual run leaves out those that are marked slow. The slow run
// has them all, under each runtime that can carry the engine: Deno with the SciPy at hand, and Node
// with that of NEWEST_PYTHON, which has Ipopt, JAX and PyTorch too.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import process from "node:process";
import { VERSION } from "../../lib/base/version.ts";
import { findPython, firstWorking } from "../../tools/programs.ts";
import { ROOT } from "../support/files.ts";
import { slowTest } from "../support/slow.ts";

const oldest = findPython("scipy, pytest");
const newest = firstWorking([Deno.env.get("NEWEST_PYTHON")], ["-c", "import scipy, pytest"]);
const hasNode = spawnSync("node", ["--version"]).status === 0;

for (
  const [test, name, runtime, python, marks] of [
    [Deno.test, "Deno", Deno.execPath(), newest ?? oldest, "not slow"],
    [slowTest, "Deno", Deno.execPath(), oldest, ""],
    [slowTest, "Node", "node", newest ?? oldest, ""],
  ]
) {
  const lack = !python
    ? "no Python has SciPy and pytest"
    : name === "Node" && !hasNode
    ? "Node is missing"
    : "";
  test(`the Python package works on ${name}${lack && ` (skipped: ${lack})`}`, {
    ignore: Boolean(lack),
  }, () => {
    const { status, stdout, stderr } = spawnSync(python, [
      "-m",
      "pytest",
      "-q",
      "-rs",
      "-m",
      marks,
      "-p",
      "no:cacheprovider",
      "python/tests",
    ], {
      cwd: ROOT,
      env: {
        ...process.env,
        PYTHONPATH: `${ROOT}python:${ROOT}python/tests`,
        SPARSEPEEL_RUNTIME: runtime,
      },
      encoding: "utf8",
    });
    assert.equal(status, 0, stdout + stderr);
    for (const [line] of stdout.matchAll(/^SKIPPED.*/gm)) console.log(line);
  });
}

Deno.test("all the packages have one version", () => {
  for (const file of ["deno.json", "package.json", "python/pyproject.toml"]) {
    assert.equal(
      /version"?\s*[:=] "(.*)"/.exec(readFileSync(ROOT + file, "utf8"))[1],
      VERSION,
      file,
    );
  }
});

Deno.test("the Python package has the project's version and licence", () => {
  const text = (file) => readFileSync(ROOT + file, "utf8");
  assert.ok(text("python/sparsepeel/__init__.py").includes(`__version__ = "${VERSION}"`));
  assert.equal(text("python/LICENSE"), text("LICENSE"));
});

Deno.test("the engine refuses a malformed frame and another protocol version", () => {
  const frame = (version, header) =>
    Buffer.concat([
      Buffer.from("PEEL"),
      Buffer.from(Uint32Array.of(version, header.length).buffer),
      Buffer.from(header),
    ]);
  const serve = (input) =>
    spawnSync(Deno.execPath(), ["run", `${ROOT}cli.ts`, "serve"], {
      input,
      encoding: "latin1",
      timeout: 60_000,
    });
  for (
    const [input, message] of [
      [Buffer.from("hello, engine\n"), /must start with PEEL/],
      [frame(2, "{}"), /version 2, but this engine speaks version 1/],
      [frame(1, "{nope"), /malformed/],
      [frame(1, '{"id":1,"x":{"$array":"float64","length":1e15}}'), /cannot be taken/],
      [frame(1, '{"id":1,"x":{"$array":"float64","length":4}}'), /ends inside a frame/],
      [frame(1, "{}"), /must be a request/],
    ]
  ) {
    const { status, stdout, stderr } = serve(input);
    assert.ok(
      status === 1 && stdout.startsWith("PEEL") && message.test(stdout) && message.test(stderr),
      stdout + stderr,
    );
  }
  const { status, stdout } = serve(frame(1, '{"id":7,"call":"version"}'));
  assert.deepEqual([status, JSON.parse(stdout.slice(12))], [0, { id: 7, value: VERSION }]);
});

Deno.test("the engine ends quietly where Node reports the end of its input as on Windows", {
  ignore: !hasNode,
}, () => {
  const asWindows = `
    import fs from "node:fs";
    import { syncBuiltinESMExports } from "node:module";
    fs.read = (...args) => args.at(-1)(Object.assign(new Error("end of file"), { code: process.env.CODE }));
    syncBuiltinESMExports();`;
  const statusWith = (CODE) =>
    spawnSync("node", [
      `--import=data:text/javascript,${encodeURIComponent(asWindows)}`,
      `${ROOT}python/sparsepeel/engine.mjs`,
    ], { env: { ...process.env, CODE }, timeout: 60_000 }).status;
  assert.deepEqual([statusWith("EOF"), statusWith("EIO")], [0, 1]);
});
