// A figure as SVG or PNG.

import { Buffer } from "node:buffer";
import { findChromium, openPage } from "./browser.ts";
import { scriptJson } from "./escape.ts";
import { plotlyScript } from "./plotly.ts";

/** The file of a Plotly figure, with `scale` pixels for each of its own. */
export async function imageOf(
  figure: { layout?: Record<string, unknown> },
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
  const { width, height } = figure.layout ?? {};
  const { dom, messages } = await openPage(
    chromium,
    `<!doctype html><meta charset="utf-8"><body>${await plotlyScript()}
<script type="module">
const url = await Plotly.toImage(${scriptJson(figure)}, ${
      scriptJson({ format, width, height, scale })
    });
document.body.replaceChildren(Object.assign(document.createElement("output"), { textContent: url }));
</script>`,
  );
  const [, data] = /<body><output>data:[^,]*,([^<]+)</.exec(dom) ?? [];
  if (!data) {
    throw new Error(`The browser could not draw the figure as ${name}. ${messages.join("\n")}`);
  }
  return format === "png" ? Buffer.from(data, "base64") : Buffer.from(decodeURIComponent(data));
}
