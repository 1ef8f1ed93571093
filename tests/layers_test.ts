import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { ROOT } from "./support/files.ts";

/** The rooms in their order, as the manual's table has them. */
const ROOMS = [
  "version.ts",
  "validate.ts",
  ...Array.from(
    readFileSync(`${ROOT}docs/development.md`, "utf8").matchAll(/^\| `lib\/(\w+)`/gm),
    (match) => match[1],
  ),
];
const roomOf = (file) => ROOMS.indexOf(file.split("/")[0]);

const SOURCES = new Map(
  readdirSync(`${ROOT}lib`, { recursive: true }).filter((name) => name.endsWith(".ts"))
    .map((name) => [name.replaceAll("\\", "/"), readFileSync(`${ROOT}lib/${name}`, "utf8")]),
);

/** It asks for huge pages where the runtime allows that, and works alike where it does not. */
const MAY_USE_DENO = "numeric/allocate.ts";

const withoutComments = (source) => source.replace(/^\s*(\/\*[^]*?\*\/|\/\/.*)/gm, "");

/** What a file imports in any way: by name, for its side effects, or dynamically. */
function importsOf(file, source) {
  const found = withoutComments(source).matchAll(
    /(?:\bfrom\s+|\bimport\s*\(?\s*)["'`]([^"'`\s]+)["'`]/g,
  );
  return Array.from(
    found,
    ([, target]) => target.startsWith(".") ? posix.join(posix.dirname(file), target) : target,
  );
}

function faultsOf(sources) {
  const faults = [];
  const finished = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) return faults.push(`cycle: ${[...path, file].join(" → ")}`);
    if (finished.has(file) || !sources.has(file)) return;
    const isBeforeIo = roomOf(file) < ROOMS.indexOf("io");
    const code = withoutComments(sources.get(file));
    if (roomOf(file) < 0) faults.push(`${file} is in no room`);
    if (isBeforeIo && file !== MAY_USE_DENO && /\bDeno\./.test(code)) {
      faults.push(`${file} uses Deno`);
    }
    if (isBeforeIo && /\bimport\s*\(\s*[^"\s]/.test(code)) faults.push(`${file} hides an import`);
    for (const target of importsOf(file, code)) {
      if (target.startsWith("node:") ? isBeforeIo : roomOf(target) > roomOf(file)) {
        faults.push(`${file} imports ${target}`);
      }
      visit(target, [...path, file]);
    }
    finished.add(file);
  };
  for (const file of sources.keys()) visit(file, []);
  return faults;
}

Deno.test("imports run one way and in no cycle, and only io and what follows it touch the system", () => {
  assert.deepEqual(faultsOf(SOURCES), []);
});

Deno.test("each kind of fault in the layers is seen", () => {
  for (
    const [line, fault] of [
      ['import "../io/npy.ts";', /imports io\/npy/],
      ['await import("../io/npy.ts");', /imports io\/npy/],
      ["await import(name);", /hides an import/],
      ['export { x } from "node:fs";', /imports node:fs/],
      ['import type {\n  Pattern,\n} from "./pattern.ts";', /cycle/],
      ['Deno.readTextFile("x");', /uses Deno/],
    ]
  ) {
    const sources = new Map(SOURCES).set("sparse/limits.ts", line);
    assert.match(faultsOf(sources).join(), fault);
  }
});

Deno.test("the manual lists every room, no two files share a name, and each feature's first file names the others", () => {
  const files = [...SOURCES.keys()];
  assert.deepEqual([...new Set(files.map((file) => file.split("/")[0]))].sort(), ROOMS.toSorted());
  assert.equal(new Set(files.map((file) => posix.basename(file))).size, files.length);
  const starts = files.filter((file) => /^\/\/.*Start here/.test(SOURCES.get(file)));
  assert.ok(starts.length >= 6);
  for (const start of starts) {
    const words = SOURCES.get(start).split("\n\n")[0].split(/\W+/);
    const others = files.filter((file) => file !== start && roomOf(file) === roomOf(start));
    assert.deepEqual(others.filter((file) => !words.includes(posix.basename(file, ".ts"))), []);
  }
});
