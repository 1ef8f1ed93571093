// The tests of the Python package, under each runtime that can carry its engine.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import process from "node:process";
import { VERSION } from "../../lib/version.ts";
import { findPython } from "../../tools/programs.ts";
import { ROOT } from "../support/files.ts";

const python = findPython("scipy, pytest");
const hasNode = spawnSync("node", ["--version"]).status === 0;

for (const [name, runtime] of [["Deno", Deno.execPath()], ["Node", "node"]]) {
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
