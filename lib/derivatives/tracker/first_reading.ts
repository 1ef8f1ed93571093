// The ordinary reading of a call, and what makes sure that the guess has done it no harm.

import { distance, finiteOrZero, firstNonFinite } from "../../base/numeric/vectors.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import type { Call } from "./call.ts";
import { staleRows } from "./constants.ts";
import {
  type Draft,
  draftOf,
  failing,
  isLost,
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

/** A row that has become zero fails if any of its variables is tuned, since that increment may have been lost. */
export function doubtZeros(draft: Draft): Draft {
  const { guess: { tuning }, reading: { pattern } } = draft;
  if (!tuning) return draft;
  const isDoubtful = (i: number): boolean =>
    isNewlyZero(draft, i) && pattern.row(i).some((j) => tuning.bends[j] > 0);
  return { ...draft, errors: draft.errors.map((error, i) => isDoubtful(i) ? 1 : error) };
}

/**
 * Rows that fail under tuned increments are read again as a new tracker would read them. A variable
 * then loses its tuning unless some row needs it.
 */
export async function readAsNew(call: Call, draft: Draft, mayRepair: boolean): Promise<Draft> {
  const { guess, guess: { tuning, readers, readers: { pattern } } } = draft;
  if (!tuning) return draft;
  const [all, goal] = [failing(call, draft), call.goals(guess)];
  const rows = all.filter((i) =>
    tuning.isSecondOrder || pattern.row(i).some((j) => tuning.bends[j] > 0)
  );
  // A row that was suspect in the last call has been compared then.
  if (rows.every((i) => !mayRepair && guess.suspects.has(i))) return draft;
  const plain = { ...guess, tuning: undefined };
  // The other failing rows join in, so that one reading holds all that are to be examined.
  const reader = await readers.part(rowMarks(pattern, all), await wholeReader(guess));
  const reading = await read(call, plain, reader, draft.values);
  const fails = (i: number): boolean => reading.error(i) > goal(i) || isLost(draft, reading, i);
  const isFound = (i: number): boolean => draft.reading.sizes[i] === 0 && reading.sizes[i] > 0;
  const needy = indicesWhere(
    pattern.shape[0],
    (i) => fails(i) && !isFound(i) && draft.causes.get(i) !== "stationary",
  );
  const bends = tuning.bends.slice();
  for (const i of rows) for (const j of pattern.row(i)) bends[j] = 0;
  for (const i of needy) for (const j of pattern.row(i)) bends[j] = tuning.bends[j];
  // In debt, a tuning that has to be read twice in each call must cure more rows than it leaves.
  const isUseless = needy.length <= (call.balance < 0 ? 2 * all.length : 0);
  const next = isUseless ? plain : { ...guess, tuning: { ...tuning, bends } };
  return { ...withRows(draft, reading, all), guess: next };
}
