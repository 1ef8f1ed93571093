import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { ROOT } from "./support/files.ts";

const LAYERS = [
  "version.ts",
  "validate.ts",
  "numeric",
  "sparse",
  "peeling",
  "operator",
  "adversary",
  "decode",
  "verify",
  "plan",
  "solve",
  "derivatives",
  "io",
  "display",
  "serve",
  "cli",
];

Deno.test("imports run one way, and only io and what follows it touch the system", () => {
  const lib = join(ROOT, "lib");
  const layerOf = (path) => LAYERS.indexOf(relative(lib, path).split(sep)[0]);
  const files = readdirSync(lib, { recursive: true }).filter((name) => name.endsWith(".ts"));
  assert.ok(files.length > 50);
  for (const path of files.map((name) => join(lib, name))) {
    assert.ok(layerOf(path) >= 0, path);
    for (const [, target] of readFileSync(path, "utf8").matchAll(/^[^ /].* from "(.*)";$/gm)) {
      const needed = target.startsWith("node:")
        ? LAYERS.indexOf("io")
        : target.startsWith(".")
        ? layerOf(join(dirname(path), target))
        : 0;
      assert.ok(needed <= layerOf(path), `${path} imports ${target}`);
    }
  }
});
