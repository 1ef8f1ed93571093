// Symmetric schedules with one line a step, in which each line knows all that came before it.

import { newIntegers } from "../numeric/allocate.ts";
import { degreesOf, sidesOf, widestRow } from "../sparse/lines.ts";
import type { Pattern } from "../sparse/pattern.ts";
import { Buckets } from "./buckets.ts";
import { LineSchedule, NEVER, unsolved } from "./schedule.ts";

/** The lines of a symmetric schedule in its order, one at a time, less those left with no work. */
export function lineByLine(pattern: Pattern, order: Int32Array): LineSchedule {
  const { rowStarts, columnIndices } = pattern;
  const lineSteps = unsolved(pattern, true);
  let length = 0;
  for (const line of order) {
    let e = rowStarts[line];
    while (e < rowStarts[line + 1] && lineSteps[columnIndices[e]] !== NEVER) e++;
    if (e < rowStarts[line + 1]) lineSteps[line] = length++;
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
