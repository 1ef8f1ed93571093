// Spare colours and splits see only some of what lies outside the pattern. A random check sees it all.

import type { ColoredSketch } from "./colored_sketch.ts";
import type { SketchEstimate } from "./estimate_entries.ts";

/** A row's check may be so many times its expected square before that means anything. */
const LUCK = 50;

/**
 * The squared mass outside the pattern that the spare colours show, and the squared error that is
 * hidden from them: where a row's check is far larger than they explain, mass sits on its own colours.
 * That is added to the errors of the row.
 */
export function outsideMass(
  sketch: ColoredSketch,
  { values, errors }: SketchEstimate,
  check?: { z: Float64Array; y: Float64Array },
): { seen: number; hidden: number } {
  const { width, probes, unit, pattern: { shape: [m], rowStarts, columnIndices } } = sketch;
  const [row, spare] = [new Float64Array(width), new Float64Array(probes.length)];
  let [seen, hidden] = [0, 0];
  for (let i = 0; i < m; i++) {
    if (sketch.isRead[i]) continue;
    const entries = rowStarts[i + 1] - rowStarts[i];
    sketch.spare(i, sketch.row(i, row), spare);
    let [mass, residual] = [0, check ? check.y[i] / unit : 0];
    for (let p = 0; p < probes.length; p++) {
      mass += spare[p] * (probes[p].block.count - entries) / probes.length;
    }
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      mass += errors[e] ** 2 || 0;
      if (check) residual -= values[e] * check.z[columnIndices[e]];
    }
    seen += mass;
    // A few spare colours can all be quiet by chance.
    const luck = LUCK * Math.max(1, (6 / Math.max(1, width - entries * probes.length)) ** 3);
    const unseen = Math.max(0, residual * residual - luck * mass) / 2;
    hidden += unseen;
    for (let e = rowStarts[i]; unseen > 0 && e < rowStarts[i + 1]; e++) {
      errors[e] = Math.hypot(errors[e], Math.sqrt(unseen / entries));
    }
  }
  return { seen, hidden };
}
