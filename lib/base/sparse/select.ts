import { newIntegers } from "../numeric/allocate.ts";
import { adoptPattern, type Pattern } from "./pattern.ts";

/** The entries of a pattern that pass a test. It gets the row, the column and the number of each. */
export function selectEntries(
  { shape, rowStarts, columnIndices }: Pattern,
  test: (i: number, j: number, e: number) => boolean,
): Pattern {
  const starts = newIntegers(rowStarts.length), columns = newIntegers(columnIndices.length);
  let count = 0;
  for (let i = 0; i < shape[0]; i++) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      if (test(i, columnIndices[e], e)) columns[count++] = columnIndices[e];
    }
    starts[i + 1] = count;
  }
  return adoptPattern(shape, starts, columns.slice(0, count));
}
