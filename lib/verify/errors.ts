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

/** The error for a relative gap between wᵀ(Ax) and (Aᵀw)ᵀx. */
export function transposeMismatch(gap: number, symmetric: boolean, result: Result): Error {
  const cause = symmetric
    ? "The operator was declared symmetric, but it is not: wᵀ(Ax) and (Aw)ᵀx"
    : "The left products (rmatvec) are not the transpose of the right ones (matvec): " +
      "wᵀ(Ax) and (Aᵀw)ᵀx";
  return new TransposeMismatchError(
    `${cause} differ by a relative ${gap.toExponential(1)}. ` +
      "If the products are only that accurate, state their noise",
    result,
  );
}
