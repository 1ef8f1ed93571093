// Rows that depend on variables outside the pattern: how they are told from kinks, and how their
// entries are found and added.

import { newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import { median } from "../../base/numeric/vectors.ts";
import { widestRow } from "../../base/sparse/lines.ts";
import { Pattern } from "../../base/sparse/pattern.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import { longMove } from "../differences/long_check.ts";
import { findLacking } from "../sparsity/lacking_entries.ts";
import { ABOVE_ROUNDING } from "../sparsity/rounding_floors.ts";
import type { Call } from "./call.ts";
import { SINGULAR } from "./causes.ts";
import {
  type Draft,
  draftOf,
  failing,
  isHidden,
  rowMarks,
  wholeReader,
  withCause,
} from "./draft.ts";
import { findPatternAt, isFoundByProducts, ofProducts } from "./find_pattern.ts";
import { readAll, turnAtEdges } from "./first_reading.ts";
import { spread, withPattern } from "./guess.ts";
import { Reading } from "./reading.ts";
import { addedWarning } from "./warnings.ts";

/** Rows are asked together whether they depend on other variables, while that holds at most this share of the variables still. */
const HELD_SHARE = 1 / 4;
/** A row lacks entries if the other variables explain this share of its residual. */
const OF_RESIDUAL = 0.1;
/** With exact products, a row that misses its goal by this factor is taken to lack entries. */
const BEYOND_NOISE = 10;
/** So many variables are moved alone, to see whether a given pattern is only approximate. */
const SAMPLED_VARIABLES = 3;
/** It is if a usual column lacks more than so many entries, and so many times what it has. */
const [MANY_LACKING, TIMES_KNOWN] = [16, 4];

/** A diagonal is well filled if it has this share of the entries that the longest one has room for. */
const WELL_FILLED = 1 / 4;

/** Whether some rows change when their own variables are held still. One round, of at most two products. */
async function lackEntries(call: Call, reading: Reading, rows: number[]): Promise<boolean> {
  const { pattern, residuals, noise, check, at } = reading;
  // One row is asked alone, since the others may hold just the variable that it lacks.
  const [alone, ...others] = Array.from(call.random.permutation(rows.length), (k) => rows[k]);
  let room = HELD_SHARE * pattern.shape[1];
  const sample = others.filter((i, k) => (room -= pattern.row(i).length) >= 0 || k === 0);
  const asked = [[alone], sample].filter((some) => some.length > 0);
  const products = await at.along(asked.map((some) => {
    const moves = check.moves.slice();
    for (const i of some) for (const j of pattern.row(i)) moves[j] = 0;
    return moves;
  }));
  return asked.some((some, k) =>
    some.some((i) =>
      Math.abs(products[k][i]) > Math.max(noise[i], OF_RESIDUAL * Math.abs(residuals[i]))
    )
  );
}

/** How much the function has changed at x itself, since its value was taken. Exact products have no such value. */
async function driftOf({ isExact, point: { f, x, value } }: Call): Promise<ArrayLike<number>> {
  if (isExact) return [];
  const [again] = await f!.round([x.slice()]);
  return again.map((y, i) => y - value![i]);
}

/** Whether a few variables, each moved alone, change far more outputs than the pattern says. */
async function isOnlyApproximate(call: Call, reading: Reading, rows: number[]): Promise<boolean> {
  const { pattern, pattern: { shape: [, n] }, at, noise } = reading;
  const most = Math.max(MANY_LACKING, TIMES_KNOWN * pattern.nnz / n);
  if (call.settings.options.pattern === undefined || rows.length <= most) return false;
  const variables = [...call.random.sample(n, Math.min(n, SAMPLED_VARIABLES))];
  const columns = await at.along(
    variables.map((j) => at.increments.map((h, k) => k === j ? h : 0)),
  );
  const lacking = columns.map((column, k) =>
    rows.filter((i) => Math.abs(column[i]) > noise[i] && !pattern.has(i, variables[k])).length
  );
  return median(lacking) > most;
}

/** The entries that some rows have at the point of a reading. */
async function entriesOf(call: Call, { guess, reading }: Draft, rows: number[]): Promise<Pattern> {
  const { pattern, pattern: { shape: [m, n] }, rounding, residuals, at, check } = reading;
  const { point: { x, value, f, jvp }, settings: { symmetric, options } } = call;
  // The first call has searched only beside x.
  if (guess.calls === 0 && options.pattern === undefined && isFoundByProducts(call.point)) {
    return await ofProducts(call, call.point, pattern);
  }
  // Where most rows lack entries, the pattern was found at a point that showed little of it.
  if (2 * rows.length > m && (options.pattern === undefined || jvp)) {
    return await findPatternAt(call, false);
  }
  const floors = new Map(
    rows.map((i) => [i, ABOVE_ROUNDING * rounding[i] + (jvp ? 0 : Math.abs(residuals[i]))]),
  );
  const move = longMove(call.near, call.scales, at.increments, call.random);
  // Exact products are a linear function, whose value at 0 is known.
  const ends = jvp ? { from: newDoubles(n), to: check.moves, value: newDoubles(m) } : {
    from: x,
    to: move.map((d, j) => x[j] + d),
    value: value!,
  };
  const question = { ...ends, floors, memoryLimit: options.memoryLimit };
  const found = await findLacking(jvp ?? f!, pattern, question, call.random);
  return symmetric ? found.union(found.transpose()) : found;
}

/**
 * A mended pattern, with the whole of each well-filled diagonal that has gained an entry, unless that
 * widens the widest row. A front that switches on one entry of a stencil will switch on the next.
 */
function withLikeEntries(old: Pattern, mended: Pattern): Pattern {
  const [[m, n], { rows, columns }] = [mended.shape, mended.toCoordinates()];
  const [counts, gaining] = [newIntegers(m + n), new Set<number>()];
  rows.forEach((i, e) => {
    counts[columns[e] - i + m]++;
    if (!old.has(i, columns[e])) gaining.add(columns[e] - i);
  });
  const offsets = [...gaining].filter((k) => counts[k + m] >= WELL_FILLED * Math.min(m, n));
  const places = offsets.flatMap((k) =>
    Array.from({ length: m }, (_, i) => [i, i + k]).filter(([, j]) => j >= 0 && j < n)
  );
  const filled = mended.union(
    Pattern.fromCoordinates([m, n], places.map(([i]) => i), places.map(([, j]) => j)),
  );
  return widestRow(filled) <= widestRow(mended) ? filled : mended;
}

/** A new reading at the same increments shows no slope that was hidden from the last. So such a row still fails, unless it has gained entries. */
function stillHidden(last: Draft, draft: Draft): Draft {
  const [errors, causes] = [draft.errors.slice(), new Map(draft.causes)];
  for (const [i, cause] of last.causes) {
    const hasGrown = draft.reading.pattern.row(i).length > last.reading.pattern.row(i).length;
    if (!isHidden(cause) || hasGrown) continue;
    errors[i] = Math.max(errors[i], last.errors[i]);
    causes.set(i, cause);
  }
  return { ...draft, errors, causes };
}

/** The draft for a pattern that stays as it is, though some rows have entries outside it. */
async function keepPattern(call: Call, draft: Draft, rows: Iterable<number>): Promise<Draft> {
  const guess = { ...draft.guess, outside: new Set([...draft.guess.outside, ...rows]) };
  if (draft.guess.outside.size > 0) return { ...draft, guess };
  return stillHidden(draft, await readAll(call, guess, draft.values));
}

/**
 * Adds the entries that the failing rows lack, and reads the rows that have gained some. Adding
 * entries is no repair, and the account does not pay for it: each is added only once.
 */
export async function mend(call: Call, draft: Draft): Promise<Draft> {
  const { guess, reading, reading: { pattern, pattern: { shape: [m] } }, causes } = draft;
  const rows = failing(call, draft).filter((i) =>
    causes.get(i) === "kink" || (causes.has(i) && reading.misfit(i) >= SINGULAR)
  );
  if (rows.length === 0) return draft;
  // Exact products have no kinks, and peeling spoils so many rows that a sample may miss the few that lack entries.
  const isPresumed = call.isExact && call.settings.mayMend &&
    rows.some((i) => reading.misfit(i) > BEYOND_NOISE * call.goals(guess)(i));
  const isShown = await lackEntries(call, reading, rows);
  if (!isShown && !isPresumed) return draft;
  // A function that does not come back to its value seems to depend on everything.
  const drift = await call.unpaid(() => driftOf(call));
  const drifting = rows.filter((i) =>
    Math.abs(drift[i]) > OF_RESIDUAL * Math.abs(reading.residuals[i])
  );
  if (2 * drifting.length > rows.length) return withCause(draft, rows, "noise");
  if (await isOnlyApproximate(call, reading, rows)) {
    return await keepPattern(call, draft, reading.sizes.keys());
  }
  if (!call.settings.mayMend) return await keepPattern(call, draft, rows);
  const found = await call.further(
    call.unpaid(
      () => entriesOf(call, draft, rows),
      (more) => isShown || pattern.union(more).nnz > pattern.nnz,
    ),
  );
  if (!found) return withCause(draft, rows, "outside");
  const least = pattern.union(found);
  if (least.nnz === pattern.nnz) {
    // A branch may be open to the check's move alone. A pattern of our own is looked at again in a later call.
    return call.settings.options.pattern === undefined || !isShown
      ? draft
      : await keepPattern(call, draft, rows);
  }
  const mended = call.settings.options.pattern === undefined
    ? withLikeEntries(pattern, least)
    : least;

  const grown = indicesWhere(m, (i) => mended.row(i).length > pattern.row(i).length);
  call.point.note(addedWarning(grown));
  const next = withPattern(guess, mended);
  const values = spread(draft.values, pattern, mended, newDoubles(mended.nnz));
  // With mirrors or peeling, a lacking entry has spoilt other rows than its own.
  const marks = rowMarks(mended, [...grown, ...failing(call, draft)]);
  const reader = await next.readers.part(marks, await wholeReader(next));
  await call.unpaid(() => reader.read(reading.at, values, []));
  const again = draftOf(next, new Reading(call, next, values, reading.at, reading.check));
  return stillHidden(draft, await turnAtEdges(call, again));
}
