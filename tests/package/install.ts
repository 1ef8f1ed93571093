// Installs the project outside its checkout in every way, and does the main job there:
// `deno task check:package`. It needs git, npm and its registry, Chromium, and a Python with SciPy and venv.

import assert from "node:assert/strict";
import { cpSync, mkdirSync, rmSync, statSync } from "node:fs";
import { patterns, SparseMatrix, writeMatrixMarket } from "sparsepeel";
import { findChromium } from "../../lib/display/browser.ts";
import { findPython } from "../../tools/programs.ts";
import { inFolder, ROOT, run } from "../support/files.ts";
import { isSameOutput, PAGES, programsOf } from "../support/manual.ts";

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
    `import process from "node:process";
    import { draw, patterns, recover, SparseMatrix } from "${library}";
    const A = SparseMatrix.random(patterns.modular(10));
    const { matrix, queries } = await recover(A, A.pattern);
    console.log(queries, matrix.distance(A) < 1e-9 * A.norm());
    if (process.argv[2]) await draw(matrix).save("figure.html");`,
  );
  for (const runtime of runtimes) {
    const isDeno = runtime === "deno";
    // The library is given no permission at all.
    const out = await succeed(cwd, runtime, ...isDeno ? ["run", "--no-prompt"] : [], "job.mjs");
    assert.equal(out, "19 true\n");
    await succeed(
      cwd,
      runtime,
      ...isDeno ? ["run", "--allow-read", "--allow-write"] : [],
      "job.mjs",
      "save",
    );
    assert.ok(statSync(`${cwd}/figure.html`).size > 1e6);
    rmSync(`${cwd}/figure.html`);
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

/** The guide for researchers, and a trial on two workers. */
async function ownAlgorithm(cwd) {
  const [{ code, output }] = programsOf(PAGES.get("docs/guides/own-algorithm.md"));
  await Deno.writeTextFile(`${cwd}/study.mjs`, code);
  await Deno.writeTextFile(
    `${cwd}/trial.mjs`,
    `import { ndarray } from "@sparsepeel/sparsepeel";
    export default ({ n }, seed) => ndarray([n, seed], [2]).get(0) + seed;`,
  );
  await Deno.writeTextFile(
    `${cwd}/workers.mjs`,
    `import { trials } from "@sparsepeel/sparsepeel";
    const { rows } = await trials({ n: [1, 5] }, new URL("trial.mjs", import.meta.url), { seeds: 2, workers: 2 });
    console.log(rows.map(({ value }) => value).join());`,
  );
  for (const command of [["node"], ["deno", "run", "-A"]]) {
    assert.ok(isSameOutput(await succeed(cwd, ...command, "study.mjs"), output));
    for (const ending of ["jsonl", "csv", "html"]) rmSync(`${cwd}/sketches.${ending}`);
    assert.equal(await succeed(cwd, ...command, "workers.mjs"), "1,2,5,6\n");
    console.log(`ok: the guide to an algorithm of one's own under ${command[0]}`);
  }
}

/** A TypeScript program sees the types, and the core runs in a browser. */
async function typesAndBrowser(cwd) {
  await succeed(cwd, "npm", "install", "typescript@5.9.3", "esbuild@0.28.2");
  await Deno.writeTextFile(
    `${cwd}/page.mts`,
    `import { patterns, recover, SparseMatrix } from "@sparsepeel/sparsepeel/core";
    export * from "@sparsepeel/sparsepeel/core";
    const A = SparseMatrix.random(patterns.modular(10));
    recover(A, A.pattern).then(({ matrix, queries }) => {
      // @ts-expect-error: the count is a number
      const text: string = queries;
      document.body.textContent = text + " products " + (matrix.distance(A) < 1e-9);
    });`,
  );
  await succeed(cwd, "npx", "tsc", "--noEmit", "--strict", "--module", "nodenext", "page.mts");
  await succeed(
    cwd,
    "npx",
    "esbuild",
    "page.mts",
    "--bundle",
    "--minify",
    "--global-name=all",
    "--outfile=page.js",
  );

  await Deno.writeTextFile(`${cwd}/page.html`, '<body><script src="page.js"></script></body>');
  const flags = [
    "--headless",
    "--no-sandbox",
    `--user-data-dir=${cwd}/profile`,
    "--virtual-time-budget=20000",
    "--dump-dom",
  ];
  assert.match(
    await succeed(cwd, findChromium(), ...flags, `file://${cwd}/page.html`),
    /19 products true/,
  );
  console.log(`ok: the core in Chromium`);
}

await inFolder(async (folder) => {
  const [source, cloned, packed] = ["source", "cloned", "packed"].map((name) =>
    `${folder}/${name}`
  );
  for (const path of [source, cloned, packed]) await Deno.mkdir(path);
  // A repository of the files as they are now, committed or not.
  cpSync(ROOT, source, {
    recursive: true,
    filter: (path) => !/[\\/](\.git|node_modules|dist)$/.test(path),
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
  await succeed(source, "deno", "task", "docs");
  assert.ok(statSync(`${source}/docs/api/index.html`).size > 0);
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

  const tarball = (await succeed(`${cloned}/sparsepeel`, "npm", "ci").then(() =>
    succeed(`${cloned}/sparsepeel`, "npm", "pack", "--silent")
  )).trim();
  const projects = [`git+file://${source}`, `${cloned}/sparsepeel/${tarball}`];
  for (const [k, what] of projects.entries()) {
    mkdirSync(`${folder}/npm${k}`);
    await Deno.writeTextFile(`${folder}/npm${k}/package.json`, "{}");
    await succeed(`${folder}/npm${k}`, "npm", "install", what);
  }
  const build =
    `import build_wheel as b; print(b.build_wheel("${folder}"), b.build_sdist("${folder}"))`;
  const [wheel, sdist] = (await succeed(`${source}/python`, findPython("scipy"), "-B", "-c", build))
    .trim().split(" ");
  cpSync(`${source}/python`, `${folder}/editable`, { recursive: true });
  const pipRoutes = Object.entries({
    "the folder": ["./python"],
    "the git URL": [`git+file://${source}#subdirectory=python`],
    "the wheel": [`${folder}/${wheel}`],
    "the source archive": [`${folder}/${sdist}`],
    "an editable folder": ["-e", `${folder}/editable`],
  });
  for (const [k, [, what]] of pipRoutes.entries()) {
    await succeed(
      folder,
      findPython("scipy", "ensurepip"),
      "-m",
      "venv",
      "--system-site-packages",
      `venv${k}`,
    );
    await succeed(source, `${folder}/venv${k}/bin/pip`, "install", "--no-index", ...what);
  }
  for (const checkout of [source, cloned]) {
    rmSync(checkout, { recursive: true });
  }
  for (const k of [0, 1]) {
    const cwd = `${folder}/npm${k}`;
    await mainJob(
      cwd,
      "@sparsepeel/sparsepeel",
      "node_modules/@sparsepeel/sparsepeel/dist/cli.js",
      ["deno", "node"],
    );
    assert.match(
      await succeed(cwd, `${cwd}/node_modules/.bin/sparsepeel`, "--version"),
      /^sparsepeel \d/,
    );
  }
  const [, script] = /```python\n(.*?)```/s.exec(await Deno.readTextFile(`${ROOT}README.md`));
  const report = `
from importlib.metadata import distribution
own = distribution("sparsepeel")
print(fit.cost < 1e-15, own.version == sparsepeel.__version__, "ml-matrix" in own.read_text("licenses/NOTICES"))`;
  for (const [k, [name]] of pipRoutes.entries()) {
    assert.equal(
      await succeed(folder, `${folder}/venv${k}/bin/python`, "-c", script + report),
      "True True True\n",
    );
    console.log(`ok: pip install of ${name}`);
  }
  const [, example] = /```js\n(.*?)```/s.exec(await Deno.readTextFile(`${ROOT}README.md`));
  await Deno.writeTextFile(`${folder}/npm0/example.mjs`, example);
  assert.equal(await succeed(`${folder}/npm0`, "node", "example.mjs"), "3 3 true\ntrue\n");
  console.log("ok: the README's example");
  await ownAlgorithm(`${folder}/npm0`);
  await typesAndBrowser(`${folder}/npm0`);
})();
