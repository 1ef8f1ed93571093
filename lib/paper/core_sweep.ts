// The one peeling loop behind degeneracy, cores and lower bounds.

import { free, newIntegers } from "../base/numeric/allocate.ts";
import { degreesOf, type Lines } from "../base/sparse/lines.ts";

/** The size of a sub-pattern. With symmetry, an entry and its mirror count once. */
export interface CoreSize {
  rows: number;
  columns: number;
  entries: number;
}

/** What a sweep saw. */
export interface Sweep {
  /** The non-empty core that each level leaves, by rising level. */
  cores: (CoreSize & { level: number })[];
  /** The least level that leaves nothing. */
  level: number;
  /** The level at which each line went. */
  levels: Int32Array;
}

/** A threshold that rises with the level of a sweep. */
export const RISING = -1;

/** The entries of a pattern, with an entry and its mirror counted once if it has one side. */
export function distinctEntries(sides: Lines[]): number {
  const { count, starts, crossing } = sides[0];
  if (sides.length === 2) return crossing.length;
  let total = 0;
  for (let i = 0; i < count; i++) {
    for (let e = starts[i]; e < starts[i + 1] && crossing[e] <= i; e++) total++;
  }
  return total;
}

/** Lowers the degrees of the lines that cross one, and queues those that fall to `threshold`. */
export function release(
  { starts, crossing, base, crossBase }: Lines,
  line: number,
  degrees: Int32Array,
  threshold: number,
  queue: Int32Array,
  tail: number,
): number {
  for (let e = starts[line - base], end = starts[line - base + 1]; e < end; e++) {
    const other = crossBase + crossing[e];

    if (--degrees[other] === threshold) queue[tail++] = other;
  }
  return tail;
}

/**
 * Sorts a wave of lines by one scan of `marks`, if it is large enough to repay that. Their entries
 * are then read in the order of memory. All its lines must have the same mark, and none has −2.
 */
export function sortWave(wave: Int32Array, marks: Int32Array): void {
  if (64 * wave.length < marks.length) return;
  const mark = marks[wave[0]];
  for (let k = 0; k < wave.length; k++) marks[wave[k]] = -2;
  for (let k = 0, line = 0; k < wave.length; line++) {
    if (marks[line] === -2) marks[wave[k++] = line] = mark;
  }
}

/**
 * Peels at level 0, then at each higher level that peels anything, until nothing is left. Each side
 * has a fixed threshold or a RISING one. A rising line is scanned at no more levels than it has
 * entries, so the whole sweep is O(nnz + m + n).
 */
export function sweep(sides: Lines[], thresholds: number[]): Sweep {
  const degrees = degreesOf(sides);
  const levels = newIntegers(degrees.length).fill(-1);
  const queue = newIntegers(degrees.length);
  const alive = newIntegers(degrees.length);
  for (let line = 0; line < alive.length; line++) alive[line] = line;
  const last = sides.length - 1;
  const rowCount = sides[0].count;
  const cores: Sweep["cores"] = [];
  let [aliveCount, rows, columns] = [alive.length, rowCount, sides[last].count];
  let entries = distinctEntries(sides);
  for (let level = 0;;) {
    const rowLimit = thresholds[0] === RISING ? level : thresholds[0];
    const columnLimit = thresholds[last] === RISING ? level : thresholds[last];
    let tail = 0;
    for (let k = 0; k < aliveCount; k++) {
      const line = alive[k];
      if (degrees[line] <= (line < rowCount ? rowLimit : columnLimit)) queue[tail++] = line;
    }
    for (let head = 0; head < tail;) {
      if (head > 0 && tail - head > 64) sortWave(queue.subarray(head, tail), levels);
      for (const end = tail; head < end; head++) {
        const line = queue[head];
        entries -= degrees[line];
        levels[line] = level;
        if (line < rowCount) {
          rows--;
          tail = release(sides[0], line, degrees, columnLimit, queue, tail);
        } else {
          columns--;
          tail = release(sides[1], line, degrees, rowLimit, queue, tail);
        }
      }
    }
    if (entries === 0) {
      free(degrees, queue, alive);
      return { cores, level, levels };
    }
    cores.push({ level, rows, columns: last ? columns : rows, entries });
    let kept = 0;
    level = 2 ** 31 - 1;
    for (let k = 0; k < aliveCount; k++) {
      const line = alive[k];
      if (levels[line] >= 0 || thresholds[line < rowCount ? 0 : 1] !== RISING) continue;
      alive[kept++] = line;
      level = Math.min(level, degrees[line]);
    }
    aliveCount = kept;
  }
}
