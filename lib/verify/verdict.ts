import { firstNonFinite, maxAbs, norm, relative } from "../numeric/norm.ts";
import type { Answer } from "../operator/query_block.ts";
import type { SparseMatrix } from "../sparse/sparse_matrix.ts";
import { checkResidual, largestRowNorm, rowsAbove, transposeGap } from "./checks.ts";
import { PatternMismatchError, transposeMismatch } from "./errors.ts";
import type { Result } from "./result.ts";
import { margin } from "./tolerance.ts";
import { figure } from "./wording.ts";

interface Terms {
  method: string;
  rounds: number;
  symmetric: boolean;
  noise: number;
  tolerance: number;
  rehearsed: { error: number; worstRow: number };
}

/** Judges a recovery by its check, and throws if that shows a fault of the input. */
export function judgeRecovery<R extends Result>(
  matrix: SparseMatrix,
  answers: Answer[],
  check: Answer | undefined,
  noise: number,
  terms: Terms,
  planned: number,
  make: (measured: number | undefined, accurate: boolean, warnings: string[]) => R,
): R {
  const { pattern } = matrix;
  const { tolerance, rehearsed } = terms;
  const residual = check && checkResidual(matrix, check);
  const measured = residual && relative(norm(residual), matrix.norm());
  // What the plan's own arithmetic, and the noise in the check product, can account for.
  const explained = margin(tolerance, noise) * rehearsed.error + 4 * noise + 1e-14;
  const isFragile = margin(tolerance, noise) * rehearsed.error > 1.001 * tolerance;
  const error = measured ?? rehearsed.error;
  const accurate = firstNonFinite(matrix.values) < 0 &&
    (measured === undefined
      ? !isFragile
      : measured <= Math.max(tolerance, isFragile ? 0 : explained));
  const warnings = accurate ? [] : [inaccuracy(error, terms, noise)];
  if (accurate && tolerance > 10 * planned) {
    warnings.push(
      `The products have noise ${figure(noise)}, so the tolerance is only ${figure(tolerance)}`,
    );
  }
  const result = make(measured, accurate, warnings);
  if (!check || !residual) return result;

  // Noise is spread over all the rows and a stray entry is not, so rows are tested singly too.
  const rowLimit = largestRowNorm(pattern.rowStarts, matrix.values) *
    Math.max(tolerance, 30 * (rehearsed.worstRow + noise), 1e-14);
  const strays = rowsAbove(residual, rowLimit);
  const fails = !(error <= Math.max(tolerance, explained)) || strays.length > 0;
  if (!fails || (isFragile && explained > 0.1)) return result;
  const rows = strays.length > 0 ? strays : rowsAbove(residual, maxAbs(residual) / 4);
  const cause = `The check product differs from the result's by a relative ${figure(error)}`;
  const failed = make(measured, false, [cause]);
  throw blameTranspose(terms.symmetric, answers, check, noise, failed) ?? new PatternMismatchError(
    `The matrix does not fit the pattern. ${cause}, most in row${rows.length > 1 ? "s" : ""} ` +
      `${rows.slice(0, 5).join(", ")}${rows.length > 5 ? ", …" : ""} (counted from 0). ` +
      "Add the missing entries to the pattern, use approximate(), " +
      "or state the noise if the products are inexact",
    failed,
    rows,
  );
}

function blameTranspose(
  symmetric: boolean,
  answers: Answer[],
  check: Answer,
  noise: number,
  result: Result,
): Error | void {
  const asLeft = answers.filter(({ block }) => symmetric || block.side === "left");
  const gap = Math.max(0, ...asLeft.map((answer) => transposeGap(answer, check, Infinity)));
  if (gap > Math.max(1e-11, 30 * noise)) return transposeMismatch(gap, symmetric, result);
}

function inaccuracy(error: number, terms: Terms, noise: number): string {
  const { tolerance } = terms;
  const size = Number.isFinite(error) ? `about ${figure(error)}` : "beyond floating point";
  const cause = terms.method === "paper"
    ? `Algorithm 1 amplifies rounding over its ${terms.rounds} rounds; use the method "auto"`
    : noise > terms.noise
    ? `the products have noise ${figure(noise)}, more than was planned for; plan with that noise`
    : "the values are too large for double precision, or the tolerance too near the noise";
  return `The result may miss the tolerance ${figure(tolerance)}: its relative error is ` +
    `${size}, because ${cause}`;
}
