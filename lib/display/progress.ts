import process from "node:process";
import type { Progress } from "../base/operator/query_runner.ts";
import { escapeHtml } from "./escape.ts";
import { kernelBroadcast } from "./notebook.ts";

const WIDTH = 24;

/**
 * A callback for `onProgress` that draws a bar and updates it in place, in a notebook or on a
 * terminal. It stays silent for work that ends at once, and where errors go to a file or a pipe.
 *
 * @example
 * ```ts
 * import { patterns, recover, SparseMatrix } from "sparsepeel";
 * const A = SparseMatrix.random(patterns.grid2d(10));
 * await recover(A, A.pattern, { onProgress: progressBar("Products") });
 * ```
 */
export function progressBar(label = "Progress"): (progress: Progress) => Promise<void> {
  const broadcast = kernelBroadcast();
  const transient = { display_id: crypto.randomUUID() };
  let drawn = performance.now();
  let isShown = false;
  return async ({ done, total }) => {
    const isLast = done >= total;
    if (performance.now() - drawn < 200 && !(isLast && isShown)) return;
    drawn = performance.now();
    const filled = isLast ? WIDTH : Math.max(0, Math.floor(WIDTH * done / total));
    const count = `${done}/${total}`;
    const text = `${label.replace(/\p{Cc}/gu, " ")} ${
      "█".repeat(filled).padEnd(WIDTH, "░")
    } ${count}`;
    const type = isShown ? "update_display_data" : "display_data";
    isShown = true;
    if (broadcast) {
      const bar = `<progress value="${filled}" max="${WIDTH}"></progress>`;
      const html = `<div>${escapeHtml(label)} ${bar} ${escapeHtml(count)}</div>`;
      await broadcast(type, {
        data: { "text/plain": text, "text/html": html },
        metadata: {},
        transient,
      });
    } else if (process.stderr.isTTY) process.stderr.write(`\r${text}\x1b[K${isLast ? "\n" : ""}`);
  };
}
