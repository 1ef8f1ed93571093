// Users' text stays text, in HTML, in scripts and in Plotly's own markup.

/** Text for HTML. The dollar sign is escaped too, because MathJax would take it for a formula. */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"'$]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** JSON that cannot end the script element that it stands in. */
export function scriptJson(value: unknown): string {
  return JSON.stringify(value).replaceAll("<", "\\u003c");
}

/** The attributes whose strings Plotly shows, and would parse for tags, entities and formulas. */
const SHOWN = /^(text|name|title|label|labels|prefix|suffix|ticktext|hovertext|values|x|y)$/;

/** A plain copy of a Plotly specification in which every label is escaped. */
export function escapeLabels(value: unknown, key = ""): unknown {
  if (typeof value === "string") {
    return SHOWN.test(key) ? escapeHtml(value).replaceAll("\n", "<br>") : value;
  }
  if (Array.isArray(value) || ArrayBuffer.isView(value)) {
    return Array.from(value as ArrayLike<unknown>, (item) => escapeLabels(item, key));
  }
  if (value instanceof Date) return value.toJSON();
  if (typeof value !== "object" || value === null) return value;
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return Object.fromEntries(entries.map(([name, item]) => [name, escapeLabels(item, name)]));
}
