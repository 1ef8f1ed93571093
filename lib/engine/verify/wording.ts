/** A size for a message, to two digits. */
export function figure(x: number): string {
  return x.toExponential(1);
}

/** "row 3", or "rows 3, 8, 9, 20, 21, … (77 in all)". */
export function listed(noun: string, indices: readonly number[], plural = `${noun}s`): string {
  const more = indices.length > 5 ? `, … (${indices.length} in all)` : "";
  return `${indices.length > 1 ? plural : noun} ${indices.slice(0, 5).join(", ")}${more}`;
}
