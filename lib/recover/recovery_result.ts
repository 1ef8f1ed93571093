import type { Pattern } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import type { Recovery, RecoveryPlan } from "./recovery_types.ts";

/** All that a result is made of. */
export interface Finding extends Omit<Recovery, "standardErrors" | "method"> {
  /** The standard errors, which take some work. */
  errors(): Float64Array;
  /** If the input is at fault: the error that carries the result. */
  failure?(result: Recovery): Error;
}

export class RecoveryResult implements Recovery {
  readonly plan: RecoveryPlan;
  readonly matrix: SparseMatrix;
  readonly expectedError: number;
  readonly measuredError: number | undefined;
  readonly accurate: boolean;
  readonly suspectRows: readonly number[];
  readonly warnings: readonly string[];
  readonly method: string;
  readonly queries: number;
  readonly checkQueries: number;
  declare readonly added?: Pattern;
  #errors: SparseMatrix | (() => Float64Array);

  constructor(found: Finding) {
    this.plan = found.plan;
    this.matrix = found.matrix;
    this.expectedError = found.expectedError;
    this.measuredError = found.measuredError;
    this.accurate = found.accurate;
    this.suspectRows = found.suspectRows;
    this.warnings = found.warnings;
    this.method = found.plan.method;
    this.queries = found.queries;
    this.checkQueries = found.checkQueries;
    if (found.added) this.added = found.added;
    this.#errors = found.errors;
  }

  get standardErrors(): SparseMatrix {
    if (typeof this.#errors === "function") {
      this.#errors = new SparseMatrix(this.matrix.pattern, this.#errors());
    }
    return this.#errors;
  }
}

/** The one place where a recovery gets its result. It throws if the input is at fault. */
export function resultOf(found: Finding): Recovery {
  const result = new RecoveryResult(found);
  if (found.failure) throw found.failure(result);
  return result;
}
