import type { Assessment } from "../base/diagnostics.ts";
import type { DenseLike, NdArray, NestedRows } from "../base/numeric/dense.ts";
import type { Checkpoint } from "../base/operator/keeper.ts";
import type { QueryOptions } from "../base/operator/query_runner.ts";
import type { PatternLike } from "../base/sparse/pattern.ts";

/** The options of {@link reconstruct}. Give one of `positions`, `distance` and `graph`. */
export interface ReconstructionOptions extends QueryOptions {
  /** All the products that may be made, checks included. With n or more, the matrix is read column by column. */
  budget: number;
  /** A row of coordinates for each index, or for each run of n/rows indices, as for the three of an atom. */
  positions?: DenseLike | NestedRows;
  /** The distance between indices i and j, as in a periodic cell. It is asked for i ≤ j. */
  distance?: (i: number, j: number) => number;
  /** An n×n pattern, whose hops are the distances. By default that of the operator, as `inverse` sets it. */
  graph?: PatternLike;
  /** Products that cost nothing, such as those with rigid motions: n×p arrays, with a column for each. The products default to zero. */
  knownProducts?: { vectors: DenseLike | NestedRows; products?: DenseLike | NestedRows };
  /** How many of the products go to the lowest eigenvectors of the estimate. Default 0. A twelfth of the budget suits vibrations. */
  softModes?: number;
  /** Says that A = Aᵀ, if the operator does not. */
  symmetric?: boolean;
  /** Any integer. The same seed gives the same queries. Default 0. */
  seed?: number;
  /** The bytes that the work may take. A larger matrix is refused. Default 8 GiB. */
  memoryLimit?: number;
  /** Keeps each product, so that a run that was cut off can go on. */
  checkpoint?: Checkpoint;
}

/** The usual size of an entry against its distance. In a notebook, it draws itself. */
export interface Decay {
  /** Rising distances, in the units that were given. */
  readonly distances: Float64Array;
  /** The root mean square of the entries at about each distance. */
  readonly sizes: Float64Array;
}

/** A whole matrix, estimated from few products. */
export interface Reconstruction extends Assessment {
  /** The n×n matrix. It is symmetric. */
  readonly matrix: NdArray;
  /** The standard error of each entry. */
  readonly standardErrors: NdArray;
  /** An estimate of ‖A − B‖ in the Frobenius norm, from two random products. */
  readonly estimatedError: number;
  /** All the products that were made. The checks improve the matrix too, and count here. */
  readonly queries: number;
  /** How the entries decay. */
  readonly decay: Decay;
}
