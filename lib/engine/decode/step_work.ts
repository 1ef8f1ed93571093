import type { Answer } from "../../base/operator/query_block.ts";
import type { Lines } from "../../base/sparse/lines.ts";

/** What has been learned of the matrix. */
export interface Estimate {
  /** One value for each entry of the pattern, row by row. */
  values: Float64Array;
  /** Their standard errors, if they are wanted. */
  errors?: Float64Array;
  /** With the errors: for each line, the norm of what its queries saw outside the pattern. */
  outside?: Float64Array;
  /** With symmetry: for each row, a number in proportion to its noise. It weights mirror pairs. */
  loudness?: Float64Array;
}

/** One step of decoding. A line's unknowns are the slots whose crossing line has no earlier step. */
export interface StepWork extends Lines, Answer, Estimate {
  step: number;
  /** The step's lines are `order[from]` up to, but without, `order[to]`. */
  order: Int32Array;
  from: number;
  to: number;
  lineSteps: Int32Array;
  /** Where the entry of a slot is among the values. For rows that is the slot itself. */
  positions?: Int32Array;
}
