// Builds dist/ for npm, which runs this when it installs from git or packs. With --engine it builds the
// program that the Python package carries instead, and with --engine --check it only compares.

import { execFileSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";

import process from "node:process";
import { build } from "esbuild";

const ENGINE = "python/sparsepeel/engine.mjs";
const NOTICES = "python/NOTICES";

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

/** The licence of each package that a build has bundled, which those licences ask us to pass on. */
function noticesOf({ inputs }) {
  const folders = Object.keys(inputs).flatMap((path) =>
    /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []
  );
  const notices = [...new Set(folders)].sort().map((folder) => {
    const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
    const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
    if (!licence) throw new Error(`${name} is bundled, but has no licence file`);
    const terms = readFileSync(`${folder}/${licence}`, "utf8").replaceAll("\r", "").trim();
    return `${name} ${version}\n\n${terms}\n`;
  });
  return ["sparsepeel/engine.mjs bundles these packages.\n", ...notices].join(
    `\n${"-".repeat(80)}\n`,
  );
}

const common = {
  bundle: true,
  format: "esm",
  platform: "node",
  target: "es2022",
  supported: { "import-attributes": true },
};

if (process.argv.includes("--engine")) {
  const { outputFiles: [{ text }], metafile } = await build({
    ...common,
    entryPoints: ["lib/shell/serve/engine.ts"],
    plugins: [npmSpecifiers(false)],
    minify: true,
    keepNames: true,
    write: false,
    metafile: true,
    banner: {
      js:
        "// Built by `deno task build:engine`. Do not edit. NOTICES has the licences of the packages in it.",
    },
  });
  for (const [path, content] of [[ENGINE, text], [NOTICES, noticesOf(metafile)]]) {
    if (!process.argv.includes("--check")) writeFileSync(path, content);
    else if (readFileSync(path, "utf8") !== content) {
      console.error(`${path} does not match its source. Run \`deno task build:engine\`.`);
      process.exit(1);
    }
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
