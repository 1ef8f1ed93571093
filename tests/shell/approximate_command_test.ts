import assert from "node:assert/strict";
import { patterns, readMatrixMarket, SparseMatrix, writeMatrixMarket } from "sparsepeel";
import { cli, inFolder } from "../support/files.ts";
import { assertAtMost } from "../support/oracle.ts";

Deno.test(
  "approximate takes a builder or a file, and a goal or a budget",
  inFolder(async (folder) => {
    const A = SparseMatrix.random(patterns.banded(200, 15));
    const [file, band, out] = ["a", "s", "b"].map((name) => `${folder}/${name}.mtx`);
    await writeMatrixMarket(file, A);
    await writeMatrixMarket(band, patterns.banded(200, 5));
    const report = async (...args) =>
      JSON.parse((await cli("approximate", file, "--json", ...args)).out);
    const built = await report("--pattern", "banded:5", "--delta", 0.01, "--out", out);
    assert.deepEqual([built.queries, built.error], [95, A.distance(await readMatrixMarket(out))]);
    assertAtMost(built.error, 1.1 * built.bestError);
    assert.equal((await report("--pattern", band, "--delta", 0.01)).error, built.error);
    const tight = await report("--pattern", "grid:10x20", "--budget", 6, "--delta", "mean");
    assert.deepEqual([tight.queries, tight.epsilon.toFixed(3)], [5, "0.414"]); // one probe a colour
    const each = await report("--pattern", "banded:1", "--budget", 20, "--accuracy", "entries");
    assert.ok(each.method === "structured" && each.queries === 20 && each.patternError < 1e-12);
    const joint = await report("--pattern", "grid:10x20", "--budget", 6, "--method", "joint");
    assert.deepEqual([joint.queries, joint.method, joint.epsilon], [6, "joint", null]);
    assert.match((await cli("approximate", file, "--pattern", "band:5")).err, /no file or builder/);
    assert.match((await cli("approximate", file)).err, /--pattern is required/);
  }),
);
