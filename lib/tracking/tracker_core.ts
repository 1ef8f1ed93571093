// The state of a tracker from call to call. It sees the user's functions only as they are bound for one call.

import { rethrowCause } from "../derivatives/evaluator.ts";
import type { DifferenceOptions } from "../derivatives/jacobian.ts";
import { checkGradient } from "../derivatives/sparsity.ts";
import { newDoubles } from "../numeric/allocate.ts";
import { deriveSeed, Random } from "../numeric/random.ts";
import { OperatorError } from "../operator/operator.ts";
import { finiteCopy } from "../operator/product.ts";
import { checkQueryOptions } from "../operator/query_runner.ts";
import { checkSymmetric, columnPositions } from "../sparse/lines.ts";
import { asPattern, type Pattern } from "../sparse/pattern.ts";
import { selectEntries } from "../sparse/select.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import {
  checkChoice,
  checkFlag,
  checkFraction,
  checkOptions,
  checkSeed,
  type Vector,
} from "../validate.ts";
import { RowDoctor, type Trouble } from "./diagnose_rows.ts";
import { DifferenceModel } from "./difference_model.ts";
import { EntryMemory } from "./entry_memory.ts";
import { type FindOptions, findPatternAt } from "./find_entries.ts";
import { Increments } from "./increments.ts";
import { type BoundFunctions, TrackedPoint } from "./linearization.ts";
import type { Knowledge } from "./reading.ts";
import { CheckDirections, type RowCheck } from "./row_check.ts";
import type { Tracked, TrackerOptions } from "./tracker_types.ts";

export const TRACKER_OPTIONS = [
  "pattern",
  "mend",
  "check",
  "tolerance",
  "symmetric",
  "seed",
  "scheme",
  "typical",
  "bounds",
  "precision",
  "concurrency",
  "signal",
  "onProgress",
];

function checkTrackerOptions(options: TrackerOptions): void {
  if ((options as DifferenceOptions)?.value !== undefined) {
    throw new TypeError(
      "`value` belongs to one point, but this derivative is for any point. To spare the evaluation at x, let the solver call its `f`",
    );
  }
  checkOptions(options, TRACKER_OPTIONS);
  checkQueryOptions(options);
  checkChoice("scheme", options.scheme ?? "forward", ["forward", "central"]);
  for (const name of ["tolerance", "precision"] as const) {
    if (options[name] !== undefined) checkFraction(name, options[name]);
  }
}

/** A value of the function at the point of a call, which is at hand. */
export interface KnownValue {
  value: Vector;
  /** It is from an earlier call, so the function may have changed since. */
  isRemembered: boolean;
}

export class TrackerCore {
  evaluations = 0;
  #pattern?: Pattern;
  #knowledge?: Knowledge;
  /** With a vjp alone, the transpose is tracked, for which that is a jvp. */
  #isTransposed = false;
  readonly #symmetric: boolean;
  readonly #hasCheck: boolean;
  readonly #random: Random;
  readonly #doctor: RowDoctor;
  readonly #warned = new Set<Trouble>();
  #warnings: string[] = [];

  constructor(readonly options: TrackerOptions, readonly rows?: number) {
    checkTrackerOptions(options);
    this.#symmetric = checkFlag("symmetric", options.symmetric, false);
    this.#hasCheck = checkFlag("check", options.check, true);
    this.#random = new Random(deriveSeed(checkSeed(options.seed), "tracker"));
    const given = options.pattern === undefined ? undefined : asPattern(options.pattern);
    if (given && this.#symmetric && given.shape[0] !== given.shape[1]) checkSymmetric(given);
    // Solvers often hold one triangle of a Hessian.
    this.#pattern = given && this.#symmetric ? given.union(given.transpose()) : given;
    this.#doctor = new RowDoctor(
      checkFlag("mend", options.mend, true),
      (x) => ({ ...this.#findOptions(x), isGiven: given !== undefined }),
      (kind, message) => this.#warn(kind, message),
      this.#random,
    );
  }

  get pattern(): Pattern | undefined {
    return this.#pattern;
  }

  get varying(): Pattern | undefined {
    const varying = this.#knowledge?.memory.varying ??
      (this.#pattern && selectEntries(this.#pattern, () => false));
    if (varying && this.#symmetric) return varying.union(varying.transpose());
    return this.#knowledge ? this.#oriented(varying!) : varying;
  }

  #oriented<T extends { transpose(): T }>(matrix: T): T {
    return this.#isTransposed ? matrix.transpose() : matrix;
  }

  #warn(kind: Trouble, message: string): void {
    if (!this.#warned.has(kind)) this.#warnings.push(message);
    this.#warned.add(kind);
  }

  #findOptions(x: Float64Array): FindOptions {
    const { typical } = this.options;
    const bounds = this.#isTransposed
      ? undefined
      : new Increments(x.length, this.options).boundsAround(x);
    return { bounds, typical, symmetric: this.#symmetric, seed: this.#random.below(2 ** 30) };
  }

  /** Does some work at a point, and counts its evaluations. What the user's functions throw comes out as it was. */
  async #atPoint<T>(
    given: Vector,
    functions: BoundFunctions,
    known: KnownValue | undefined,
    work: (point: TrackedPoint) => Promise<T>,
  ): Promise<T> {
    const x = finiteCopy("x", given, this.#pattern?.shape[1]);
    const point = this.#pointAt(x, functions);
    try {
      if (known && point.f) point.setValue(known.value, known.isRemembered);
      else if (!point.jvp) await point.evaluate();
      if (this.#symmetric && point.value) checkGradient(point.value, x);
      return await work(point);
    } catch (error) {
      return rethrowCause(error instanceof OperatorError && error.cause ? error.cause : error);
    } finally {
      this.evaluations += point.evaluations;
    }
  }

  #pointAt(x: Float64Array, { f, jvp, vjp }: BoundFunctions): TrackedPoint {
    const rows = this.#pattern?.shape[0] ?? this.rows;
    if (this.#symmetric) return new TrackedPoint(x, { f, jvp: jvp ?? vjp }, this.options, x.length);
    this.#isTransposed = !f && !jvp;
    if (!this.#isTransposed) return new TrackedPoint(x, { f, jvp, vjp }, this.options, rows);
    // The transpose is a linear map of the outputs, so any point of their space serves.
    return new TrackedPoint(
      newDoubles(rows ?? x.length),
      { jvp: () => vjp!(x) },
      this.options,
      x.length,
    );
  }

  async #addPatternAt(point: TrackedPoint): Promise<Pattern> {
    if (point.isRemembered) await point.evaluate();
    const options = this.#isTransposed
      ? { ...this.#findOptions(point.x), typical: 1 }
      : this.#findOptions(point.x);
    const { pattern, floors } = await findPatternAt(point, options);
    if (floors) this.#warn("floors", floors);
    const all = this.#pattern?.union(this.#oriented(pattern)) ?? this.#oriented(pattern);
    if (all.nnz === this.#pattern?.nnz) return this.#pattern;
    const knowledge = this.#knowledge;
    if (knowledge) {
      knowledge.memory = new EntryMemory(
        this.#oriented(all),
        knowledge.memory.options,
        knowledge.memory,
      );
    }
    return this.#pattern = all;
  }

  findPattern(x: Vector, functions: BoundFunctions, known?: KnownValue): Promise<Pattern> {
    return this.#atPoint(x, functions, known, (point) => this.#addPatternAt(point));
  }

  #firstKnowledge({ f, jvp, vjp }: TrackedPoint, pattern: Pattern): Knowledge {
    const [isExact, seed] = [jvp !== undefined, this.#random.below(2 ** 30)];
    const options = isExact ? { ...this.options, bounds: undefined, typical: 1 } : this.options;
    const ways = {
      symmetric: this.#symmetric,
      mayPeel: isExact,
      transpose: vjp !== undefined,
      seed,
    };
    return {
      memory: new EntryMemory(pattern, ways),
      model: new DifferenceModel(pattern.shape, isExact, !isExact && f!.float32, options),
      checks: this.#hasCheck ? new CheckDirections(pattern.shape[1], this.#random) : undefined,
    };
  }

  at(x: Vector, functions: BoundFunctions, known?: KnownValue): Promise<Tracked> {
    return this.#atPoint(x, functions, known, async (point) => {
      const pattern = this.#pattern ?? await this.#addPatternAt(point);
      const knowledge = this.#knowledge ??= this.#firstKnowledge(point, this.#oriented(pattern));
      const [{ values, check, spent, unguarded }, failing] = await this.#doctor.readAndRepair(
        point,
        knowledge,
      );
      const { memory } = knowledge;
      memory.remember(values, check, new Set([...failing, ...unguarded]), spent);
      const own = this.#symmetric ? symmetrized(memory.pattern, values, check) : values.slice();
      const matrix = this.#oriented(new SparseMatrix(memory.pattern, own));
      if (matrix.nnz > pattern.nnz) this.#pattern = matrix.pattern;
      const suspectRows = this.#isTransposed
        ? [...new Set(failing.flatMap((j) => [...memory.pattern.row(j)]))]
        : failing;
      return {
        matrix,
        accurate: failing.length === 0,
        suspectRows,
        warnings: this.#warnings.splice(0),
      };
    });
  }
}

/** Of an entry and its mirror, both take the value that has less rounding. */
function symmetrized(
  pattern: Pattern,
  values: Float64Array,
  { rounding, at: { increments } }: RowCheck,
): Float64Array {
  const { rowStarts, columnIndices } = pattern;
  const [mirrors, out] = [columnPositions(pattern), values.slice()];
  for (let i = 0; i < rounding.length; i++) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1] && columnIndices[e] < i; e++) {
      const j = columnIndices[e];
      const isOwnBetter =
        Math.abs(rounding[i] * increments[i]) <= Math.abs(rounding[j] * increments[j]);
      out[e] = out[mirrors[e]] = values[isOwnBetter ? e : mirrors[e]];
    }
  }
  return out;
}
