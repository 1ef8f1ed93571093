// What several commands make of their arguments.

import { stat } from "node:fs/promises";
import { readMatrixMarket } from "../io/matrix_market/read.ts";
import type { Operator } from "../operator/operator.ts";
import type { ApproximationOptions } from "../plan/approximation/types.ts";
import type { PlanOptions } from "../plan/plan.ts";
import type { RecoveryOptions } from "../plan/recovery/types.ts";
import type { Pattern } from "../sparse/pattern.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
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

/** The matrix of the operand. A file without real values gets seeded ones, and a warning. */
export async function loadMatrix(args: Arguments): Promise<[SparseMatrix, string[]]> {
  const matrix = await readMatrixMarket(args.operand);
  const { field, symmetry } = matrix.header;
  if (field === "real" || field === "integer") return [matrix, []];
  if (field === "complex" && args.has("out")) {
    throw new Error(`Cannot write a result for ${args.operand}: its values are complex`);
  }
  const symmetric = symmetry === "symmetric" || args.has("symmetric");
  return [
    SparseMatrix.random(matrix.pattern, { seed: args.number("seed"), symmetric }),
    [`${args.operand} is a ${field} file without real values, so seeded random ones stand in`],
  ];
}

/** An operator that shows nothing of the matrix but its products. */
export function hide(matrix: SparseMatrix): Operator {
  return {
    shape: matrix.shape,
    matvec: (x) => matrix.matvec(x),
    rmatvec: (y) => matrix.rmatvec(y),
  };
}

/** The file of --out, if there is one. It must not be one of the inputs. */
export async function outputPath(args: Arguments, inputs: string[]): Promise<string | undefined> {
  const out = args.text("out");
  const identify = (path: string): Promise<string | undefined> =>
    stat(path).then(({ dev, ino }) => `${dev}:${ino}`, () => undefined);
  const existing = out && await identify(out);
  if (existing && (await Promise.all(inputs.map(identify))).includes(existing)) {
    throw new UsageError(`--out ${out} would overwrite an input`);
  }
  return out;
}

export function recoveryOptions(args: Arguments): RecoveryOptions {
  return {
    ...planOptions(args),
    method: args.text("method") as RecoveryOptions["method"],
    accuracy: args.text("accuracy") as RecoveryOptions["accuracy"],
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
