// Coordinates to compressed rows, by counting sorts alone.

import { free, newDoubles, newIntegers } from "../numeric/allocate.ts";
import { checkArray, checkInteger } from "../validate.ts";
import { checkEntryCount } from "./limits.ts";

/** Compressed rows with rising, distinct columns in each. */
export interface Compressed {
  starts: Int32Array;
  columns: Int32Array;
  values?: Float64Array;
}

/** Refuses an index that is not an integer below `size`. */
export function checkIndices(name: string, indices: ArrayLike<number>, size: number): void {
  checkArray(name, indices);
  for (let k = 0; k < indices.length; k++) {
    const index = indices[k];
    if (!(Number.isInteger(index) && index >= 0 && index < size)) {
      checkInteger(`The 0-based index ${name}[${k}]`, index, 0, size - 1);
    }
  }
}

/** Where the items of each key start, once they are sorted by key. */
export function bucketStarts(keys: ArrayLike<number>, size: number): Int32Array {
  const starts = newIntegers(size + 1);
  for (let k = 0; k < keys.length; k++) starts[keys[k] + 1]++;
  for (let i = 0; i < size; i++) starts[i + 1] += starts[i];
  return starts;
}

/** The positions of `keys` by rising key. Equal keys keep their order, or that of `within`. */
export function sortByKey(keys: ArrayLike<number>, size: number, within?: Int32Array): Int32Array {
  const next = bucketStarts(keys, size);
  const order = newIntegers(keys.length);
  for (let k = 0; k < keys.length; k++) {
    const item = within ? within[k] : k;
    order[next[keys[item]]++] = item;
  }
  free(next);
  return order;
}

/** The row of each entry of compressed rows. */
export function expandRows(starts: ArrayLike<number>): Int32Array {
  const rows = newIntegers(starts[starts.length - 1]);
  for (let i = 0; i + 1 < starts.length; i++) {
    for (let e = starts[i]; e < starts[i + 1]; e++) rows[e] = i;
  }
  return rows;
}

function isSorted(major: ArrayLike<number>, minor: ArrayLike<number>): boolean {
  for (let k = 1; k < major.length; k++) {
    if (major[k] < major[k - 1] || (major[k] === major[k - 1] && minor[k] < minor[k - 1])) {
      return false;
    }
  }
  return true;
}

/** Checks and sorts coordinates, and merges repeats by adding their values. */
export function compress(
  [m, n]: readonly [number, number],
  rows: ArrayLike<number>,
  columns: ArrayLike<number>,
  values?: ArrayLike<number>,
): Compressed {
  checkIndices("rows", rows, m);
  checkArray("columns", columns, checkEntryCount(rows.length));
  checkIndices("columns", columns, n);
  const order = isSorted(rows, columns)
    ? undefined
    : sortByKey(rows, m, isSorted(columns, rows) ? undefined : sortByKey(columns, n));
  const starts = bucketStarts(rows, m);
  const kept = newIntegers(rows.length);
  const sums = values && newDoubles(rows.length);
  let count = 0;
  for (let i = 0, k = 0; i < m; i++) {
    const end = starts[i + 1];
    for (let previous = -1; k < end; k++) {
      const item = order ? order[k] : k;
      if (columns[item] !== previous) {
        if (sums) sums[count] = values[item];
        kept[count++] = previous = columns[item];
      } else if (sums) sums[count - 1] += values[item];
    }
    starts[i + 1] = count;
  }
  return count === rows.length
    ? { starts, columns: kept, values: sums }
    : { starts, columns: kept.slice(0, count), values: sums?.slice(0, count) };
}
