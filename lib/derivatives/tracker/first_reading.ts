// The ordinary reading of a call, and what makes sure that the guess has done it no harm.

import { distance, finiteOrZero, firstNonFinite } from "../../base/numeric/vectors.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import type { Call } from "./call.ts";
import { staleRows } from "./constants.ts";
import {
  type Draft,
  draftOf,
  failing,
  isNewlyZero,
  read,
  rowMarks,
  wholeReader,
  withCause,
  withRows,
} from "./draft.ts";
import type { Guess } from "./guess.ts";
import { Reading } from "./reading.ts";

/** Reads the entries that vary. A row that the check finds off is read whole, if any of it was taken on trust. */
export async function readVarying(call: Call, guess: Guess): Promise<Draft> {
  const { point } = call;
  const { readers, readers: { pattern, pattern: { rowStarts } } } = guess;
  const whole = await wholeReader(guess);
  const reader = guess.account >= 0 && guess.reader || whole;
  const reading = await read(call, guess, reader, guess.entries.values);
  const off = staleRows(call, guess, reading);

  // The function may have a state of its own, which has changed since its value was remembered.
  const goal = call.goals(guess);
  if (point.isRemembered && off.some((i) => !(reading.misfit(i) <= goal(i)))) {
    const remembered = point.value!;
    const value = await call.unpaid(() => point.evaluate());
    if (distance(value, remembered) !== 0) return await readVarying(call, guess);
  }

  const stale = reader === whole
    ? []
    : off.filter((i) =>
      reader.measures.subarray(rowStarts[i], rowStarts[i + 1]).includes(0) ||
      (reader.mixesRows && !(reading.misfit(i) <= goal(i)))
    );
  if (stale.length === 0) return draftOf(guess, reading);
  const values = reading.values.slice();
  await (await readers.part(rowMarks(pattern, stale), whole)).read(reading.at, values, []);
  return draftOf(guess, new Reading(call, guess, values, reading.at, reading.check));
}

function undefinedRows({ residuals }: Reading): number[] {
  if (firstNonFinite(residuals) < 0) return [];
  return indicesWhere(residuals.length, (i) => !Number.isFinite(residuals[i]));
}

/** Where the function is not finite a step from x, the variables go the other way. What is not finite then either becomes 0. */
export async function turnAtEdges(call: Call, first: Draft): Promise<Draft> {
  let [draft, rows] = [first, undefinedRows(first.reading)];
  if (rows.length === 0) return draft;
  if (!call.isExact) {
    const { pattern } = draft.reading;
    const turned = draft.guess.turned?.slice() ?? new Uint8Array(pattern.shape[1]);
    const culprits = rows.flatMap((i) => {
      const variables = [...pattern.row(i)];
      const own = variables.filter((_, k) =>
        !Number.isFinite(draft.values[pattern.rowStarts[i] + k])
      );
      return own.length > 0 ? own : variables;
    });
    for (const j of new Set(culprits)) turned[j] ^= 1;
    const guess = { ...draft.guess, turned: turned.includes(1) ? turned : undefined };
    draft = draftOf(
      guess,
      await read(call, guess, await wholeReader(guess), finiteOrZero(draft.values)),
    );
    rows = undefinedRows(draft.reading);
    // A turn that has not helped is not kept.
    if (rows.length > 0) draft = { ...draft, guess: { ...guess, turned: undefined } };
  }
  return withCause({ ...draft, values: finiteOrZero(draft.values) }, rows, "undefined");
}

/** Reads all the entries afresh, under a guess that has changed. */
export async function readAll(call: Call, guess: Guess, like: Float64Array): Promise<Draft> {
  const reading = await read(call, guess, await wholeReader(guess), like);
  return await turnAtEdges(call, draftOf(guess, reading));
}

/** A tuned increment may be lost in rounding, which the check cannot see. So where a row has become zero, the tuning is dropped. */
export async function untuneIfLost(call: Call, draft: Draft): Promise<Draft> {
  const { guess, guess: { tuning, suspects, stationary }, reading: { sizes } } = draft;
  const isLost = (i: number): boolean =>
    isNewlyZero(draft, i) && !suspects.has(i) && !stationary.includes(i);
  if (!tuning || !sizes.some((_, i) => isLost(i))) return draft;
  return await readAll(call, { ...guess, tuning: undefined }, draft.values);
}

/** Rows that have begun to fail under an inherited tuning get one reading with the usual increments, and keep the better one. */
export async function readUntuned(call: Call, draft: Draft, last: Guess): Promise<Draft> {
  const rows = failing(call, draft).filter((i) => !last.suspects.has(i));
  if (!last.tuning || rows.length === 0) return draft;
  const { guess, guess: { readers } } = draft;
  const reader = await readers.part(rowMarks(readers.pattern, rows), await wholeReader(guess));
  const plain = await read(call, { ...guess, tuning: undefined }, reader, draft.values);
  return { ...withRows(draft, plain, rows), reading: draft.reading };
}
