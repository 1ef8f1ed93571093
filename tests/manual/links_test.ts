import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { ROOT } from "../support/files.ts";
import { PAGES } from "../support/manual.ts";

const withoutCode = (page) => page.replace(/^```[^]*?^```$/gm, "");

/** The anchors that a site such as GitHub gives to the headings of a page. */
const anchorsOf = (page) =>
  Array.from(
    withoutCode(page).matchAll(/^#+ (.*)/gm),
    ([, title]) => title.toLowerCase().replace(/[^\p{L}\p{N}_ -]/gu, "").replaceAll(" ", "-"),
  );

/** Where the links of a text lead within the project, as a path and an anchor. */
function linksOf(name, text) {
  return Array.from(withoutCode(text).matchAll(/\]\(([^)\s]+)\)/g), ([, target]) => target)
    .filter((target) => !/^https?:/.test(target)).map((target) => {
      const [path, anchor] = target.split("#");
      return [path ? posix.join(posix.dirname(name), path) : name, anchor];
    });
}

const isBroken = ([path, anchor]) =>
  !existsSync(ROOT + path) ||
  (anchor !== undefined && !anchorsOf(PAGES.get(path)).includes(anchor));

const filesIn = (folder, ending) =>
  readdirSync(ROOT + folder, { recursive: true }).filter((name) => name.endsWith(ending))
    .map((name) => [`${folder}/${name}`, readFileSync(`${ROOT}${folder}/${name}`, "utf8")]);

Deno.test("no link of the manual or the notebooks is broken", () => {
  const notebooks = filesIn("notebooks", ".ipynb").map(([name, text]) => [
    name,
    JSON.parse(text).cells.flatMap((cell) => cell.cell_type === "markdown" ? cell.source : []).join(
      "",
    ),
  ]);
  for (const [name, text] of [...PAGES, ...notebooks]) {
    assert.deepEqual(linksOf(name, text).filter(isBroken), [], name);
  }
  const wrong = "[a](gone.md) [b](../README.md#gone) [c](../README.md#install)";
  assert.equal(linksOf("docs/README.md", wrong).filter(isBroken).length, 2);
});

Deno.test("the pages that the code names exist, and the index leads to every page", () => {
  for (const [name, text] of [...filesIn("lib", ".ts"), ...filesIn("python", ".py")]) {
    for (const [path] of text.matchAll(/docs\/[\w/-]+\.md/g)) assert.ok(PAGES.has(path), name);
  }
  const listed = linksOf("docs/README.md", PAGES.get("docs/README.md")).map(([path]) => path);
  assert.deepEqual(
    [...PAGES.keys()].filter((name) => !name.endsWith("README.md") && !listed.includes(name)),
    [],
  );
});

Deno.test("the page on trouble has every typed error, and quotes messages as the code has them", () => {
  const page = PAGES.get("docs/troubleshooting.md");
  const sources = [...filesIn("lib", ".ts"), ...filesIn("python/sparsepeel", ".py")]
    .map(([, text]) => text).join("\n");
  const exported = ["mod.ts", "core.ts", "python/sparsepeel/__init__.py"]
    .flatMap((file) => readFileSync(ROOT + file, "utf8").match(/\b[A-Z]\w+Error\b/g) ?? []);
  assert.ok(exported.length > 8);
  for (const error of exported) assert.ok(page.includes(`\`${error}\``), error);

  // Long messages are joined from several strings.
  const code = sources.replace(/["'`] \+\s+["'`]|"\s+f?"/g, "");
  const quotes = Array.from(page.matchAll(/“(.*?)”/gs), ([, quote]) => quote.replace(/\s+/g, " "));
  assert.ok(quotes.length > 40);
  assert.deepEqual(
    quotes.flatMap((quote) => quote.split("…")).filter((part) => !code.includes(part.trim())),
    [],
  );
});

Deno.test("the map of the paper names headings that its notebooks have", () => {
  const links = [...PAGES.get("docs/paper.md").matchAll(/\[\d: (.*?)\]\(\.\.\/(.*?)\)/g)];
  assert.ok(links.length > 20);
  for (const [, heading, path] of links) {
    assert.ok(readFileSync(ROOT + path, "utf8").includes(`# ${heading}\\n`), heading);
  }
});
