// Builds dist/ for npm, which runs this when it installs from git or packs. With --engine it builds the
// program that the Python package carries instead, and with --engine --check it only compares.

import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync, rmSync, writeFileSync } from "node:fs";

import process from "node:process";
import { build } from "esbuild";

const ENGINE = "python/sparsepeel/engine.mjs";

/** The source names its packages as Deno does, with "npm:" and a version. */
function npmSpecifiers(external) {
  const setup = (builder) => {
    builder.onResolve({ filter: /^npm:/ }, ({ path, kind, resolveDir }) => {
      const name = path.slice(4).replace(/(?<=.)@[^/]*/, "");

      // It is a development dependency, so that users need not install it.
      return external && name !== "ml-matrix"
        ? { path: name, external }
        : builder.resolve(name, { kind, resolveDir });
    });
  };
  return { name: "npm", setup };
}

const common = {
  bundle: true,
  format: "esm",
  platform: "node",
  target: "es2022",
  supported: { "import-attributes": true },
};

if (process.argv.includes("--engine")) {
  const { outputFiles: [{ text }] } = await build({
    ...common,
    entryPoints: ["lib/serve/engine.ts"],
    plugins: [npmSpecifiers(false)],
    minify: true,
    keepNames: true,
    write: false,
    banner: {
      js:
        "// Built by `deno task build:engine`. Do not edit. It includes ml-matrix and ndarray (MIT licence).",
    },
  });
  if (!process.argv.includes("--check")) writeFileSync(ENGINE, text);
  else if (readFileSync(ENGINE, "utf8") !== text) {
    console.error("The committed engine does not match its source. Run `deno task build:engine`.");
    process.exit(1);
  }
} else {
  rmSync("dist", { recursive: true, force: true });
  await build({
    ...common,
    entryPoints: ["mod.ts", "core.ts", "cli.ts"],
    plugins: [npmSpecifiers(true)],
    splitting: true,
    banner: { js: "// It includes parts of ml-matrix (MIT licence)." },
    outdir: "dist",
  });
  writeFileSync(
    "dist/cli.js",
    readFileSync("dist/cli.js", "utf8").replace(/^#!.*/, "#!/usr/bin/env node"),
  );
  chmodSync("dist/cli.js", 0o755);
  // Deno has checked the types already.
  const flags =
    "--noCheck --declaration --emitDeclarationOnly --allowImportingTsExtensions --strict --target esnext --module preserve";
  execFileSync(process.execPath, [
    "node_modules/typescript/bin/tsc",
    ...flags.split(" "),
    "--outDir",
    "dist/types",
    "mod.ts",
  ], { stdio: "inherit" });
}
