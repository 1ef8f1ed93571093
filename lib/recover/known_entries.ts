// Recovery with some entries known: their part is subtracted from each product, and the plan is that
// of the others. What is left of a row may be far smaller than the rounding of its products, so the
// result is checked as a whole, against the operator itself.

import { diagnostic, listed } from "../base/diagnostics.ts";
import { deriveSeed } from "../base/numeric/random.ts";
import { addScaled, firstNonFinite, norm, relative } from "../base/numeric/vectors.ts";
import { statedNoise } from "../base/operator/differenced.ts";
import {
  FLOAT32_NOISE,
  hasRight,
  type Operator,
  type Side,
  type VectorMap,
} from "../base/operator/operator.ts";
import { callOperator, methodFor } from "../base/operator/product.ts";
import { checkBlock } from "../base/operator/query_block.ts";
import { QueryRunner } from "../base/operator/query_runner.ts";
import { checkSameShape } from "../base/sparse/limits.ts";
import { type Pattern, selectEntries } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { checkArray, checkFlag, checkSeed, shown } from "../base/validate.ts";
import type { RunOptions } from "../engine/plan/plan.ts";
import { splitOptions } from "../engine/plan/settings.ts";
import { PatternMismatchError } from "../engine/verify/errors.ts";
import { SUSPICIOUS } from "../engine/verify/margins.ts";
import { rowNorms, worstFirst } from "../engine/verify/row_norms.ts";
import { rowTolerance, type Terms } from "../engine/verify/tolerance.ts";
import type { Attempt, RecoverOptions, Retry } from "./attempt.ts";
import { buildRecoveryPlan, RECOVERY_OPTIONS } from "./plan_recovery.ts";
import type { Finding } from "./recovery_result.ts";

/** A check can show too little of an error by chance, so a row must pass with this share of what it may have. */
const OF_PROMISE = 1 / 10;

function checkKnown(known: SparseMatrix, pattern: Pattern, symmetric: boolean): void {
  if (!(known instanceof SparseMatrix)) {
    throw new TypeError(`known must be a SparseMatrix, but it is ${shown(known)}`);
  }
  checkSameShape("known", known.shape, "the pattern", pattern.shape);
  if (firstNonFinite(known.values) >= 0) throw new RangeError("known holds NaN or infinity");
  const { rows, columns } = selectEntries(known.pattern, (i, j) => !pattern.has(i, j))
    .toCoordinates();
  if (rows.length > 0) {
    throw new RangeError(
      `known has the entry (${rows[0]}, ${columns[0]}), which is not in the pattern`,
    );
  }
  if (symmetric && !(known.pattern.isSymmetric() && known.distance(known.transpose()) === 0)) {
    throw new RangeError("The matrix is declared symmetric, but known is not. Give both triangles");
  }
}

/** A − K. It is no longer the differences of a function, but it keeps their scales and their noise. */
function lessKnown(A: Operator, K: SparseMatrix, noteSingle: () => void): Operator {
  const less = (side: Side): VectorMap | undefined => {
    const method = methodFor(A, side);
    return method && (async (x) => {
      const part = side === "right" ? K.matvec(x) : K.rmatvec(x);
      const { values, float32 } = await callOperator(A, method, x, 1);
      if (float32) noteSingle();
      addScaled(values, -1, part);
      return values;
    });
  };
  const { shape, symmetric, scales } = A;
  return {
    shape,
    symmetric,
    scales,
    noise: statedNoise(A),
    matvec: less("right"),
    rmatvec: less("left"),
  };
}

/** The matrix that has the values of two others, on the union of their patterns. */
function merged(pattern: Pattern, first: SparseMatrix, second: SparseMatrix): SparseMatrix {
  const matrix = first.restrict(pattern);
  addScaled(matrix.values, 1, second.restrict(pattern).values);
  return matrix;
}

/** The relative error of B that one more product shows, and whether that keeps the promise in every line. */
async function checkWhole(
  A: Operator,
  B: SparseMatrix,
  terms: Terms,
  { seed }: RecoverOptions,
  running: RunOptions,
): Promise<[number, boolean]> {
  const side = hasRight(A) ? "right" : "left";
  const asked = side === "right" ? B : B.transpose();
  const scales = side === "right" && A.scales ? checkArray("scales", A.scales) : undefined;
  const z = checkBlock(asked.shape[1], 1, deriveSeed(checkSeed(seed), "known")).draw()
    .map((zj, j) => zj * (scales?.[j] ?? 1));
  const residual = await new QueryRunner(A, 0, running).askOne(side, z, "checks");
  addScaled(residual, -1, asked.matvec(z));
  const sizes = rowNorms(asked.pattern, asked.values, scales && Float64Array.from(scales));
  const [error, allowed] = [
    relative(norm(residual), norm(sizes)),
    OF_PROMISE * rowTolerance(terms),
  ];
  return [
    error,
    error <= terms.tolerance && sizes.every((size, i) => !(Math.abs(residual[i]) > allowed * size)),
  ];
}

/** Recovers the entries that are not known. If the check fails, the next attempt reads all of them, which shows the cause. */
export async function attemptUnknown(
  { A, pattern, options: { known, ...options } }: Attempt,
): Promise<Finding | Retry> {
  const { mend: _, onPlanning, ...plain } = options;
  const [planning, running] = splitOptions(A, pattern, plain, RECOVERY_OPTIONS);
  checkKnown(known!, pattern, planning.symmetric ?? false);
  const unknown = selectEntries(pattern, (i, j) => !known!.pattern.has(i, j));
  const watching = { signal: running.signal, onProgress: onPlanning };
  const plan = await buildRecoveryPlan(unknown, { ...planning, check: false }, watching);
  let noise = planning.noise ?? 0;
  const part = await plan.run(
    lessKnown(A, known!, () => noise = Math.max(noise, FLOAT32_NOISE)),
    running,
  );
  const matrix = merged(pattern, known!, part.matrix);
  const terms = { accuracy: plan.accuracy, tolerance: plan.toleranceAt(noise), noise };

  const hasCheck = checkFlag("check", planning.check, true);
  const [measuredError, passes] = hasCheck
    ? await checkWhole(A, matrix, terms, options, { ...running, checkpoint: undefined })
    : [undefined, true];
  const spent = { queries: part.queries, checkQueries: +hasCheck };
  if (!passes) {
    const remark = (whole: Finding): Finding =>
      compared(whole, known!, terms, Boolean(options.mend));
    return { ...spent, next: { A, pattern, options }, remark };
  }
  return {
    ...part,
    ...hasCheck && { accurate: true, suspectRows: [], diagnostics: [] },
    ...spent,
    matrix,
    measuredError,
    added: options.mend ? selectEntries(pattern, () => false) : undefined,
    errors: () => part.standardErrors.restrict(pattern).values,
  };
}

/** The whole matrix with a warning, if the known values are not its own. Without `mend`, that is an error. */
function compared(whole: Finding, known: SparseMatrix, terms: Terms, mayMend: boolean): Finding {
  if (whole.failure) return whole;
  const { matrix, matrix: { pattern } } = whole;
  const gaps = matrix.restrict(known.pattern).values.map((value, e) => value - known.values[e]);
  const [wrong, sizes, errors] = [
    rowNorms(known.pattern, gaps),
    rowNorms(pattern, matrix.values),
    rowNorms(pattern, whole.errors()),
  ];
  const rows = worstFirst(
    wrong.length,
    (i) => wrong[i] > terms.tolerance * sizes[i] + SUSPICIOUS * errors[i],
    (i) => wrong[i] / sizes[i],
  );
  if (rows.length === 0) return whole;
  const fault = `The known entries are not those of the operator, in ${
    listed("row", rows)
  } (counted from 0)`;
  const read = diagnostic("wrong-known", `${fault}. All the entries have been read`, rows);
  const message =
    `${fault}. The error's result has their true values. To take those, give { mend: true }`;
  return {
    ...whole,
    diagnostics: [read, ...whole.diagnostics],
    failure: mayMend ? undefined : (result) => new PatternMismatchError(message, result, rows),
  };
}
