import type { Assessment } from "../../base/diagnostics.ts";
import type { QueryOptions } from "../../base/operator/query_runner.ts";
import type { Pattern, PatternLike } from "../../base/sparse/pattern.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import type { Vector } from "../../base/validate.ts";
import type { DifferenceOptions } from "../differences/bounds.ts";

/** A product of a derivative at x with a vector. The further arguments are those of the function. */
export type TrackedProduct<Args extends unknown[]> = (
  x: Float64Array,
  v: Float64Array,
  ...args: Args
) => Vector | Promise<Vector>;

/** A function of the variables, and of further arguments such as the time. */
export type TrackedFunction<Args extends unknown[], Value = Vector | Promise<Vector>> = (
  x: Float64Array,
  ...args: Args
) => Value;

/** What is known of a function. Any one of `f`, `jvp` and `vjp` is enough. */
export interface Trackable<Args extends unknown[], Value> {
  /** The function. It is differenced unless there is a `jvp`. */
  f?: TrackedFunction<Args, Value>;
  /** (x, v, ...args) → Jv. */
  jvp?: TrackedProduct<Args>;
  /** (x, w, ...args) → Jᵀw. With it, dense rows become cheap. */
  vjp?: TrackedProduct<Args>;
  /** The number of outputs, where only a `vjp` is given and no pattern. By default, that of the variables. */
  rows?: number;
}

/** The options of {@link trackJacobian} and {@link trackHessian}. */
export interface TrackerOptions
  extends Omit<DifferenceOptions, "value">, Omit<QueryOptions, "blockSize"> {
  /** The pattern of the derivative. Without it, the first call finds it. */
  pattern?: PatternLike;
  /** Whether entries that the pattern lacks are found and added. Default true. */
  mend?: boolean;
  /** Whether each call spends one evaluation on a check. Without it, every entry is measured in every call. Default true. */
  check?: boolean;
  /** The error that a row may have, against its own norm. Default 1e-5, or what the precision allows. */
  tolerance?: number;
  /** J = Jᵀ, as for a gradient. */
  symmetric?: boolean;
  /** Any integer. The same seed gives the same evaluations. Default 0. */
  seed?: number;
  /** The bytes that a pattern which is found may take. A larger one is refused. Default 8 GiB. */
  memoryLimit?: number;
}

/** A derivative at one point. It is accurate if every row is within the tolerance. A tracker gives each code once. */
export interface Tracked extends Assessment {
  /** Its values are the caller's to keep or to change. */
  readonly matrix: SparseMatrix;
  /** The rows that may not be within the tolerance. */
  readonly suspectRows: readonly number[];
}

/** A Jacobian or a Hessian that a solver can ask for at any point. */
export interface Tracker<Args extends unknown[] = [], Value = Vector | Promise<Vector>> {
  /** The derivative at x. It throws only if f throws or returns a wrong shape, or if f is not finite at the very first point. */
  at(x: Vector, ...args: Args): Promise<Tracked>;
  /** Searches for entries around x now, and adds them, for a solver that wants the pattern first. */
  findPattern(x: Vector, ...args: Args): Promise<Pattern>;
  /** The function, which remembers its last value. A solver that calls this spares `at` one evaluation. */
  readonly f: TrackedFunction<Args, Value>;
  /** The pattern so far. There is none before the first call, unless it was given. */
  readonly pattern: Pattern | undefined;
  /** The entries that have been seen to change. */
  readonly varying: Pattern | undefined;
  /** All the calls of f, `jvp` and `vjp`, those through `tracker.f` too. */
  readonly evaluations: number;
}
