import type { Pattern } from "../sparse/pattern.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import type { Recovery, RecoveryPlan } from "./recovery_types.ts";

type Fields = Omit<Recovery, "standardErrors" | "method" | "accurate">;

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

  constructor(fields: Fields, accurate: boolean, errors: () => Float64Array) {
    this.plan = fields.plan;
    this.matrix = fields.matrix;
    this.expectedError = fields.expectedError;
    this.measuredError = fields.measuredError;
    this.accurate = accurate;
    this.suspectRows = fields.suspectRows;
    this.warnings = fields.warnings;
    this.method = fields.plan.method;
    this.queries = fields.queries;
    this.checkQueries = fields.checkQueries;
    if (fields.added) this.added = fields.added;
    this.#errors = errors;
  }

  get standardErrors(): SparseMatrix {
    if (typeof this.#errors === "function") {
      this.#errors = new SparseMatrix(this.matrix.pattern, this.#errors());
    }
    return this.#errors;
  }
}
