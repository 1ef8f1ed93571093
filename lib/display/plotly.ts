// Where plotly.js comes from. It needs a browser, so it is only ever passed on as text.

import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";

/** Keep this the version that is imported below. */
const VERSION = "4.3.1";

/** The first version in which text imports need no flag. */
const LEAST_DENO = "2.8";

/** For a stored output that is opened in a browser which has never been sent the bundle. */
export const PLOTLY_URL =
  `https://cdn.jsdelivr.net/npm/plotly.js-dist-min@${VERSION}/plotly.min.js`;

export async function plotlySource(): Promise<string> {
  // Node cannot import text, and Deno needs no permission to.
  if (!("Deno" in globalThis)) {
    return await readFile(
      createRequire(import.meta.url).resolve("plotly.js-dist-min/plotly.min.js"),
      "utf8",
    );
  }
  // deno-lint-ignore no-import-prefix
  const { default: source } = await import("npm:plotly.js-dist-min@4.3.1/plotly.min.js", {
    with: { type: "text" },
  }).catch((cause: Error) => {
    throw new Error(
      `plotly.js could not be loaded. Figures need Deno ${LEAST_DENO} or later, which can import text (${cause.message})`,
      { cause },
    );
  });
  return String(source);
}

/** The whole bundle as a script element, for pages that work offline. */
export async function plotlyScript(): Promise<string> {
  return `<script>${(await plotlySource()).replace(/<(?=\/script|!--)/gi, "\\x3c")}</script>`;
}
