import assert from "node:assert/strict";
import { patterns, readMatrixMarket, SparseMatrix, writeMatrixMarket } from "sparsepeel";
import { cli, inFolder } from "../support/files.ts";
import { assertAtMost, relativeError } from "../support/oracle.ts";
import { needsShared, SHARED } from "../support/shared.ts";

Deno.test("recover prints its figures for rajat19", needsShared, async () => {
  const { code, out } = await cli("recover", `${SHARED}matrices/rajat19.mtx`);
  assert.equal(code, 0);
  assert.match(
    out,
    /Products used +11 .*Lower bound +11.*Column colouring +338.*error +\S+e-1\d/s,
  );
});

Deno.test(
  "analyze and recover report as JSON, and --out holds the matrix",
  inFolder(async (folder) => {
    const A = SparseMatrix.random(patterns.arrowhead(12), { symmetric: true });
    const [file, out] = [`${folder}/a.mtx`, `${folder}/b.mtx`];
    await writeMatrixMarket(file, A);
    const facts = JSON.parse((await cli("analyze", file, "--json")).out);
    assert.deepEqual(
      ["maxRowNnz", "sqrtNnz", "columnColors", "degeneracy", "lowerBound", "queries"].map((k) =>
        facts[k]
      ),
      [12, Math.sqrt(34), 12, 2, 3, 3],
    );
    const { out: json } = await cli(
      "recover",
      file,
      "--json",
      "--symmetric",
      "--seed",
      -4,
      "--out",
      out,
    );
    assert.equal(JSON.parse(json).queries, 2);
    assertAtMost(relativeError(await readMatrixMarket(out), A), 1e-9);
    assert.match((await cli("recover", file, "--out", file)).err, /would overwrite an input/);
  }),
);

Deno.test("the demo compares the methods", async () => {
  const { runs: [coloring, , auto, symmetric, bicoloring, , acyclic] } = JSON.parse(
    (await cli("demo", "--json")).out,
  );
  assert.ok(symmetric.queries < auto.queries && 100 * auto.queries < coloring.queries);
  assert.ok(auto.queries < bicoloring.queries && symmetric.queries <= acyclic.queries);
  assertAtMost(Math.max(auto.error, symmetric.error), 1e-9);
});

Deno.test("help succeeds, and errors come without a stack trace", async () => {
  assert.match((await cli("--help")).out, /analyze .*recover /s);
  assert.match((await cli("recover", "--help")).out, /--seed N/);
  for (
    const [args, wanted, message] of [
      [[], 2, /No command/],
      [["constructor"], 2, /Unknown command "constructor"/],
      [["recover"], 2, /FILE is missing/],
      [["recover", "a", "b"], 2, /Unexpected argument "b"/],
      [["recover", "a", "--sed=1"], 2, /Unknown option --sed/],
      [["recover", "a", "--out", "--json"], 2, /--out needs a value/],
      [["demo", "--seed", "x"], 2, /--seed must be a number/],
      [["recover", "none.mtx"], 1, /none.mtx: no such file/],
    ]
  ) {
    const { code, out, err } = await cli(...args);
    assert.deepEqual([code, out], [wanted, ""]);
    assert.match(err, message);
    assert.doesNotMatch(err, /\n\s+at /);
  }
});

Deno.test(
  "discover finds a file's matrix without its pattern",
  inFolder(async (folder) => {
    const A = SparseMatrix.random(patterns.arrowhead(200));
    await writeMatrixMarket(`${folder}/A.mtx`, A);
    const { out } = await cli("discover", `${folder}/A.mtx`, "--json", "--out", `${folder}/B.mtx`);
    assertAtMost(JSON.parse(out).queries, 7);
    assertAtMost(relativeError(await readMatrixMarket(`${folder}/B.mtx`), A), 1e-9);
    const { code, err } = await cli("discover", `${folder}/A.mtx`, "--max-queries", "3");
    assert.ok(code === 1 && /maxQueries/.test(err));
  }),
);
