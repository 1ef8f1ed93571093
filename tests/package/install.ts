// Installs the project outside its checkout in both ways, and does the main job there:
// `deno task check:package`. It needs git, npm and the npm registry.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { patterns, SparseMatrix, writeMatrixMarket } from "sparsepeel";
import { inFolder, ROOT, run } from "../support/files.ts";

async function succeed(cwd, program, ...args) {
  const { code, out, err } = await run(program === "deno" ? Deno.execPath() : program, args, {
    cwd,
  });
  assert.equal(code, 0, `${program} ${args.join(" ")}\n${out}${err}`);
  return out;
}

async function mainJob(cwd, library, cli, runtimes) {
  await writeMatrixMarket(`${cwd}/a.mtx`, SparseMatrix.random(patterns.modular(4)));
  await Deno.writeTextFile(
    `${cwd}/job.mjs`,
    `import { draw, patterns, recover, SparseMatrix } from "${library}";
    const A = SparseMatrix.random(patterns.modular(10));
    const { matrix, queries } = await recover(A, A.pattern);
    console.log(queries, matrix.distance(A) < 1e-9 * A.norm());
    if (globalThis.Deno) console.log((await draw(matrix).toHtml()).length > 1e6);`,
  );
  for (const runtime of runtimes) {
    const isDeno = runtime === "deno";
    // The library is given no permission at all.
    const out = await succeed(cwd, runtime, ...isDeno ? ["run", "--no-prompt"] : [], "job.mjs");
    assert.equal(out, isDeno ? "19 true\ntrue\n" : "19 true\n");
    const report = await succeed(
      cwd,
      runtime,
      ...isDeno ? ["run", "-A"] : [],
      cli,
      "recover",
      "a.mtx",
      "--json",
    );
    assert.ok(JSON.parse(report).queries === 7 && JSON.parse(report).error < 1e-9);
    console.log(`ok: ${library} under ${runtime}`);
  }
}

await inFolder(async (folder) => {
  const [source, cloned, packed] = ["source", "cloned", "packed"].map((name) =>
    `${folder}/${name}`
  );
  for (const path of [source, cloned, packed]) await Deno.mkdir(path);
  // A repository of the files as they are now, committed or not.
  cpSync(ROOT, source, {
    recursive: true,
    filter: (path) => !/[\\/](\.git|node_modules)$/.test(path),
  });
  await succeed(source, "git", "init", "-q");
  await succeed(source, "git", "add", "-A");
  await succeed(
    source,
    "git",
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.com",
    "commit",
    "-qm",
    "test",
  );
  await succeed(source, "deno", "doc", "--lint", "mod.ts");
  await succeed(source, "deno", "publish", "--dry-run");

  await succeed(cloned, "git", "clone", "-q", `file://${source}`, "sparsepeel");
  await mainJob(cloned, "./sparsepeel/mod.ts", "sparsepeel/cli.ts", ["deno"]);

  await succeed(source, "deno", "pack", "--output", `${folder}/sparsepeel.tgz`);
  await Deno.writeTextFile(`${packed}/package.json`, "{}");
  await succeed(packed, "npm", "install", "../sparsepeel.tgz");
  await mainJob(packed, "@sparsepeel/sparsepeel", "node_modules/@sparsepeel/sparsepeel/cli.js", [
    "deno",
    "node",
  ]);
})();
