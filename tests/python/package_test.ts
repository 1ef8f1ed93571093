// The tests of the Python package, under each runtime that can carry its engine. Deno runs them
// with the SciPy at hand, and Node with that of NEWEST_PYTHON, which has Ipopt and JAX too.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import process from "node:process";
import { VERSION } from "../../lib/version.ts";
import { findPython, firstWorking } from "../../tools/programs.ts";
import { ROOT } from "../support/files.ts";

const oldest = findPython("scipy, pytest");
const newest = firstWorking([Deno.env.get("NEWEST_PYTHON")], ["-c", "import scipy, pytest"]);
const hasNode = spawnSync("node", ["--version"]).status === 0;

for (
  const [name, runtime, python] of [
    ["Deno", Deno.execPath(), oldest],
    ["Node", "node", newest ?? oldest],
  ]
) {
  const lack = !python
    ? "no Python has SciPy and pytest"
    : name === "Node" && !hasNode
    ? "Node is missing"
    : "";
  Deno.test(`the Python package works on ${name}${lack && ` (skipped: ${lack})`}`, {
    ignore: Boolean(lack),
  }, () => {
    const { status, stdout, stderr } = spawnSync(python, [
      "-m",
      "pytest",
      "-q",
      "-rs",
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
