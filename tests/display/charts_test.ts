import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { chromium } from "playwright-core";
import {
  chart,
  draw,
  Figure,
  gallery,
  lowerBound,
  patterns,
  schedule,
  SparseMatrix,
  trials,
} from "sparsepeel";
import { findChromium, OFFLINE } from "../../lib/display/browser.ts";
import { inFolder, ROOT, run } from "../support/files.ts";
import { assertAtMost, assertBetween } from "../support/oracle.ts";
import { slowTest } from "../support/slow.ts";
import { warningsOf } from "../support/warnings.ts";

Deno.test("zeros on a logarithmic axis are drawn below the rest, and marked", () => {
  const exact = { name: "exact", x: [1, 2], y: [0, 0] };
  for (const others of [[], [{ name: "other", x: [1, 2], y: [1e-9, 1] }]]) {
    const [curve, marks] = chart([exact, ...others], { log: "y" }).spec.data;
    assert.ok(curve.y.every((y) => y > 0 && y < (others[0]?.y[0] ?? 1)));
    assert.deepEqual([marks.text, marks.y, curve.hovertemplate[0]], [
      ["0", "0"],
      curve.y,
      "(%{x}, 0)",
    ]);
  }
  assert.deepEqual(chart([exact]).spec.data.map(({ y }) => y), [[0, 0]]);
});

Deno.test("a band runs from left to right, and up to a blow-up", async () => {
  const results = await trials(
    [100, 10, 1000, 30],
    (n, seed) => n === 30 && seed < 3 ? Infinity : n + seed,
  );
  const [low, high, curve, marks] = results.plot({ log: "xy" }).spec.data;
  for (const { x } of [low, high, curve]) assert.deepEqual(x, [10, 30, 100, 1000]);
  assert.ok(high.y.every(Number.isFinite) && high.y[1] > high.y[3]);
  assert.deepEqual([marks.x, marks.text], [[30], ["∞ in 3 of 10"]]);
});

Deno.test("hovering shows values and whole names, dates stay dates, and nothing is shared", () => {
  const A = SparseMatrix.fromFunction(patterns.banded(9, 3), (i, j) => i === j ? 7.2 : -1e-5);
  const { data: [heat], layout, config } = draw(A).toJSON();
  assert.deepEqual([heat.z[0][0], heat.customdata[0].slice(0, 2)], [0.86, [7.2, -1e-5]]);
  assert.match(heat.hovertemplate, /customdata/);
  assert.deepEqual([layout.hoverlabel.namelength, config.showSendToCloud], [-1, false]);
  const dated = chart([{ name: "a", x: [new Date(0)], y: [1] }]).toJSON();
  assert.deepEqual([dated.data[0].x, dated.layout.xaxis.type], [
    ["1970-01-01T00:00:00.000Z"],
    undefined,
  ]);
  assert.match(
    Deno.inspect(lowerBound(patterns.arrowhead(99))),
    /Products +3\n +Witness +\d+ entries/,
  );
});

Deno.test(
  "a misspelt key gets a warning that names it",
  inFolder(async (folder) => {
    const [, warnings] = await warningsOf(async () => {
      chart([{ name: "a", x: [1], y: [1], colour: "red" }]);
      await new Figure({ data: [], laytout: {} }).save(`${folder}/f.html`, { widht: 3 });
      (await trials([1], () => 1)).plot();
    });
    assert.deepEqual(warnings.map((text) => /"(\w+)"/.exec(text)[1]), [
      "colour",
      "laytout",
      "widht",
    ]);
  }),
);

slowTest(
  "a matrix from a file may be passed on as it is typed",
  inFolder(async (folder) => {
    await Deno.writeTextFile(
      `${folder}/typed.ts`,
      `import { approximate, readMatrix, recover } from "${ROOT}mod.ts";
    const M = await readMatrix("a.mtx");
    console.log((await recover(M, M.pattern)).matrix.norm(), (await approximate(M, M.pattern)).queries);`,
    );
    const { code, err } = await run(Deno.execPath(), [
      "check",
      `--config=${ROOT}deno.json`,
      `${folder}/typed.ts`,
    ]);
    assert.equal(code, 0, err);
  }),
);

slowTest(
  "a saved schedule has no slider",
  { ignore: !findChromium() },
  inFolder(async (folder) => {
    await draw(schedule(patterns.grid2d(6), 3)).save(`${folder}/f.svg`);
    assert.doesNotMatch(readFileSync(`${folder}/f.svg`, "utf8"), /Known after step/);
  }),
);

slowTest(
  "in a browser, figures fit a window of 800 px and one of 1,600 px",
  { ignore: !findChromium(), sanitizeOps: false, sanitizeResources: false },
  inFolder(async (folder) => {
    const title =
      "A long title, which says all that the figure shows, and then goes on to say why that matters. "
        .repeat(2);
    const curves = [1, 2, 3, 4].map((k) => ({
      name: `the curve with the long name number ${k}`,
      x: [1, 2],
      y: [k, 1],
    }));
    const executablePath = (await run("which", [findChromium()])).out.trim();
    const browser = await chromium.launch({ executablePath, args: OFFLINE });
    try {
      const page = await browser.newPage();
      const S = patterns.path(9);
      for (
        const [figure, fills] of [[chart(curves, { title }), true], [draw(S, { title }), false], [
          gallery({ a: S, b: S, c: S, d: S }, { title }),
          true,
        ]]
      ) {
        await figure.save(`${folder}/f.html`);
        await page.goto(`file://${folder}/f.html`);
        for (const width of [800, 1600, 800]) {
          await page.setViewportSize({ width, height: 900 });
          await page.waitForFunction(
            (least) => Math.abs(document.querySelector(".main-svg")?.clientWidth - least) < 20,
            fills ? width - 16 : 600,
          );
          const [frame, ...parts] = await page.$$eval(
            ".main-svg:first-child, .gtitle, .legend, .cartesianlayer",
            (all) => all.map((part) => part.getBoundingClientRect().toJSON()),
          );
          assertAtMost(frame.right, width);
          for (const { left, right, top, bottom } of parts) {
            for (const x of [left, right]) assertBetween(x, frame.left - 1, frame.right + 1);
            for (const y of [top, bottom]) assertBetween(y, frame.top - 1, frame.bottom + 1);
          }
        }
        assert.equal(await page.locator("[data-title^='Share']").count(), 0);
      }
    } finally {
      await browser.close();
    }
  }),
);
