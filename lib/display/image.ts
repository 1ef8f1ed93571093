// A figure as SVG or PNG.

import { Buffer } from "node:buffer";
import { findChromium, openPage } from "./browser.ts";
import { scriptJson } from "./escape.ts";
import { FITTED } from "./page_script.ts";
import { plotlyScript } from "./plotly.ts";

/** The file of a Plotly figure, with `scale` pixels for each of its own. */
export async function imageOf(
  figure: { spec: { layout: Record<string, unknown> }; toJSON(): object },
  format: "svg" | "png",
  scale: number,
): Promise<Buffer> {
  const name = format.toUpperCase();
  const chromium = findChromium();
  if (!chromium) {
    throw new Error(
      `Drawing a figure as ${name} needs Chromium, Chrome or Edge, and none was found. ` +
        "Install one, or set CHROMIUM to its path, or save the figure as .html",
    );
  }
  const { dom, messages } = await openPage(
    chromium,
    `<!doctype html><meta charset="utf-8"><body>${await plotlyScript()}
<script type="module">
${FITTED}
const figure = fitted(${scriptJson(figure)}, ${Number(figure.spec.layout.width)});
// Nothing can be moved in a file.
const { sliders, updatemenus, ...layout } = figure.layout;
const size = { width: layout.width, height: layout.height, scale: ${scale} };
const url = await Plotly.toImage({ ...figure, layout }, { format: "${format}", ...size });
document.body.replaceChildren(Object.assign(document.createElement("output"), { textContent: url }));
</script>`,
  );
  const [, data] = /<body><output>data:[^,]*,([^<]+)</.exec(dom) ?? [];
  if (!data) {
    throw new Error(`The browser could not draw the figure as ${name}. ${messages.join("\n")}`);
  }
  return format === "png" ? Buffer.from(data, "base64") : Buffer.from(decodeURIComponent(data));
}
