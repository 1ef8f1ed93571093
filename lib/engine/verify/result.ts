import type { Assessment } from "../../base/diagnostics.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";

/** What every run of a plan returns. */
export interface Result extends Assessment {
  /** The matrix, on the pattern. */
  readonly matrix: SparseMatrix;
  /** The method of the plan. */
  readonly method: string;
  /** The products that were made, in all rounds, but for the checks. */
  readonly queries: number;
  /** The further products that were spent on checking. */
  readonly checkQueries: number;
}
