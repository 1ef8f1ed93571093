// Trials as CSV and as LaTeX. The user's text stays text in both.

import { plain } from "../display/summary_rows.ts";
import type { Value } from "./design.ts";

type Cell = Value | undefined;

function csvCell(cell: Cell): string {
  if (typeof cell !== "string") return String(cell ?? "");
  // A spreadsheet would run such a text as a formula.
  const text = /^[=+\-@\t\r]/.test(cell) ? `'${cell}` : cell;
  return /[",\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function csvOf(rows: Cell[][]): string {
  return rows.map((row) => `${row.map(csvCell).join(",")}\n`).join("");
}

const LATEX_NAMES: Record<string, string> = {
  "\\": "backslash",
  "~": "asciitilde",
  "^": "asciicircum",
  "<": "less",
  ">": "greater",
  "|": "bar",
};

function latexText(text: string): string {
  return text.replace(/\s+/g, " ").replace(
    /[\\~^<>|&%$#_{}]/g,
    (character) =>
      character in LATEX_NAMES ? `\\text${LATEX_NAMES[character]}{}` : `\\${character}`,
  )
    // The end of the row before would take these for its own argument.
    .replace(/^(?= ?[[*])/, "{}");
}

/** A measure is given to three digits, and a parameter as it is. */
function latexCell(cell: Cell, isMeasure: boolean): string {
  if (typeof cell !== "number") return cell === undefined ? "--" : latexText(String(cell));
  const text = (isMeasure ? plain(cell) : String(cell)).replace("Infinity", "\\infty").replace(
    /e\+?(-?\d+)/,
    " \\times 10^{$1}",
  );
  return /^[\d.]+$/.test(text) ? text : `$${text}$`;
}

/** A booktabs table, whose first `parameters` columns are not rounded. */
export function latexOf([head, ...rows]: Cell[][], parameters: number, note: string): string {
  const line = (row: Cell[]): string =>
    `${row.map((cell, k) => latexCell(cell, k >= parameters)).join(" & ")} \\\\`;
  const columns = head.map((_, k) => rows.some((row) => typeof row[k] === "string") ? "l" : "r");
  return [
    `\\begin{tabular}{${columns.join("")}}`,
    "\\toprule",
    line(head),
    "\\midrule",
    ...rows.map(line),
    "\\bottomrule",
    ...note ? [`\\multicolumn{${head.length}}{l}{${latexText(note)}} \\\\`] : [],
    "\\end{tabular}\n",
  ].join("\n");
}
