// Figures in a notebook, with no network and no large output. Before its first figure, a kernel sends
// plotly.js in an output that it then blanks. The page keeps the script in its cache for a reload.

import process from "node:process";
import { allowInterrupts } from "../base/operator/pause.ts";
import { escapeHtml, scriptJson } from "./escape.ts";
import type { Figure } from "./figure.ts";
import { imageOf } from "./image.ts";
import { FOLLOW } from "./page_script.ts";
import { PLOTLY_URL, plotlySource } from "./plotly.ts";

type Broadcast = (type: string, content: Record<string, unknown>) => Promise<void>;

/** Reading `Deno.jupyter` throws outside a kernel. */
export function kernelBroadcast(): Broadcast | undefined {
  try {
    return (globalThis as { Deno?: { jupyter: { broadcast: Broadcast } } }).Deno?.jupyter.broadcast;
  } catch {
    return undefined;
  }
}

/** Script for the page: what its figures share. `ready` resolves once plotly.js has run. */
const SHARED = `const shared = window.sparsepeelFigures ??= {};
shared.ready ??= new Promise((resolve) => shared.resolve = resolve);
const cache = (async () => location.host ? await caches.open("sparsepeel") : null)().catch(() => {});
const run = (script) => document.head.append(Object.assign(document.createElement("script"), script));`;

// A kernel's Interrupt is a SIGINT. In a script that signal is left alone, so Ctrl-C ends it.
if (kernelBroadcast()) process.on("SIGINT", allowInterrupts());

let delivery: Promise<string | undefined> | undefined;

async function deliver(broadcast: Broadcast): Promise<void> {
  const html = `<script>{${SHARED}
const text = ${scriptJson(await plotlySource())};
shared.fetched = Promise.resolve();
run({ text });
shared.resolve();
cache.then((kept) => kept?.put("${PLOTLY_URL}", new Response(text))).catch(() => {});
}</script>`;
  const output = { metadata: {}, transient: { display_id: crypto.randomUUID() } };
  await broadcast("display_data", { ...output, data: { "text/html": html } });
  // Time for the front end to run the script.
  await new Promise((resolve) => setTimeout(resolve, 500));
  await broadcast("update_display_data", { ...output, data: { "text/plain": "" } });
}

/** Sends plotly.js to the page, if this kernel has not done so. It gives the reason if that has failed. */
function deliverPlotly(broadcast: Broadcast): Promise<string | undefined> {
  return delivery ??= deliver(broadcast).then(() => undefined, (error: Error) => error.message);
}

/**
 * The output of a notebook cell. Front ends that know Plotly take its JSON. The others take the
 * HTML, whose image or text stands in for the figure until plotly.js has run.
 */
export function figureBundle(
  figure: Figure,
  text = String(figure),
  png?: string,
): Record<string, unknown> {
  const id = `sparsepeel-${crypto.randomUUID()}`;
  const json = figure.toJSON();
  const still = png
    ? `<img style="max-width:100%" alt="${escapeHtml(text)}" src="data:image/png;base64,${png}">`
    : `<span class="sparsepeel-still">${escapeHtml(text)}</span>`;
  // Without these classes, MathJax would take a label between dollar signs for its own.
  const html = `<div id="${id}" class="tex2jax_ignore mathjax_ignore">${still}</div>
<script>{${SHARED}
const place = () => document.getElementById("${id}");
shared.fetched ??= cache.then((kept) => kept?.match("${PLOTLY_URL}")).then(async (kept) => {
  if (kept) run({ text: await kept.text() });
  else await new Promise((onload, onerror) => run({ src: "${PLOTLY_URL}", onload, onerror }));
  shared.resolve();
});
shared.fetched.catch(() => place()?.querySelector(".sparsepeel-still")?.append(
  " (not drawn: plotly.js could not be fetched. Restart the kernel and run a figure, which brings it.)",
));
shared.ready.then(() => {
  place()?.replaceChildren();
  ${FOLLOW}
  if (place()) follow(place(), ${scriptJson(json)});
});
}</script>`;
  return {
    "application/vnd.plotly.v1+json": json,
    "text/html": html,
    "text/plain": text,
    ...png && { "image/png": png },
  };
}

/** The same with plotly.js delivered, and in a kernel that finds a browser, with a PNG for viewers that run no scripts. */
export function showFigure(
  figure: Figure,
  text: string,
): Record<string, unknown> | Promise<Record<string, unknown>> {
  const broadcast = kernelBroadcast();
  if (!broadcast) return figureBundle(figure, text);
  const still = imageOf(figure, "png", 1).then(
    (bytes) => bytes.toString("base64"),
    () => undefined,
  );
  return Promise.all([still, deliverPlotly(broadcast)]).then(([png, fault]) =>
    figureBundle(figure, fault ? `${text}\n${fault}` : text, png)
  );
}
