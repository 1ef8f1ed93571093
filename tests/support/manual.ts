// The pages of the manual, and the programs on them.
//
// A block of code continues the last program of its language on the page, unless it begins with an
// import or is a shell's. A block of text right after it is what it prints. A block that is marked
// `ignore` is not run: it installs something, runs the tests, or needs a cluster.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { findPython } from "../../tools/programs.ts";
import { ROOT, run } from "./files.ts";

export const PAGES = new Map(
  [
    "README.md",
    "python/README.md",
    ...readdirSync(`${ROOT}docs`, { recursive: true }).map((name) => `docs/${name}`),
  ].filter((name) => name.endsWith(".md")).sort()
    .map((name) => [name, readFileSync(ROOT + name, "utf8")]),
);

/** The programs of a page, in the order of their first blocks. */
export function programsOf(page) {
  const programs = [];
  for (
    const [, language, code, output] of page.matchAll(
      /^```(ts|js|python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?/gms,
    )
  ) {
    const isNew = language === "sh" || /^(import|from) /.test(code);
    if (isNew) programs.push({ language, code: "" });
    const program = programs.findLast((each) => each.language === language);
    program.code += `${code}\n`;
    if (output) program.output = (program.output ?? "") + output;
  }
  return programs;
}

/** The modules that some programs need of a Python, or nothing if they need none. */
export function pythonModules(programs) {
  const code = programs.filter(({ language }) => language === "python").map(({ code }) => code);
  const imports = [...code.join("").matchAll(/^(?:import ([\w., ]+)|from (\w+))/gm)];
  const names = imports.flatMap(([, list, one]) => (list ?? one).split(","))
    .map((name) => /\w+/.exec(name)[0]);
  return code.length > 0 ? [...new Set([...names, "scipy"])].filter((m) => m !== "sparsepeel") : [];
}

/** A Python in which some modules are installed. Looking for them is far quicker than importing them. */
export const pythonWith = (modules) =>
  findPython(`importlib.util as u; assert all(map(u.find_spec, ${JSON.stringify(modules)}))`);

/** Runs a program in a folder, as one who has installed the packages would. */
export function runProgram({ language, code }, folder, python) {
  const file = `${folder}/example.${{ python: "py" }[language] ?? language}`;
  const [deno, config] = [Deno.execPath(), `--config=${ROOT}deno.json`];
  const commands = `set -e
    npx() { shift; "${deno}" run -qA "${ROOT}cli.ts" "$@"; }
    deno() { (cd "${ROOT}" && "${deno}" "$@"); }
    python() { "${python}" "$@"; }\n`;
  writeFileSync(
    file,
    (language === "sh" ? commands : "") + code.replaceAll("@sparsepeel/sparsepeel", "sparsepeel"),
  );
  const [program, ...args] = { python: [python], sh: ["bash"] }[language] ??
    [deno, "run", "-qA", config];
  const env = { NO_COLOR: "1", PYTHONPATH: `${ROOT}python`, SPARSEPEEL_RUNTIME: deno };
  return run(program, [...args, file], { cwd: folder, env });
}

const NUMBER = /-?\d+(?:\.\d+)?(?:e[-+]?\d+)?/g;

/** Whether a program has printed what a page says. Other machines may give a figure that is 5% off, or an error such as 3e-9 that is ten times off. */
export function isSameOutput(found, shown) {
  const words = (text) => text.replace(NUMBER, "#").replace(/\s+/g, " ").trim();
  const numbers = found.match(NUMBER) ?? [];
  return words(found) === words(shown) && (shown.match(NUMBER) ?? []).every((text, k) => {
    const [a, b] = [Number(text), Number(numbers[k])];
    return text.includes("e")
      ? Math.abs(Math.log10(a / b)) <= 1
      : Math.abs(a - b) <= Math.abs(a) / 20;
  });
}
