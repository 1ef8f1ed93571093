import { extname } from "node:path";
import { writeWhole } from "../base/files/atomic.ts";
import { pathOf } from "../base/files/paths.ts";
import { shown, warnOfUnknown } from "../base/validate.ts";
import { escapeHtml, escapeLabels, scriptJson } from "./escape.ts";
import { imageOf } from "./image.ts";
import { FOLLOW } from "./page_script.ts";
import { plotlyScript } from "./plotly.ts";

/** The traces and the layout of a figure, in Plotly's terms. */
export interface FigureSpec {
  /** The traces. */
  data: Record<string, unknown>[];
  /** The layout. */
  layout?: Record<string, unknown>;
}

/** So many pixels for each of the screen make a PNG of about 300 dots an inch on a page. */
const PRINT_SCALE = 3;

const LAYOUT = {
  width: 760,
  height: 460,
  font: { family: "Helvetica, Arial, sans-serif", size: 13, color: "#222" },
  paper_bgcolor: "#fff",
  plot_bgcolor: "#fff",
  hoverlabel: { namelength: -1 },
  margin: { l: 70, r: 30, t: 60, b: 60 },
};

/**
 * A Plotly figure. At the end of a notebook cell it draws itself. Its labels are plain text: tags
 * are shown as they are written, and only a line break has an effect.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * const figure = new Figure({ data: [{ y: [1, 4, 9] }], layout: { title: { text: "Squares" } } });
 * assert.equal(String(figure), "Figure: Squares");
 * ```
 */
export class Figure {
  /** The traces and the layout, with the labels as they were given. */
  readonly spec: Required<FigureSpec>;

  /** Takes any Plotly traces and layout. */
  constructor(spec: FigureSpec) {
    if (!Array.isArray(spec?.data)) {
      throw new TypeError(`A figure needs { data: [traces], layout }, but got ${shown(spec)}`);
    }
    warnOfUnknown("a figure", spec, ["data", "layout"]);
    const autosize = spec.layout?.width === undefined;
    this.spec = { data: spec.data, layout: { ...LAYOUT, autosize, ...spec.layout } };
  }

  /** What Plotly is given. With `autosize`, the width is that of the cell, and the layout's is for files alone. */
  toJSON(): FigureSpec & { config: Record<string, unknown> } {
    const { data, layout: { width, ...layout } } = escapeLabels(this.spec) as Required<FigureSpec>;
    const config = { displaylogo: false, showSendToCloud: false, responsive: true };
    return { data, layout: layout.autosize ? layout : { ...layout, width }, config };
  }

  /** One line, for places that show no pictures. */
  toString(): string {
    const title = this.spec.layout.title as { text?: string } | undefined;
    return `Figure: ${title?.text ?? "untitled"}`;
  }

  /** A whole page with plotly.js inside, so that it works offline. */
  async toHtml(): Promise<string> {
    return `<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><title>${escapeHtml(String(this))}</title></head>
<body>
<div id="figure"></div>
${await plotlyScript()}
<script>${FOLLOW}
follow(document.getElementById("figure"), ${scriptJson(this)});</script>
</body>
</html>
`;
  }

  /**
   * Writes the figure as SVG, PNG or {@link Figure.toHtml}, as the name ends, whole or not at all.
   * SVG and PNG need Chromium, Chrome or Edge. A name with no ending gets HTML.
   */
  async save(path: string | URL, ...unused: unknown[]): Promise<void> {
    for (const options of unused) {
      if (typeof options === "object") warnOfUnknown("save", options, []);
    }
    const file = pathOf(path);
    const format = extname(file).slice(1).toLowerCase();
    if (format === "svg" || format === "png") {
      return await writeWhole(file, [
        await imageOf(this, format, format === "png" ? PRINT_SCALE : 1),
      ]);
    }
    if (!["html", "htm", ""].includes(format)) {
      throw new RangeError(
        `Cannot save a figure as .${format}. End the name in .svg, .png or .html`,
      );
    }
    await writeWhole(file, [new TextEncoder().encode(await this.toHtml())]);
  }
}
