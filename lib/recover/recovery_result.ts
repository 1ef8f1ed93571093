import { classOf, reporting } from "../base/diagnostics.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import type { Recovery } from "./recovery_types.ts";

/** All that a result is made of. */
export interface Finding
  extends Omit<Recovery, "standardErrors" | "method" | "totalQueries" | "warnings"> {
  /** The standard errors, which take some work. */
  errors(): Float64Array;
  /** If the input is at fault: the error that carries the result. */
  failure?(result: Recovery): Error;
}

export class RecoveryResult extends classOf<Omit<Recovery, "standardErrors">>() {
  #errors: SparseMatrix | (() => Float64Array);

  constructor(found: Finding) {
    const { plan, matrix, expectedError, measuredError, accurate, suspectRows, added } = found;
    const { queries, checkQueries, diagnostics } = found;
    const verdict = {
      expectedError,
      measuredError,
      accurate,
      suspectRows,
      ...reporting(diagnostics),
    };
    const counts = { queries, checkQueries, totalQueries: queries + checkQueries };
    super({ plan, method: plan.method, matrix, ...verdict, ...counts, ...added && { added } });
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
