// What several commands make of their arguments.

import { stat } from "node:fs/promises";
import type { ApproximationOptions } from "../../approximate/approximation_types.ts";
import { type Diagnostic, diagnostic } from "../../base/diagnostics.ts";
import { checkWritable, tidily } from "../../base/files/atomic.ts";
import type { Operator } from "../../base/operator/operator.ts";
import { ComplexMatrix } from "../../base/sparse/complex_matrix.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import type { ComplexResult } from "../../engine/complex_values.ts";
import type { PlanOptions } from "../../engine/plan/plan.ts";
import type { RecoveryOptions } from "../../recover/recovery_types.ts";
import { writeMatrixMarket } from "../io/matrix_market/write.ts";
import { writeNpz } from "../io/npz.ts";
import { readAnyMatrix } from "../io/read_matrix.ts";
import { type Arguments, type Flag, UsageError } from "./command.ts";
import { loadPattern } from "./pattern_source.ts";

export const PLAN_FLAGS: Flag[] = ["symmetric", "no-transpose", "no-check", "seed"];

function planOptions(args: Arguments): PlanOptions {
  return {
    seed: args.number("seed"),
    noise: args.number("noise"),
    symmetric: args.has("symmetric"),
    transpose: !args.has("no-transpose"),
    check: !args.has("no-check"),
  };
}

/** The matrix of the operand. A file without values gets seeded ones, and a warning. */
export async function loadMatrix(
  args: Arguments,
): Promise<[SparseMatrix | ComplexMatrix, Diagnostic[]]> {
  const matrix = await readAnyMatrix(args.operand);
  if (!("header" in matrix) || matrix.header.field !== "pattern") return [matrix, []];
  const symmetric = matrix.header.symmetry === "symmetric" || args.has("symmetric");
  const message =
    `${args.operand} is a pattern file without real values, so seeded random ones stand in`;
  return [SparseMatrix.random(matrix.pattern, { seed: args.number("seed"), symmetric }), [
    diagnostic("random-values", message),
  ]];
}

/** An operator that shows nothing of the matrix but its products. */
export function hide(matrix: SparseMatrix): Operator {
  return {
    shape: matrix.shape,
    matvec: (x) => matrix.matvec(x),
    rmatvec: (y) => matrix.rmatvec(y),
  };
}

/** Runs a call on a hidden matrix. For a complex one, --symmetric means Hermitian, unless it is its own transpose. */
export function onHidden<T extends { symmetric?: boolean }, R>(
  matrix: SparseMatrix | ComplexMatrix,
  options: T,
  call: (A: Operator, options: T) => Promise<R>,
): Promise<R | ComplexResult<R>> {
  const A = hide(matrix as SparseMatrix);
  if (matrix instanceof SparseMatrix) return call(A, options);
  const { shape: [m, n], imag } = matrix;
  const symmetric = options.symmetric && m === n && imag.distance(imag.transpose()) === 0;
  const complex = { ...A, complex: true, symmetric, hermitian: options.symmetric && !symmetric };
  return call(complex, { ...options, symmetric: undefined });
}

/** ‖A − B‖, for two real or two complex matrices. */
export function distanceOf(
  A: SparseMatrix | ComplexMatrix,
  B: SparseMatrix | ComplexMatrix,
): number {
  return A instanceof ComplexMatrix
    ? A.distance(B as ComplexMatrix)
    : A.distance(B as SparseMatrix);
}

/** Writes the result to --out, if that is given: for SciPy if the name ends in .npz, and else as Matrix Market. */
export async function writeResult(
  out: string | undefined,
  matrix: SparseMatrix | ComplexMatrix,
): Promise<void> {
  if (out === undefined) return;
  await tidily(() => (/\.npz$/i.test(out) ? writeNpz : writeMatrixMarket)(out, matrix));
}

/** Endings that promise a format which we do not write. Any other name gets Matrix Market. */
const OTHER_FORMATS =
  /\.((npy|mat|h5|hdf5|csv|tsv|json|pkl|pt|xlsx|parquet|rb|hb|[rcp][usr]a|tar)(\.gz)?|npz\.gz|tgz|zip|bz2|xz|zst)$/i;

/** The file of --out, if there is one. It must be one that can be written, and not one of the inputs. */
export async function outputPath(args: Arguments, inputs: string[]): Promise<string | undefined> {
  const out = args.text("out");
  const identify = (path: string): Promise<string | undefined> =>
    stat(path).then(({ dev, ino }) => `${dev}:${ino}`, () => undefined);
  const existing = out && await identify(out);
  if (existing && (await Promise.all(inputs.map(identify))).includes(existing)) {
    throw new UsageError(`--out ${out} would overwrite an input`);
  }
  if (out && OTHER_FORMATS.test(out)) {
    throw new UsageError(
      `--out ${out} names a format that cannot be written. Use .mtx, .mtx.gz or .npz`,
    );
  }
  if (out) await checkWritable(out);
  return out;
}

export function recoveryOptions(args: Arguments): RecoveryOptions {
  return {
    ...planOptions(args),
    method: args.text("method") as RecoveryOptions["method"],
    accuracy: args.text("accuracy") as RecoveryOptions["accuracy"],
    effort: args.text("effort") as RecoveryOptions["effort"],
    tolerance: args.number("tolerance"),
  };
}

export async function approximationOptions(
  args: Arguments,
  S: Pattern,
): Promise<ApproximationOptions> {
  const graph = args.text("graph");
  return {
    ...planOptions(args),
    method: args.text("method") as ApproximationOptions["method"],
    epsilon: args.number("epsilon"),
    delta: args.text("delta") === "mean" ? "mean" : args.number("delta"),
    graph: graph === undefined ? undefined : await loadPattern(graph, () => S.shape[1]),
    budget: args.number("budget"),
  };
}
