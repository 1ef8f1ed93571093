import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { ROOT } from "./support/files.ts";

/** The folders in their order, as the manual's table has them. */
const ROOMS = Array.from(
  readFileSync(`${ROOT}docs/development.md`, "utf8").matchAll(/^\| `lib\/(\w+)`/gm),
  (match) => match[1],
);
const roomOf = (file) => ROOMS.indexOf(file.split("/")[0]);

const SOURCES = new Map(
  readdirSync(`${ROOT}lib`, { recursive: true }).filter((name) => name.endsWith(".ts"))
    .map((name) => [name.replaceAll("\\", "/"), readFileSync(`${ROOT}lib/${name}`, "utf8")]),
);

/** It asks for huge pages where the runtime allows that, and works alike where it does not. */
const MAY_USE_DENO = "base/numeric/allocate.ts";

const mayTouchSystem = (file) => /^(base\/files|display|experiments|shell)\//.test(file);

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
    const isPure = !mayTouchSystem(file);
    const code = withoutComments(sources.get(file));
    if (roomOf(file) < 0) faults.push(`${file} is in no room`);
    if (isPure && file !== MAY_USE_DENO && /\bDeno\./.test(code)) {
      faults.push(`${file} uses Deno`);
    }
    if (isPure && /\bimport\s*\(\s*[^"\s]/.test(code)) faults.push(`${file} hides an import`);
    for (const target of importsOf(file, code)) {
      const isSystem = target.startsWith("node:") || mayTouchSystem(target);
      if ((isPure && isSystem) || roomOf(target) > roomOf(file)) {
        faults.push(`${file} imports ${target}`);
      }
      visit(target, [...path, file]);
    }
    finished.add(file);
  };
  for (const file of sources.keys()) visit(file, []);
  return faults;
}

Deno.test("imports run one way and in no cycle, and the methods do not touch the system", () => {
  assert.deepEqual(faultsOf(SOURCES), []);
});

Deno.test("each kind of fault in the layers is seen", () => {
  for (
    const [line, fault] of [
      ['import "../../shell/io/npy.ts";', /imports shell\/io\/npy/],
      ['await import("../../shell/io/npy.ts");', /imports shell\/io\/npy/],
      ['import "../../paper/schedule.ts";', /imports paper/],
      ['import "../files/atomic.ts";', /imports base\/files/],
      ["await import(name);", /hides an import/],
      ['export { x } from "node:fs";', /imports node:fs/],
      ['import type {\n  Pattern,\n} from "./pattern.ts";', /cycle/],
      ['Deno.readTextFile("x");', /uses Deno/],
    ]
  ) {
    const sources = new Map(SOURCES).set("base/sparse/limits.ts", line);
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
    // A folder inside may be named as a whole.
    const folder = `${posix.dirname(start)}/`;
    const names = files.filter((file) => file !== start && file.startsWith(folder))
      .map((file) => file.slice(folder.length).split(/[/.]/)[0]);
    assert.deepEqual(names.filter((name) => !words.includes(name)), [], start);
  }
});

Deno.test("there are at most twelve folders, paper stands on base alone, and recover knows no derivatives", () => {
  assert.ok(ROOMS.length <= 12);
  assert.deepEqual(ROOMS.slice(0, 2), ["base", "paper"]);
  assert.ok(ROOMS.indexOf("recover") < ROOMS.indexOf("derivatives"));
});

Deno.test("no imports of the Python package form a cycle, not even inside a function", () => {
  const folder = `${ROOT}python/sparsepeel/`;
  const modules = new Map(
    readdirSync(folder).filter((name) => name.endsWith(".py"))
      .map((name) => [name.slice(0, -3), readFileSync(folder + name, "utf8")]),
  );
  const cyclesOf = (sources, name, path = []) =>
    path.includes(name) ? [[...path, name].join(" → ")] : Array.from(
      sources.get(name).matchAll(/^\s*from \.(?:(\w+) import| import (\w+))/gm),
      ([, from, module]) => cyclesOf(sources, from ?? module, [...path, name]),
    ).flat();
  for (const name of modules.keys()) assert.deepEqual(cyclesOf(modules, name), []);
  const hidden = new Map(modules).set("_errors", "def f():\n    from ._held import ask");
  assert.match(cyclesOf(hidden, "_held").join(), /_held → _errors → _held/);
});
