// Runs the README on the least versions that the project names: `deno task check:least`. It needs npm
// and its registry, and a Python with the least of each package in LEAST_PYTHON.

import assert from "node:assert/strict";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { inFolder, ROOT, run } from "../support/files.ts";
import { PAGES, programsOf } from "../support/manual.ts";

const readme = PAGES.get("README.md"), programs = programsOf(readme);
const [, deno, node, forFigures] = /You need Deno (\S+) or Node (\S+), .* figures need (\d+\.\d+)/
  .exec(readme);

async function succeed(cwd, program, args, env = {}) {
  const { code, out, err } = await run(program, args, { cwd, env: { NO_COLOR: "1", ...env } });
  assert.equal(code, 0, `${program} ${args.join(" ")}\n${out}${err}`);
  return out;
}

await inFolder(async (folder) => {
  const source = `${folder}/source`;
  cpSync(ROOT, source, {
    recursive: true,
    filter: (path) => !/[\\/](\.git|node_modules|dist)$/.test(path),
  });
  await succeed(source, "npm", ["ci", "--silent"]);
  const tarball = (await succeed(source, "npm", ["pack", "--silent"])).trim().split("\n").at(-1);
  writeFileSync(`${folder}/package.json`, "{}");
  await succeed(folder, "npm", ["install", `${source}/${tarball}`]);
  writeFileSync(`${folder}/example.mjs`, programs.find(({ language }) => language === "js").code);

  const runtimes = {};
  for (const [name, version] of [["deno", deno], ["node", node], ["deno", forFigures]]) {
    const prefix = `${folder}/${name}-${version}`;
    await succeed(folder, "npm", ["install", "--prefix", prefix, `${name}@${version}.0`]);
    const program = runtimes[`${name} ${version}`] = `${prefix}/node_modules/.bin/${name}`;
    // Deno 2.3.0 calls itself 2.4.0, so only the first number is compared.
    assert.equal(
      /\d+/.exec(await succeed(folder, program, ["--version"]))[0],
      version.split(".")[0],
    );
    const flags = name === "deno" ? ["run", "-A"] : [];
    const cli = [...flags, "node_modules/.bin/sparsepeel"];
    const demo = name === "deno"
      ? await succeed(source, program, ["task", "demo"])
      : await succeed(folder, program, [...cli, "demo"]);
    assert.match(demo, /products/i);
    assert.equal(await succeed(folder, program, [...flags, "example.mjs"]), "3 3 true\ntrue\n");
    const writing = ["recover", `${source}/examples/network.mtx`, "--out", `${prefix}/A.mtx`];
    await succeed(folder, program, [
      ...name === "deno" ? [...flags, `${source}/cli.ts`] : cli,
      ...writing,
    ]);
    if (name === "node" || version === forFigures) {
      writeFileSync(
        `${folder}/figure.mjs`,
        `import { draw, patterns } from "@sparsepeel/sparsepeel";
        await draw(patterns.arrowhead(9)).save("${prefix}/figure.html");`,
      );
      await succeed(folder, program, [...flags, "figure.mjs"]);
    }
    console.log(`ok: ${name} ${version}`);
  }

  const python = Deno.env.get("LEAST_PYTHON");
  assert.ok(
    python,
    "Set LEAST_PYTHON to a Python with the least versions of python/pyproject.toml",
  );
  const project = readFileSync(`${ROOT}python/pyproject.toml`, "utf8");
  for (const [, name, least] of project.matchAll(/"(\w*)>=([\d.]+)"/g)) {
    const asking = name ? ["-c", `import ${name}; print(${name}.__version__)`] : ["--version"];
    assert.match(await succeed(folder, python, asking), new RegExp(`(^| )${least}\\b`), name);
  }
  const guides = ["jax", "pytorch"].flatMap((name) =>
    programsOf(PAGES.get(`docs/guides/${name}.md`))
  );
  const examples = [...programs, ...guides].filter(({ language }) => language === "python");
  for (const [k, { code }] of examples.entries()) {
    const SPARSEPEEL_RUNTIME = runtimes[k % 2 ? `node ${node}` : `deno ${deno}`];
    await succeed(folder, python, ["-c", code], {
      PYTHONPATH: `${ROOT}python`,
      SPARSEPEEL_RUNTIME,
    });
  }
  console.log(`ok: ${examples.length} examples on the least versions of Python's packages`);
})();
