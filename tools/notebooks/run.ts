// Runs the notebooks through Jupyter and the Deno kernel: `deno task notebooks [--write] [NAME…]`.
// With --write it stores their outputs, with a static image of each figure.

import { Buffer } from "node:buffer";
import { join } from "node:path";
import { writeWhole } from "../../lib/base/files/atomic.ts";
import { findChromium } from "../../lib/display/browser.ts";
import { findPython } from "../programs.ts";
import { writeKernel } from "./kernel.ts";

interface Notebook {
  cells: {
    source: string[];
    /** The figure of a cell with a `picture` goes into the manual under that name. */
    metadata: { picture?: string };
    outputs?: { data?: Record<string, string> }[];
  }[];
}

const FOLDER = join(import.meta.dirname!, "../../notebooks");
/** Viewers on the web give up on notebooks that are much larger. */
const MOST_BYTES = 2_500_000;

function quit(message: string): never {
  console.error(`error: ${message}`);
  Deno.exit(1);
}

const python = findPython("nbclient") ??
  quit(
    "Jupyter's nbclient is missing. Get it with `pip install nbclient` or " +
      "`apt-get install python3-nbclient`, or set PYTHON to an interpreter that has it.",
  );
const isWriting = Deno.args.includes("--write");
if (isWriting && !findChromium()) {
  quit("--write needs Chromium for the images. Install it, or set CHROMIUM.");
}
const wanted = Deno.args.filter((arg) => arg !== "--write");
const names = [...Deno.readDirSync(FOLDER)].map(({ name }) => name).sort().filter((name) =>
  name.endsWith(".ipynb") && (wanted.length === 0 || wanted.some((part) => name.includes(part)))
);
if (names.length === 0) quit(`No notebook matches ${wanted.join(", ")}`);

async function store(
  name: string,
  executed: string,
): Promise<void> {
  const notebook: Notebook = JSON.parse(await Deno.readTextFile(executed));

  // `deno fmt --check` accepts a cell only if it ends with a line break, which `deno fmt` removes.
  for (const { source } of notebook.cells) {
    if (source.length > 0) source.push(source.pop()!.replace(/\n?$/, "\n"));
  }
  // Unindented outputs keep a heat map from taking a line for each cell.
  const bytes = Buffer.from(`${JSON.stringify(notebook, null, 1).replace(/\n {9,}/g, "")}\n`);
  if (bytes.length >= MOST_BYTES) throw new Error(`${name} would take ${bytes.length} bytes`);
  await writeWhole(join(FOLDER, name), [bytes]);
  for (const { metadata: { picture }, outputs = [] } of notebook.cells) {
    const png = outputs.find(({ data }) => data?.["image/png"])?.data?.["image/png"];
    if (!picture || !png) continue;
    await writeWhole(join(FOLDER, "../docs/images", `${picture}.png`), [
      Buffer.from(png, "base64"),
    ]);
  }
}

const scratch = await Deno.makeTempDir({ prefix: "sparsepeel-notebooks-" });
try {
  await writeKernel(scratch);
  for (const name of names) {
    const start = performance.now();
    const executed = join(scratch, name);
    const { success } = await new Deno.Command(python, {
      args: [join(import.meta.dirname!, "execute.py"), join(FOLDER, name), executed],
      // Drawing the images takes most of the time, so a run that keeps nothing goes without.
      env: { JUPYTER_PATH: scratch, NO_COLOR: "1", ...!isWriting && { CHROMIUM: "none" } },
    }).spawn().status;
    const seconds = ((performance.now() - start) / 1000).toFixed(0);
    console.log(`${name}: ${success ? "ok" : "FAILED"} (${seconds} s)`);
    if (!success) Deno.exitCode = 1;
    else if (isWriting) await store(name, executed);
  }
} finally {
  await Deno.remove(scratch, { recursive: true });
}
