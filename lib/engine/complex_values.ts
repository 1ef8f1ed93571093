// Complex matrices: the real method runs twice on the same products.

import { reporting } from "../base/diagnostics.ts";
import { type ComplexOperator, ComplexParts } from "../base/operator/complex_operator.ts";
import type { Operator } from "../base/operator/operator.ts";
import { ComplexMatrix } from "../base/sparse/complex_matrix.ts";
import { columnPositions } from "../base/sparse/lines.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import type { RunOptions } from "./plan/plan.ts";
import type { Result } from "./verify/result.ts";

/** A result whose matrix is complex. A standard error is that of an entry's distance from the truth. */
export type ComplexResult<R> = R extends unknown
  ? Omit<R, "matrix" | "lowRank"> & { readonly matrix: ComplexMatrix }
  : never;

/** A recovery or an approximation, as far as its two parts are joined alike. */
export type RealResult = Result & { readonly standardErrors: SparseMatrix };

/** For each field that a result may have, how it follows from those of the two parts. */
const JOINS: Record<string, (...parts: never[]) => unknown> = {
  accurate: (...flags: boolean[]) => flags.every(Boolean),
  converged: (...flags: boolean[]) => flags.every(Boolean),
  suspectRows: (...rows: number[][]) => [...new Set(rows.flat())],
  expectedError: Math.max,
  measuredError: Math.max,
  estimatedError: Math.hypot,
  estimatedBestError: Math.hypot,
  estimatedPatternError: Math.hypot,
};

/**
 * The weights of Re A and Im A in the two real matrices. Turned by an angle, both are of the size of A,
 * even if one part is mere rounding. Entries that are read alone stay as they are.
 */
export function weightsFor(isDirect: boolean): number[][] {
  return isDirect ? [[1, 0], [0, 1]] : [[0.8, 0.6], [-0.6, 0.8]];
}

/** The class of complex results, by which a notebook knows them. */
export class JoinedResult {}

function joined<R extends RealResult>(
  parts: R[],
  matrix: ComplexMatrix,
  totalQueries: number,
): ComplexResult<R> {
  const [first, last] = [parts[0], parts.at(-1)!];
  const checkQueries = Math.max(first.checkQueries, last.checkQueries);
  const diagnostics = new Map(
    parts.flatMap((part) => part.diagnostics.map((each) => [each.message, each])),
  );
  const result = Object.assign(new JoinedResult(), first, reporting([...diagnostics.values()]));
  const counts = { totalQueries, queries: totalQueries - checkQueries, checkQueries };
  Object.assign(result, counts, { matrix, lowRank: undefined });
  for (const name of Object.keys(JOINS) as never[]) {
    const values = parts.map((part) => part[name] ?? 0) as never[];
    if (first[name] !== undefined) Object.assign(result, { [name]: JOINS[name](...values) });
  }
  return Object.defineProperty(result, "standardErrors", {
    get(): SparseMatrix {
      const [a, b] = [first.standardErrors.values, last.standardErrors.values];
      const mirrors = parts.length === 1 ? columnPositions(matrix.pattern) : undefined;
      return new SparseMatrix(
        matrix.pattern,
        a.map((error, e) =>
          mirrors ? Math.hypot(error, a[mirrors[e]]) / Math.SQRT2 : Math.hypot(error, b[e])
        ),
      );
    },
  }) as unknown as ComplexResult<R>;
}

/** One result from those for the two real matrices. */
export function fromParts<R extends RealResult>(
  parts: R[],
  weights: number[][],
  totalQueries: number,
): ComplexResult<R> {
  const [{ pattern, values: P }, { values: Q }] = parts.map(({ matrix }) => matrix);
  const [real, imag] = [0, 1].map((k) =>
    new SparseMatrix(pattern, P.map((p, e) => weights[0][k] * p + weights[1][k] * Q[e]))
  );
  return joined(parts, new ComplexMatrix(real, imag), totalQueries);
}

/** Solves for both parts. A Hermitian matrix is one real one, Re A + Im A, whose two halves are parted afterwards. */
export async function solveParts<R extends RealResult>(
  A: ComplexOperator,
  pattern: Pattern,
  options: RunOptions,
  isDirect: boolean,
  solve: (part: Operator) => Promise<R>,
): Promise<ComplexResult<R>> {
  if (options.checkpoint) {
    throw new TypeError(
      "A checkpoint cannot keep complex products. Save the plan, and decode its folder",
    );
  }
  const parts = new ComplexParts(A);
  if (!A.hermitian || A.symmetric || isDirect || !pattern.isSymmetric()) {
    const weights = weightsFor(isDirect);
    const results = [await solve(parts.part(weights[0])), await solve(parts.part(weights[1]))];
    return fromParts(results, weights, parts.products);
  }
  const result = await solve(parts.part([1, 1]));
  const [{ values }, mirrors] = [result.matrix, columnPositions(pattern)];
  const [real, imag] = [1, -1].map((sign) =>
    new SparseMatrix(pattern, values.map((value, e) => value / 2 + sign * values[mirrors[e]] / 2))
  );
  return joined([result], new ComplexMatrix(real, imag), parts.products);
}
