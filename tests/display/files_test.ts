import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import {
  chart,
  ComplexMatrix,
  draw,
  gaussianSketch,
  mask,
  patterns,
  recover,
  SparseMatrix,
} from "sparsepeel";
import { findChromium } from "../../lib/display/browser.ts";
import { inFolder, namesIn, ROOT, run } from "../support/files.ts";

const figure = chart([{ name: "<b>café</b> 100%", x: [1, 2, 3], y: [4, 4, 5] }], {
  title: "Squares",
});

Deno.test(
  "a figure is saved as real SVG and PNG, and its labels stay text",
  { ignore: !findChromium() },
  inFolder(async (folder) => {
    await figure.save(`${folder}/f.svg`);
    await figure.save(`${folder}/f.PNG`);
    assert.match(
      readFileSync(`${folder}/f.svg`, "utf8"),
      /^<svg .*>&#60;b&#62;café&#60;\/b&#62; 100%<.*<\/svg>$/s,
    );
    const png = readFileSync(`${folder}/f.PNG`);
    assert.deepEqual([png.toString("latin1", 1, 4), png.readUInt32BE(16)], ["PNG", 3 * 820]);
  }),
);

Deno.test(
  "HTML is never written under another name, and a missing browser is named",
  inFolder(async (folder) => {
    await assert.rejects(figure.save(`${folder}/f.pdf`), /Cannot save a figure as .pdf/);
    const script =
      `import { Figure } from "${ROOT}mod.ts"; await new Figure({ data: [] }).save("f.png")`;
    const { err } = await run(Deno.execPath(), ["eval", script], {
      cwd: folder,
      env: { CHROMIUM: "absent" },
    });
    assert.match(err, /as PNG needs Chromium/);
    assert.deepEqual(namesIn(folder), []);
  }),
);

Deno.test("axes of integers have whole ticks", () => {
  const { xaxis, yaxis } = figure.spec.layout;
  assert.deepEqual([xaxis.dtick, yaxis.dtick, draw(patterns.diagonal(3)).spec.layout.xaxis.dtick], [
    1,
    1,
    1,
  ]);
  const logarithmic = chart([{ name: "", x: [1, 4], y: [0.5, 1] }], { log: "x" }).spec.layout;
  assert.ok(logarithmic.xaxis.tickvals.every(Number.isInteger) && !logarithmic.yaxis.dtick);
});

Deno.test("sketches, products and complex results draw themselves", async () => {
  const shown = (subject) => subject[Symbol.for("Jupyter.display")]();
  const cells = (subject) => shown(subject)["application/vnd.plotly.v1+json"].data[0].z;
  const part = (value) => new SparseMatrix(patterns.diagonal(2), [value, value]);
  const Z = mask(gaussianSketch(2, 3), [0]);
  assert.deepEqual(cells(Z)[0], [null, null, null]);
  assert.ok(Math.abs(cells(part(2).matmat(Z))[1][2] - 2 * Z.get(1, 2)) < 1e-5);
  const result = await recover(new ComplexMatrix(part(3), part(4)), patterns.diagonal(2));
  assert.deepEqual(cells(result.matrix), [[5, null], [null, 5]]);
  assert.match(shown(result)["text/html"], /<table>.*Complex matrix.*Products/);
});

Deno.test(
  "a notebook whose Deno cannot import plotly.js says so in the figure's place",
  inFolder(async (folder) => {
    const [bundle] = /npm:plotly[^"]*/.exec(readFileSync(`${ROOT}lib/display/plotly.ts`, "utf8"));
    await Deno.writeTextFile(
      `${folder}/map.json`,
      JSON.stringify({ imports: { [bundle]: "./gone.js" } }),
    );
    await Deno.writeTextFile(
      `${folder}/cell.js`,
      `Deno.env.set("CHROMIUM", "none");
      const { draw, patterns } = await import(${JSON.stringify(`${ROOT}mod.ts`)});
      const kernel = Object.create(Deno, { jupyter: { value: { broadcast: async () => {} } } });
      Object.defineProperty(globalThis, "Deno", { value: kernel });
      console.log((await draw(patterns.diagonal(3))[Symbol.for("Jupyter.display")]())["text/html"]);`,
    );
    const flags = ["-qA", "--no-config", `--import-map=${folder}/map.json`];
    const { out, err } = await run(Deno.execPath(), ["run", ...flags, `${folder}/cell.js`]);
    assert.match(out, /Figures need Deno 2\.8 or later/, err);
  }),
);
