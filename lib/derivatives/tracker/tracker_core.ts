// The state of a tracker from call to call: one guess, which is replaced only when a call has ended
// well. It sees the user's functions only as they are bound for one call.

import { type Diagnostic, type DiagnosticCode, reporting } from "../../base/diagnostics.ts";
import { newDoubles } from "../../base/numeric/allocate.ts";
import { deriveSeed } from "../../base/numeric/random.ts";
import { firstNonFinite } from "../../base/numeric/vectors.ts";
import { OperatorError } from "../../base/operator/operator.ts";
import { copyVector, finiteCopy } from "../../base/operator/product.ts";
import { checkSymmetric } from "../../base/sparse/lines.ts";
import { asPattern, type Pattern, selectEntries } from "../../base/sparse/pattern.ts";
import type { Vector } from "../../base/validate.ts";
import { rethrowCause } from "../sparsity/evaluator.ts";
import { checkGradient } from "../sparsity/sparsity.ts";
import { Call } from "./call.ts";
import { findPatternAt } from "./find_pattern.ts";
import { firstGuess, type Guess, withPattern } from "./guess.ts";
import { climb } from "./ladder.ts";
import { matrixOf } from "./outcome.ts";
import { Readers } from "./readers.ts";
import { type BoundFunctions, TrackedPoint } from "./tracked_point.ts";
import { Settings } from "./tracker_settings.ts";
import type { Tracked, TrackerOptions } from "./tracker_types.ts";
import { type Cause, noValueWarning, suspectWarnings } from "./warnings.ts";

/** A value of the function at the point of a call, which is at hand. */
export interface KnownValue {
  value: Vector;
  /** It is from an earlier call, so the function may have changed since. */
  isRemembered: boolean;
}

export class TrackerCore {
  evaluations = 0;
  readonly #settings: Settings;
  /** The pattern that the user gave. */
  readonly #given?: Pattern;
  #guess?: Guess;
  /** With a vjp alone, the transpose is tracked, for which that is a jvp. */
  #isTransposed = false;
  /** The warning of each kind that has come up. Those that the user has had are undefined. */
  readonly #notes = new Map<DiagnosticCode, Diagnostic | undefined>();

  constructor(options: TrackerOptions, readonly rows?: number) {
    const { symmetric } = this.#settings = new Settings(options);
    const given = options.pattern === undefined ? undefined : asPattern(options.pattern);
    if (given && symmetric && given.shape[0] !== given.shape[1]) checkSymmetric(given);
    // Solvers often hold one triangle of a Hessian.
    this.#given = given && symmetric ? given.union(given.transpose()) : given;
  }

  get pattern(): Pattern | undefined {
    return this.#guess ? this.#oriented(this.#guess.readers.pattern) : this.#given;
  }

  get varying(): Pattern | undefined {
    if (!this.#guess) return this.#given && selectEntries(this.#given, () => false);
    const { readers: { pattern }, entries: { varied } } = this.#guess;
    return this.#oriented(selectEntries(pattern, (_i, _j, e) => varied[e] > 0));
  }

  #oriented<T extends { transpose(): T }>(matrix: T): T {
    return this.#isTransposed ? matrix.transpose() : matrix;
  }

  #callAt(x: Float64Array, { f, jvp, vjp }: BoundFunctions): Call {
    const { options, symmetric } = this.#settings;
    const [rows, calls] = [this.pattern?.shape[0] ?? this.rows, this.#guess?.calls ?? 0];
    this.#isTransposed = !symmetric && !f && !jvp;
    if (this.#isTransposed) {
      // The transpose is a linear map of the outputs, so any point of their space serves.
      const origin = newDoubles(rows ?? x.length);
      const point = new TrackedPoint(origin, { jvp: () => vjp!(x) }, options, x.length);
      return new Call(point, new Settings({ ...options, bounds: undefined, typical: 1 }), calls);
    }
    const point = symmetric
      ? new TrackedPoint(x, { f, jvp: jvp ?? vjp }, options, x.length)
      : new TrackedPoint(x, { f, jvp, vjp }, options, rows);
    return new Call(point, this.#settings, calls);
  }

  /** Does some work at a point, and counts its evaluations. What the user's functions throw comes out as it was. */
  async #atPoint<T>(
    x: Vector,
    functions: BoundFunctions,
    known: KnownValue | undefined,
    work: (call: Call) => Promise<T>,
  ): Promise<T> {
    const call = this.#callAt(finiteCopy("x", x, this.pattern?.shape[1]), functions);
    const { point } = call;
    try {
      // Only a check can show that a remembered value is out of date.
      if (known && point.f && (this.#settings.hasCheck || !known.isRemembered)) {
        point.setValue(known.value, known.isRemembered);
      }
      const isDue = !point.value || (point.isRemembered && firstNonFinite(point.value) >= 0);
      if (!point.jvp && isDue) await point.evaluate();
      if (this.#settings.symmetric && point.value) checkGradient(point.value, point.x);
      return await work(call);
    } catch (error) {
      return rethrowCause(error instanceof OperatorError && error.cause ? error.cause : error);
    } finally {
      this.evaluations += point.evaluations;
    }
  }

  /** The guess so far, or a first one, with the entries of a pattern that is oriented as the guess is. */
  #guessWith({ point: { jvp, vjp } }: Call, found?: Pattern): Guess {
    const { symmetric, seed } = this.#settings;
    const guess = this.#guess ?? firstGuess(
      new Readers(this.#given ? this.#oriented(this.#given) : found!, {
        symmetric,
        mayPeel: jvp !== undefined,
        transpose: vjp !== undefined,
        seed: deriveSeed(seed, "readers"),
      }),
    );
    const all = found && guess.readers.pattern.union(found);
    return all && all.nnz > guess.readers.pattern.nnz ? withPattern(guess, all) : guess;
  }

  /** Ends a call. */
  #commit(guess: Guess, notes: Iterable<Diagnostic>): void {
    this.#guess = guess;
    for (const note of notes) if (!this.#notes.has(note.code)) this.#notes.set(note.code, note);
  }

  findPattern(x: Vector, functions: BoundFunctions, known?: KnownValue): Promise<Pattern> {
    return this.#atPoint(x, functions, known, async (call) => {
      this.#commit(
        this.#guessWith(call, await findPatternAt(call, true)),
        call.point.notes.values(),
      );
      return this.pattern!;
    });
  }

  /** The derivative at x. With `isLasting`, a solver will hold on to the first pattern, which must then come from a far search. */
  async at(
    x: Vector,
    functions: BoundFunctions,
    known?: KnownValue,
    isLasting = false,
  ): Promise<Tracked> {
    const { hasCheck, mayMend, options } = this.#settings;
    const lastMatrix = this.#unlessFinite("x", copyVector("x", x, this.pattern?.shape[1]).values);
    return lastMatrix ?? await this.#atPoint(x, functions, known, async (call) => {
      const last = call.isExact
        ? undefined
        : this.#unlessFinite("The function at x", call.point.value!, call.point.evaluations);
      if (last) return last;
      const isFar = isLasting || !mayMend || !hasCheck;
      const found = this.pattern ? undefined : await findPatternAt(call, isFar, !isFar);
      const { suspects, tolerance, next } = await climb(call, this.#guessWith(call, found));
      // A tracker that finds its own pattern is expected to add to it.
      if (options.pattern === undefined && !(isLasting && !found)) {
        call.point.notes.delete("entries-added");
      }
      const rows = this.#isTransposed ? rowsCrossing(next.readers.pattern, suspects) : suspects;
      this.#commit(next, [...call.point.notes.values(), ...suspectWarnings(rows, tolerance)]);
      return this.#result(rows.map(([i]) => i), suspects.length === 0, call.point.evaluations);
    });
  }

  /** The last matrix if a vector is not finite, with all its rows suspect. If there is none yet, that is an error. */
  #unlessFinite(name: string, vector: Float64Array, spent = 0): Tracked | undefined {
    const bad = firstNonFinite(vector);
    if (bad < 0) return;
    if (!this.#guess?.calls) finiteCopy(name, vector);
    this.#commit(this.#guess!, [noValueWarning(`${name} holds ${vector[bad]} at index ${bad}`)]);
    return this.#result([...Array(this.pattern!.shape[0]).keys()], false, spent);
  }

  #result(suspectRows: number[], accurate: boolean, totalQueries: number): Tracked {
    const fresh = [...this.#notes.values()].filter((note) => note !== undefined);
    for (const { code } of fresh) this.#notes.set(code, undefined);
    const matrix = this.#oriented(matrixOf(this.#guess!));
    return { matrix, accurate, suspectRows, totalQueries, ...reporting(fresh) };
  }
}

/** The rows of a matrix that cross the suspect rows of its transpose. */
function rowsCrossing(transpose: Pattern, suspects: [number, Cause][]): [number, Cause][] {
  return [
    ...new Map(suspects.flatMap(([j, cause]) => Array.from(transpose.row(j), (i) => [i, cause]))),
  ];
}
