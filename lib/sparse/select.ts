import { Pattern } from "./pattern.ts";

/** The entries of a pattern that pass a test. It gets the row, the column and the number of each. */
export function selectEntries(
  pattern: Pattern,
  test: (i: number, j: number, e: number) => boolean,
): Pattern {
  const { rows, columns } = pattern.toCoordinates();
  const stays = (_: number, e: number): boolean => test(rows[e], columns[e], e);
  return Pattern.fromCoordinates(pattern.shape, rows.filter(stays), columns.filter(stays));
}
