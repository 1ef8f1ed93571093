// Opens a page in headless Chromium, with no network. Plotly can draw only in a browser.

import { execFile, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";

const ON_THE_PATH = ["chromium", "chromium-browser", "google-chrome", "microsoft-edge"];
/** Where macOS and Windows keep browsers, which are not on the PATH there. */
const INSTALLED = [
  "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
  "C:/Program Files/Google/Chrome/Application/chrome.exe",
  "C:/Program Files (x86)/Microsoft/Edge/Application/msedge.exe",
];
/** A page takes a second or two. After so many milliseconds the browser is taken to hang. */
const TIME_LIMIT = 120_000;

/** The browser that CHROMIUM names, if it is set, or else the first that is found. */
export function findChromium(): string | undefined {
  const runs = (name: string): boolean => spawnSync(name, ["--version"]).status === 0;
  const chosen = process.env.CHROMIUM;
  if (chosen) return existsSync(chosen) || runs(chosen) ? chosen : undefined;
  return ON_THE_PATH.find(runs) ?? INSTALLED.find((path) => existsSync(path));
}

/** Flags under which no name or address resolves, but for this machine's own. */
export const OFFLINE = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

/** The document once its scripts have run, and the messages that they wrote to the console. */
export async function openPage(
  chromium: string,
  html: string,
): Promise<{ dom: string; messages: string[] }> {
  const folder = await mkdtemp(join(tmpdir(), "sparsepeel-chromium-"));
  try {
    const page = join(folder, "page.html");
    await writeFile(page, html);
    const { stdout, stderr } = await promisify(execFile)(chromium, [
      "--headless",
      ...OFFLINE,
      // Chromium refuses to start as root with its sandbox on.
      ...process.getuid?.() === 0 ? ["--no-sandbox"] : [],
      `--user-data-dir=${join(folder, "profile")}`,
      "--enable-logging=stderr",
      "--virtual-time-budget=60000",
      "--dump-dom",
      pathToFileURL(page).href,
    ], { timeout: TIME_LIMIT, maxBuffer: Infinity });
    return {
      dom: stdout,
      messages: stderr.split("\n").filter((line) => line.includes(":CONSOLE")),
    };
  } finally {
    await rm(folder, { recursive: true, force: true }).catch(() => {});
  }
}
