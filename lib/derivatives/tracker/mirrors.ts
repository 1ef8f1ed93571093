// Rows that share their entries or their errors: through symmetry, or through peeling.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { relative } from "../../base/numeric/vectors.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import { indicesAbove, rowNorms } from "../../engine/verify/row_norms.ts";
import type { Call } from "./call.ts";
import { type Draft, failing, read, rowMarks, wholeReader, withCause, withRows } from "./draft.ts";

/** Rows that have been cured by their own outputs are read so for two more calls. Mirrors and peeling then get a new try. */
const DIRECT_CALLS = 4;

/** Reads failing rows from their own outputs, if they had entries from other rows. */
export async function readDirectly(call: Call, draft: Draft): Promise<Draft> {
  const { guess, guess: { readers, directCalls }, causes } = draft;
  const rows = failing(call, draft).filter((i) => call.isExact || causes.get(i) === "kink");
  if (rows.length === 0 || !(await wholeReader(guess)).mixesRows) return draft;
  const reader = await readers.of(rowMarks(readers.pattern, rows), true);
  const { at } = draft.reading;
  const work = (): ReturnType<typeof read> => read(call, guess, reader, draft.values, at);
  // A new try is free, since the direct reading is what the last calls took.
  const again = withRows(draft, await (directCalls === 1 ? call.unpaid(work) : work()), rows);
  const goal = call.goals(guess);
  if (rows.some((i) => again.errors[i] > goal(i))) return again;
  return { ...again, guess: { ...guess, directCalls: DIRECT_CALLS } };
}

/**
 * Gives an entry and its mirror one value: that of the row whose error is surely the smaller. No error
 * is trusted below `least`, so of two good rows the smaller wins. What a row loses is added to its error.
 */
export function joinMirrors(draft: Draft, least: number, tolerance: number): Draft {
  const { pattern, pattern: { rowStarts, columnIndices } } = draft.guess.readers;
  const [mirrors, values] = [columnPositions(pattern), draft.values.slice()];
  const sizes = rowNorms(pattern, values);
  const bounds = sizes.map((size, i) =>
    draft.errors[i] < 1 ? Math.max(draft.errors[i], least) * size : Infinity
  );
  const changes = newDoubles(values.length);
  for (let i = 0; i < sizes.length; i++) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1] && columnIndices[e] < i; e++) {
      const [kept, other] = bounds[i] <= bounds[columnIndices[e]]
        ? [e, mirrors[e]]
        : [mirrors[e], e];
      changes[other] = values[kept] - values[other];
      values[other] = values[kept];
    }
  }
  const moved = rowNorms(pattern, changes);
  const errors = draft.errors.map((error, i) => Math.max(error, relative(moved[i], sizes[i])));
  const spoilt = indicesAbove(errors, tolerance).filter((i) => draft.errors[i] <= tolerance);
  return withCause({ ...draft, values, errors }, spoilt, "mixing");
}
