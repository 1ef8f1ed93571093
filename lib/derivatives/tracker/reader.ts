// A reader measures some entries of a derivative, and takes the others as known.

import type { Pattern } from "../../base/sparse/pattern.ts";
import type { Linearization } from "./linearization.ts";

export interface Reader {
  readonly pattern: Pattern;
  /** The products that one reading takes. */
  readonly count: number;
  /** For each entry of the pattern, 1 if it is measured. */
  readonly measures: Uint8Array;
  /** The colour of each variable, if the reader is a colouring of the columns. */
  readonly colors?: Int32Array;
  /** Whether an entry may come from other rows than its own, whose errors it then shares. */
  readonly mixesRows: boolean;
  /** Measures its entries into `values`. The `further` directions join its last round, and their products are returned. */
  read(at: Linearization, values: Float64Array, further: Float64Array[]): Promise<Float64Array[]>;
}
