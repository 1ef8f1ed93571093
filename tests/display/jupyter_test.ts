import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { chromium } from "playwright-core";
import { findChromium, OFFLINE } from "../../lib/display/browser.ts";
import { writeKernel } from "../../tools/notebooks/kernel.ts";
import { findPython } from "../../tools/programs.ts";
import { inFolder, namesIn, ROOT, run } from "../support/files.ts";
import { assertAtMost } from "../support/oracle.ts";
import { slowTest } from "../support/slow.ts";

const [python, browserName] = [findPython("jupyterlab"), findChromium()];

/** Runs some work with a Jupyter server on loopback, which it gets the address and the token of. */
async function withServer(folder, work) {
  await writeKernel(folder);
  const runtime = `${folder}/runtime`;
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const { port } = probe.addr;
  probe.close();
  const server = new Deno.Command(python, {
    args: [
      "-m",
      "jupyterlab",
      "--expose-app-in-browser",
      "--LabApp.news_url=None",
      "--no-browser",
      "--allow-root",
      "--ip=127.0.0.1",
      `--port=${port}`,
    ],
    cwd: folder,
    env: {
      JUPYTER_PATH: folder,
      JUPYTER_RUNTIME_DIR: runtime,
      JUPYTER_CONFIG_DIR: folder,
      JUPYTER_DATA_DIR: folder,
    },
    stdout: "null",
    stderr: "null",
  }).spawn();
  try {
    for (let waited = 0; waited < 300; waited++) {
      await new Promise((resolve) => setTimeout(resolve, 200));
      const name = existsSync(runtime) && namesIn(runtime).find((x) => x.endsWith("-open.html"));
      if (name) {
        return await work(
          JSON.parse(readFileSync(`${runtime}/${name.replace("-open.html", ".json")}`)),
        );
      }
    }
    assert.fail("Jupyter did not start");
  } finally {
    server.kill();
    await server.status;
  }
}

const FIGURE = "application/vnd.plotly.v1+json";
const outputsOf = (notebook) => notebook.cells.flatMap((cell) => cell.outputs ?? []);

// All of them take some minutes, so that is left to ALL_NOTEBOOKS=1.
const NAMES = namesIn(`${ROOT}notebooks`).filter((name) => name.endsWith(".ipynb")).sort()
  .slice(0, Deno.env.get("ALL_NOTEBOOKS") ? undefined : 1);

for (const name of NAMES) {
  slowTest(
    `Run All draws every figure of ${name} in JupyterLab with no network, and keeps a PNG of each`,
    { ignore: !python || !browserName, sanitizeOps: false, sanitizeResources: false },
    inFolder(async (folder) => {
      for (const part of ["lib", "mod.ts", "core.ts", "deno.json", "deno.lock", "notebooks"]) {
        cpSync(`${ROOT}${part}`, `${folder}/${part}`, { recursive: true });
      }
      const path = `${folder}/notebooks/${name}`;
      const notebook = JSON.parse(readFileSync(path));
      const figures = outputsOf(notebook).filter(({ data }) => data?.[FIGURE]).length + 1;
      const source =
        'import * as all from "../mod.ts"; all.chart([{ name: "", x: [1, 2], y: [1, 2] }], { title: "$\\\\epsilon$ stays" });';
      notebook.cells.push({
        cell_type: "code",
        id: "formula",
        metadata: {},
        execution_count: null,
        outputs: [],
        source,
      });
      for (const cell of notebook.cells) cell.outputs?.splice(0);
      writeFileSync(path, JSON.stringify(notebook));
      assert.ok(figures >= 3);

      await withServer(folder, async ({ url, token }) => {
        const executablePath = (await run("which", [browserName])).out.trim();
        const browser = await chromium.launch({ executablePath, args: OFFLINE });
        try {
          // JupyterLab draws only the cells in view.
          const page = await browser.newPage({ viewport: { width: 1200, height: 16_000 } });
          const blocked = [];
          page.setDefaultTimeout(180_000);
          await page.route((address) => !address.href.startsWith(url), (route) => {
            blocked.push(route.request().url());
            return route.abort();
          });
          const command = (id) =>
            page.evaluate((id) => jupyterapp.commands.execute(id).then(() => {}), id);
          const allDrawn = () =>
            page.waitForFunction(
              (count) =>
                [...document.querySelectorAll(".js-plotly-plot")].filter((plot) =>
                  plot.querySelector(".hm image, .trace.scatter path")
                ).length === count,
              figures,
            );
          await page.goto(`${url}lab/tree/notebooks/${name}?token=${token}`);
          await page.waitForFunction(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'",
          );
          await command("notebook:run-all-cells");
          assert.deepEqual(
            await page.locator("[data-mime-type$='jupyter.error']").allTextContents(),
            [],
          );
          await allDrawn();
          for (const width of [800, 1600]) {
            await page.setViewportSize({ width, height: 16_000 });
            await page.waitForFunction(() =>
              [...document.querySelectorAll(".js-plotly-plot")].every((plot) =>
                plot.querySelector("svg").getBoundingClientRect().right <=
                  plot.closest(".jp-OutputArea-output").getBoundingClientRect().right
              )
            );
          }
          assert.equal(await page.locator(".gtitle").last().textContent(), "$\\epsilon$ stays");
          await command("docmanager:save");
          const saved = outputsOf(JSON.parse(readFileSync(path)));
          assert.deepEqual(saved.filter((output) => output.output_type === "error"), []);
          assert.equal(saved.filter(({ data }) => data?.["image/png"]).length, figures);
          assertAtMost(statSync(path).size, 3e6);
          await page.reload();
          await allDrawn();
          assert.deepEqual(blocked, []);
        } finally {
          await browser.close();
        }
      });
    }),
  );
}
