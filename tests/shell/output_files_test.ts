// The command line writes what a name promises, or nothing.

import assert from "node:assert/strict";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { patterns, SparseMatrix, writeMatrixMarket } from "sparsepeel";
import { cli, inFolder, namesIn, ROOT } from "../support/files.ts";

const NETWORK = `${ROOT}examples/network.mtx`;

Deno.test(
  "the ending of another format is refused",
  inFolder(async (folder) => {
    for (const name of ["A.npy", "A.MAT", "A.csv.gz"]) {
      const { code, err } = await cli("recover", NETWORK, "--out", `${folder}/${name}`);
      assert.deepEqual([code, /format that cannot be written/.test(err), namesIn(folder)], [
        2,
        true,
        [],
      ]);
    }
  }),
);

Deno.test(
  "a read-only file stays as it is",
  inFolder(async (folder) => {
    const path = `${folder}/A.mtx`;
    writeFileSync(path, "mine");
    chmodSync(path, 0o444);
    assert.match((await cli("recover", NETWORK, "--out", path)).err, /read-only/);
    await assert.rejects(
      writeMatrixMarket(path, SparseMatrix.random(patterns.diagonal(2))),
      /read-only/,
    );
    assert.equal(readFileSync(path, "utf8"), "mine");
  }),
);

Deno.test(
  "a signal in mid-write leaves no hidden file",
  inFolder(async (folder) => {
    const input = `${folder}/in.mtx`;
    await writeMatrixMarket(input, SparseMatrix.random(patterns.banded(100_000, 5)));
    for (const signal of ["SIGINT", "SIGTERM"]) {
      const args = [
        "run",
        "-qA",
        `${ROOT}cli.ts`,
        "recover",
        input,
        "--out",
        `${folder}/out.mtx.gz`,
      ];
      const child = new Deno.Command(Deno.execPath(), { args, stdout: "null" }).spawn();
      let hasEnded = false;
      const status = child.status.finally(() => hasEnded = true);
      while (!hasEnded && namesIn(folder).length === 1) {
        await new Promise((wake) => setTimeout(wake, 2));
      }
      child.kill(signal);
      assert.deepEqual([(await status).success, namesIn(folder)], [false, ["in.mtx"]]);
    }
  }),
);
