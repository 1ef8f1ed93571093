// Symmetric schedules in which each line knows all that came before it.

import { newIntegers } from "../../base/numeric/allocate.ts";
import { degreesOf, sidesOf, widestRow } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { LineSchedule, NEVER, unsolved } from "../../paper/schedule.ts";
import { Buckets } from "./buckets.ts";

/**
 * The lines of a symmetric schedule as if one at a time, less those left with no work. Lines that do
 * not cross cannot tell who was first, so each comes just one step after the last that it waits for.
 */
export function lineByLine(pattern: Pattern, order: Int32Array): LineSchedule {
  const { rowStarts, columnIndices } = pattern;
  const lineSteps = unsolved(pattern, true);
  let length = 0;
  for (const line of order) {
    let step = 0, hasWork = false;
    for (let e = rowStarts[line]; e < rowStarts[line + 1]; e++) {
      const other = lineSteps[columnIndices[e]];
      if (other === NEVER) hasWork = true;
      else if (other >= step) step = other + 1;
    }
    if (!hasWork) continue;
    lineSteps[line] = step;
    length = Math.max(length, step + 1);
  }
  return new LineSchedule(pattern, true, lineSteps, length);
}

/** The lines of a symmetric pattern, always taking one that lacks the fewest entries. */
export function fewestFirst(pattern: Pattern): Int32Array {
  const { shape: [n], rowStarts, columnIndices } = pattern;
  const degrees = degreesOf(sidesOf(pattern, true));
  const buckets = new Buckets(n, widestRow(pattern));
  for (let line = n - 1; line >= 0; line--) buckets.add(line, degrees[line]);
  const taken = new Uint8Array(n);
  const order = newIntegers(n);
  for (let k = 0, key = 0; k < n; k++) {
    while (buckets.peek(key) < 0) key++;
    const line = order[k] = buckets.peek(key);
    buckets.remove(line);
    taken[line] = 1;
    for (let e = rowStarts[line]; e < rowStarts[line + 1]; e++) {
      if (!taken[columnIndices[e]]) key = Math.min(key, buckets.shift(columnIndices[e], -1));
    }
  }
  buckets.free();
  return order;
}

/**
 * The lines of a symmetric pattern in breadth-first order from a shortest one, unless one would then lack
 * more than `most` entries. On a mesh this is a single front, however the lines are numbered.
 */
export function inOneFront(pattern: Pattern, most: number): Int32Array | undefined {
  const { shape: [n], rowStarts, columnIndices } = pattern;
  const degrees = degreesOf(sidesOf(pattern, true));
  const [order, places] = [newIntegers(n), newIntegers(n).fill(n)];
  let root = 0;
  for (let line = 1; line < n; line++) if (degrees[line] < degrees[root]) root = line;
  for (let head = 0, tail = 0, unseen = 0; head < n; head++) {
    if (head === tail) {
      while (places[root] < n) root = unseen++;
      order[places[root] = tail++] = root;
    }
    let lacking = 0;
    for (let e = rowStarts[order[head]], end = rowStarts[order[head] + 1]; e < end; e++) {
      const other = columnIndices[e];
      if (places[other] === n) order[places[other] = tail++] = other;
      if (places[other] >= head) lacking++;
    }
    if (lacking > most) return undefined;
  }
  return order;
}
