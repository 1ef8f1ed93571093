import assert from "node:assert/strict";
import {
  approximate,
  chart,
  draw,
  Figure,
  gallery,
  Pattern,
  patterns,
  recover,
  schedule,
  SparseMatrix,
  trials,
} from "sparsepeel";
import { PLOTLY_URL, plotlyScript } from "../../lib/display/plotly.ts";
import { findChromium, openPage } from "../../lib/display/browser.ts";
import { firstWorking } from "../../tools/programs.ts";
import { inFolder, namesIn, ROOT, run } from "../support/files.ts";
import { assertAtMost } from "../support/oracle.ts";
import { slowTest } from "../support/slow.ts";

const PLOTLY = "application/vnd.plotly.v1+json";
const output = (subject) => subject[Symbol.for("Jupyter.display")]();
const chromium = findChromium();
const HOSTILE = `</script><script>console.error("ran")</script><b>&amp;</b> <!-- $x$ "'`;

Deno.test("patterns, matrices and schedules draw their entries", () => {
  const A = SparseMatrix.fromCoordinates([2, 3], [0, 0, 1], [0, 2, 2], [5, -7, 1]);
  const z = (subject) => output(subject)[PLOTLY].data[0].z;
  assert.deepEqual(z(A.pattern), [[1, null, 1], [null, null, 1]]);
  assert.deepEqual(z(A), [[5, null, -7], [null, null, 1]]);
  assert.deepEqual(z(schedule(A.pattern, 1)), [[2, null, 2], [null, null, 1]]);
  assert.equal(output(schedule(A.pattern, 1))[PLOTLY].layout.sliders[0].steps.length, 3);
  assert.deepEqual(Object.keys(output(A)), [PLOTLY, "text/html", "text/plain"]);
  assert.equal(Deno.inspect(A), "SparseMatrix 2×3, 3 entries, norm 8.66");
  assert.deepEqual(z(schedule(Pattern.fromCoordinates([0, 0], [], []), 0)), []);
});

Deno.test("a million rows give a small output that keeps the largest entry", () => {
  const A = SparseMatrix.random(patterns.path(1e6));
  A.values[777] = -9;
  for (const subject of [A, A.pattern, schedule(A.pattern, 1)]) {
    assertAtMost(JSON.stringify(output(subject)).length, 250_000);
    assertAtMost(Deno.inspect(subject).length, 100);
  }
  assert.equal(output(A)[PLOTLY].data[0].z[0][0], -9);
});

Deno.test("plans and results show a summary table", async () => {
  const A = SparseMatrix.random(patterns.arrowhead(100));
  for (const result of [await recover(A, A.pattern), await approximate(A, A.pattern)]) {
    for (const subject of [result, result.plan]) {
      assert.match(
        output(subject)["text/html"],
        new RegExp(`Products</td><td[^>]*>${result.queries} `),
      );
      assert.match(Deno.inspect(subject), /Lower bound +3/);
    }
  }
});

Deno.test("trials give medians and quantile bands, and a method keeps its colour", async () => {
  const outcome = await trials(
    [1, 2],
    (x, seed) => ({ paper: x * seed, late: x > 1 ? 5 : undefined }),
    { seeds: 11 },
  );
  const { paper, late } = outcome.series;
  assert.deepEqual([paper.low.map(Math.round), paper.y, paper.high, late.x], [[1, 2], [5, 10], [
    9,
    18,
  ], [2]]);
  const colorOf = (figure) => figure.spec.data.find(({ name }) => name === "paper").line.color;
  assert.equal(colorOf(outcome.plot()), colorOf(chart([late, { ...late, name: "auto" }, paper])));
  await assert.rejects(trials([1], () => NaN), /trial at 1 with seed 0 gave NaN/);
});

Deno.test("curves and faint entries can be told apart, and heat maps can share a scale", () => {
  const [x, y] = [[1, 2], [3, 4]];
  const names = ["auto", "auto, symmetric", "star", "one", "other", "structured"];
  const curves = chart([
    ...names.map((name) => ({ name, x, y })),
    ...["upper", ""].map((name) => ({ name, x, y, style: "theory" })),
  ]).spec.data;
  assert.equal(new Set(curves.slice(0, 6).map(({ line }) => line.color)).size, 6);
  assert.ok(curves[6].line.dash !== curves[7].line.dash && !curves[7].showlegend);
  const A = SparseMatrix.fromFunction(
    patterns.arrowhead(9).union(patterns.banded(9, 5)),
    (i, j) => i * j ? 1 : 0.02,
  );
  assert.match(draw(A).spec.data[0].colorbar.title.text, /log/);
  assert.equal(draw(A, { limit: 7 }).spec.data[0].zmin, -7);
});

Deno.test("a label cannot leave the notebook's HTML", () => {
  const html = output(draw(patterns.path(3), { title: HOSTILE }))["text/html"];
  assert.deepEqual([html.match(/<\/?script|<b>|<!--/g)], [["<script", "</script"]]);
});

slowTest(
  "saved figures draw offline, with their labels as text",
  { ignore: !chromium },
  inFolder(async (folder) => {
    const series = [HOSTILE, "auto"].map((name) => ({ name, x: [1, 2, 3], y: [1, 4, 9] }));
    const asText = HOSTILE.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
    for (
      const [figure, trace, count, labels] of [
        [chart(series, { title: HOSTILE, x: HOSTILE }), /class="trace scatter/g, 2, 3],
        [draw(schedule(patterns.grid2d(6), 3), { title: HOSTILE }), /class="hm"><image/g, 1, 1],
        [
          gallery({ [HOSTILE]: patterns.path(4), b: patterns.path(400) }),
          /class="hm"><image/g,
          2,
          1,
        ],
        [new Figure({ data: [{ type: "bar", x: [HOSTILE], y: [1] }] }), /class="trace bars/g, 1, 1],
      ]
    ) {
      await figure.save(`${folder}/figure.html`);
      const { dom, messages } = await openPage(
        chromium,
        await Deno.readTextFile(`${folder}/figure.html`),
      );
      const drawn = dom.slice(dom.indexOf('<div id="figure"'), dom.indexOf("<script>"));
      assert.deepEqual(messages, []);
      assert.equal(drawn.match(trace).length, count);
      assert.equal(drawn.split(`>${asText}</text>`).length - 1, labels);
    }
    await Deno.writeTextFile(`${folder}/bad.html`, "<script>console.error('seen')</script>");
    assert.match(
      (await openPage(chromium, await Deno.readTextFile(`${folder}/bad.html`))).messages[0],
      /seen/,
    );
  }),
);

Deno.test(
  "on a terminal the progress bar updates in place",
  { ignore: !firstWorking(["script"], ["--version"]) },
  inFolder(async (folder) => {
    await Deno.writeTextFile(
      `${folder}/slow.ts`,
      `import { trials } from ${JSON.stringify(`${ROOT}mod.ts`)};
    await trials([1], () => new Promise((done) => setTimeout(done, 220, 1)), { seeds: 3 });`,
    );
    const command = `"${Deno.execPath()}" run -q "${folder}/slow.ts"`;
    const { out } = await run("script", ["-qec", command, "/dev/null"]);
    assert.match(out, /^\rTrials █+░+ 1\/3[^\n]*\rTrials █+ 3\/3/);
    assert.equal((await run("sh", ["-c", command])).err, "");
  }),
);

Deno.test("the notebooks are stored small, run, and with a still of each figure", () => {
  const names = namesIn(`${ROOT}notebooks`).filter((name) => name.endsWith(".ipynb"));
  assert.equal(names.length, 8);
  for (const name of names) {
    const path = `${ROOT}notebooks/${name}`;
    assertAtMost(Deno.statSync(path).size, 2.5e6, name);
    const cells = JSON.parse(Deno.readTextFileSync(path)).cells.filter((cell) =>
      cell.cell_type === "code"
    );
    assert.deepEqual(cells.map((cell) => cell.execution_count), cells.map((_, k) => k + 1), name);
    const figures = cells.flatMap((cell) => cell.outputs).filter(({ data }) => data?.[PLOTLY]);
    assert.ok(figures.length > 0 && figures.every(({ data }) => data["image/png"]), name);
  }
});

slowTest(
  "a notebook's HTML draws the figure where no Plotly extension does",
  { ignore: !chromium },
  inFolder(async (folder) => {
    // The bundle that the page would fetch stands beside it.
    await Deno.writeTextFile(
      `${folder}/plotly.js`,
      (await plotlyScript()).slice("<script>".length, -"</script>".length),
    );
    const cells = [1, 2].map((n) =>
      output(patterns.path(5 * n))["text/html"].replaceAll(PLOTLY_URL, `file://${folder}/plotly.js`)
    );
    const { dom, messages } = await openPage(
      chromium,
      `<!doctype html><meta charset="utf-8">${cells.join("")}`,
    );
    assert.deepEqual([
      messages,
      dom.match(/class="hm"><image/g).length,
      dom.includes('<span class="sparsepeel-still'),
    ], [[], 2, false]);
  }),
);
