/** Rows of cells as text, with the columns aligned. */
export function alignedText(rows: readonly (readonly (string | number)[])[]): string {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach((cell, k) => widths[k] = Math.max(widths[k] ?? 0, String(cell).length));
  }
  return rows
    .map((row) => row.map((cell, k) => String(cell).padEnd(widths[k])).join("  ").trimEnd())
    .join("\n");
}
