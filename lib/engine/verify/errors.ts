import { figure, listed } from "../../base/diagnostics.ts";
import type { Result } from "./result.ts";

/** The check product shows that the matrix has entries outside the pattern. */
export class PatternMismatchError extends Error {
  /** "PatternMismatchError". */
  override name = "PatternMismatchError";

  /** Carries the result that failed, and the rows (from 0) that disagree, the worst first. */
  constructor(message: string, readonly result: Result, readonly suspectRows: number[]) {
    super(message);
  }
}

/** `rmatvec` is not the transpose of `matvec`, or an operator declared symmetric is not. */
export class TransposeMismatchError extends Error {
  /** "TransposeMismatchError". */
  override name = "TransposeMismatchError";

  /** Carries the result that was decoded all the same. It is not to be trusted. */
  constructor(message: string, readonly result: Result) {
    super(message);
  }
}

/** The error for some of `tested` queries whose wᵀ(Ax) and (Aᵀw)ᵀx differ by a relative gap. */
export function transposeMismatch(
  failing: [query: number, gap: number][],
  tested: number,
  symmetric: boolean,
  result: Result,
): Error {
  const cause = symmetric
    ? "The operator was declared symmetric, but it is not: wᵀ(Ax) and (Aw)ᵀx"
    : "The left products (rmatvec) are not the transpose of the right ones (matvec): " +
      "wᵀ(Ax) and (Aᵀw)ᵀx";
  const queries = failing.map(([query]) => query);
  const gap = failing.reduce((most, [, gap]) => Math.max(most, gap), 0);
  const side = symmetric ? "right" : "left";
  const which = queries.length > 5 && queries.at(-1)! - queries[0] < queries.length
    ? `${side} queries ${queries[0]} to ${queries.at(-1)}`
    : listed(`${side} query`, queries, `${side} queries`);
  const some = queries.length < tested
    ? " The others pass, so these products may answer other queries, of another plan."
    : "";
  return new TransposeMismatchError(
    `${cause} differ by a relative ${figure(gap)}, for ${which} (counted from 0).${some} ` +
      "If the products are only that accurate, state their noise",
    result,
  );
}

/** Discovery has stopped: the matrix is not sparse, or `maxQueries` is spent. */
export class NotSparseError extends Error {
  /** "NotSparseError". */
  override name = "NotSparseError";

  /** Carries the entries that were found, and the rows (from 0) that are incomplete. */
  constructor(message: string, readonly result: Result, readonly suspectRows: readonly number[]) {
    super(message);
  }
}
