// What a tracker carries from one call to the next. A guess is never changed in place, and it only
// says where a call begins: each part of it is put to the test by the call that uses it.

import { newDoubles } from "../../base/numeric/allocate.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import type { Reader } from "./reader.ts";
import type { Readers } from "./readers.ts";
import type { Cause } from "./warnings.ts";

/** What is remembered of each entry of the pattern. */
export interface Entries {
  /** The last point, and the matrix there. */
  readonly x?: Float64Array;
  readonly values: Float64Array;
  /** A bound on the rounding of each value. It is infinite for an entry that has never been read. */
  readonly errors: Float64Array;
  /** For how many more calls an entry is measured, unless it changes again. At 0 it is taken as constant. */
  readonly heat: Uint8Array;
  /** 1 for an entry that has ever been seen to change. This is for the user, and decides nothing. */
  readonly varied: Uint8Array;
}

/** Increments other than the usual ones. */
export interface Tuning {
  /** For a tuned variable, the length over which the function bends. It may be infinite. The others have 0. */
  readonly bends: Float64Array;
  /** The point at which those lengths were found. */
  readonly x: Float64Array;
  readonly isSecondOrder: boolean;
}

/** A function that has been measured to be less precise than its number type. */
export interface Noise {
  /** How many rows have shown it. */
  readonly rows: number;
  /** The relative error of each output, unless the noise is too faint to be measured. */
  readonly precisions?: Float64Array;
  /** That of most outputs, if most are noisy. */
  readonly common?: number;
}

export interface Guess {
  /** The calls that have given a matrix. */
  readonly calls: number;
  /** The pattern, with the ways to read it. */
  readonly readers: Readers;
  readonly entries: Entries;
  /** The reader of the entries that vary. Without one, all are read. */
  readonly reader?: Reader;
  /** A number of constant entries that has been found too small to save products. */
  readonly tooFewConstants: number;
  readonly tuning?: Tuning;
  /** Whether the function's values are those of single precision, though their type may not say so. */
  readonly isSingle?: boolean;
  readonly noise?: Noise;
  /** 1 for the variables that go the other way, since the function ends on the usual one. */
  readonly turned?: Uint8Array;
  /** While this is above 1, each row is read from its own output, with no mirrors and no peeling. At 1 those get a new try. */
  readonly directCalls: number;
  /** The rows that have entries outside the pattern, which will not be added. */
  readonly outside: ReadonlySet<number>;
  /** The suspect rows of the last call, with their causes. */
  readonly suspects: ReadonlyMap<number, Cause>;
  /** The rows that had no slope in the last call. */
  readonly stationary: readonly number[];
  /** How many calls in a row have had rows that failed their first reading. */
  readonly streak: number;
  /** Whether no long check has vouched for the usual increments yet. */
  readonly owesLongCheck: boolean;
  /** The evaluations that repairs may still take. A new tracker has the whole credit. */
  readonly account: number;
}

function unread(count: number): Entries {
  return {
    values: newDoubles(count),
    errors: newDoubles(count).fill(Infinity),
    heat: new Uint8Array(count),
    varied: new Uint8Array(count),
  };
}

/** The guess of a new tracker. */
export function firstGuess(readers: Readers): Guess {
  return {
    calls: 0,
    readers,
    entries: unread(readers.pattern.nnz),
    tooFewConstants: 0,
    directCalls: 0,
    outside: new Set(),
    suspects: new Map(),
    stationary: [],
    streak: 0,
    owesLongCheck: true,
    account: Infinity,
  };
}

/** Copies a number for each entry of a pattern to the same entries of a larger one. */
export function spread<T extends Float64Array | Uint8Array>(
  numbers: T,
  from: Pattern,
  to: Pattern,
  out: T,
): T {
  for (let i = 0; i < from.shape[0]; i++) {
    for (let e = from.rowStarts[i], f = to.rowStarts[i]; e < from.rowStarts[i + 1]; f++) {
      if (to.columnIndices[f] === from.columnIndices[e]) out[f] = numbers[e++];
    }
  }
  return out;
}

/** The guess for a larger pattern. What is known of the old entries stays. */
export function withPattern(guess: Guess, pattern: Pattern): Guess {
  const { entries: old, readers } = guess;
  const fresh = unread(pattern.nnz);
  const kept = <T extends Float64Array | Uint8Array>(numbers: T, out: T): T =>
    spread(numbers, readers.pattern, pattern, out);
  const entries = {
    x: old.x,
    values: kept(old.values, fresh.values),
    errors: kept(old.errors, fresh.errors),
    heat: kept(old.heat, fresh.heat),
    varied: kept(old.varied, fresh.varied),
  };
  return { ...guess, readers: readers.withPattern(pattern), entries, reader: undefined };
}
