/** Adds `factor` times q numbers of `source` to as many of `target`. */
export function addRow(
  target: Float64Array,
  to: number,
  factor: number,
  source: Float64Array,
  from: number,
  q: number,
): void {
  for (let k = 0; k < q; k++) target[to + k] += factor * source[from + k];
}

/** target += factor·source, for two vectors of one length. */
export function addScaled(target: Float64Array, factor: number, source: Float64Array): void {
  addRow(target, 0, factor, source, 0, target.length);
}
