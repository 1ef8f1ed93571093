// Static images of a notebook's figures, for viewers that run no scripts.

import { escapeHtml, scriptJson } from "../../lib/display/escape.ts";
import { plotlyScript } from "../../lib/display/plotly.ts";
import { openPage } from "../chromium.ts";

const PLOTLY = "application/vnd.plotly.v1+json";

export interface Notebook {
  cells: {
    source: string[];
    metadata: { picture?: string };
    outputs?: { data?: Record<string, unknown> }[];
  }[];
}

/**
 * Adds a PNG to each figure, and puts it into the figure's HTML too, which GitHub prefers. Returns
 * the images of the cells whose metadata names a `picture`, in base 64.
 */
export async function addStills(
  notebook: Notebook,
  chromium: string,
  scratch: string,
): Promise<[name: string, png: string][]> {
  const figures = notebook.cells.flatMap(({ metadata, outputs = [] }) =>
    outputs.flatMap(({ data }) => data?.[PLOTLY] ? [{ data, picture: metadata.picture }] : [])
  );
  const page = `${scratch}/stills.html`;
  await Deno.writeTextFile(
    page,
    `<!doctype html><meta charset="utf-8"><body>${await plotlyScript()}
<script type="module">
for (const figure of ${scriptJson(figures.map(({ data }) => data[PLOTLY]))}) {
  const { width, height } = figure.layout;
  const png = await Plotly.toImage(figure, { format: "png", width, height });
  document.body.append(Object.assign(document.createElement("output"), { textContent: png }));
}
</script>`,
  );
  const { dom, messages } = await openPage(chromium, page);
  const images = [...dom.matchAll(/<output>data:image\/png;base64,([^<]+)</g)].map(([, png]) =>
    png
  );
  if (images.length !== figures.length) {
    throw new Error(`Drew ${images.length} of ${figures.length} figures\n${messages.join("\n")}`);
  }
  const joined = (text: unknown): string => [text].flat().join("");
  return figures.flatMap(({ data, picture }, k) => {
    const alt = escapeHtml(joined(data["text/plain"]));
    data["image/png"] = images[k];
    data["text/html"] = joined(data["text/html"]).replace(
      /<span class="sparsepeel-still">[^<]*<\/span>/,
      `<img alt="${alt}" src="data:image/png;base64,${images[k]}">`,
    );
    return picture ? [[picture, images[k]] as [string, string]] : [];
  });
}
