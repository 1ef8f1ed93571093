// Tracking: the derivatives that a solver asks for, one after another. Start here.
//
// The first call reads every entry, by a colouring. Later calls measure only the entries that vary,
// and one check product guards the rest. ladder.ts has the whole course of a call, and its four laws.
//
// Between calls: tracker_core, guess, tracker_settings, tracker_types.
// Within a call: ladder, call, draft, outcome, tracked_point, warnings.
// Reading: first_reading, reading, constants, increments, linearization.
// Readers: reader, readers, color_reader, plan_reader.
// For `recover`: second_opinion.
// The pattern: find_pattern, product_pattern.
// Trouble: causes, single_precision, tiny_variables, flatness, noise, mending, mirrors, tuning.

import { copyVector, promptly } from "../../base/operator/product.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { checkInteger, type Vector } from "../../base/validate.ts";
import { gradientSource, sourceOf } from "../differences/jacobian.ts";
import type { BoundFunctions } from "./tracked_point.ts";
import { type KnownValue, TrackerCore } from "./tracker_core.ts";
import type {
  Trackable,
  Tracked,
  TrackedFunction,
  TrackedProduct,
  Tracker,
  TrackerOptions,
} from "./tracker_types.ts";

/** A copy of the arguments of a call. Arrays are copied, since solvers change theirs in place. */
function snapshot(args: readonly unknown[]): unknown[] {
  return args.map((arg) => isNumberList(arg) ? Array.from(arg) : arg);
}

function isNumberList(arg: unknown): arg is ArrayLike<unknown> {
  return Array.isArray(arg) || (ArrayBuffer.isView(arg) && "length" in arg);
}

function isSameList(a: ArrayLike<unknown>, b: ArrayLike<unknown>): boolean {
  if (a.length !== b.length) return false;
  for (let k = 0; k < a.length; k++) {
    const [first, second] = [a[k], b[k]];
    if (
      first !== second &&
      !(isNumberList(first) && isNumberList(second) && isSameList(first, second))
    ) return false;
  }
  return true;
}

class FunctionTracker<Args extends unknown[], Value extends Vector | Promise<Vector>>
  implements Tracker<Args, Value> {
  readonly #source: Trackable<Args, Value>;
  readonly #core: TrackerCore;
  #last?: { x: Float64Array; args: unknown[]; value: Vector };
  /** Calls take turns, since each builds on what the one before has learned. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(source: Trackable<Args, Value>, options: TrackerOptions) {
    const { rows } = this.#source = source;
    this.#core = new TrackerCore(options, rows === undefined ? rows : checkInteger("rows", rows));
  }

  get pattern(): Pattern | undefined {
    return this.#core.pattern;
  }

  get varying(): Pattern | undefined {
    return this.#core.varying;
  }

  get evaluations(): number {
    return this.#core.evaluations;
  }

  readonly f = (x: Float64Array, ...args: Args): Value => {
    if (!this.#source.f) throw new TypeError("This tracker has products alone, and no function f");
    const asked = { x: copyVector("x", x).values, args: snapshot(args) };
    this.#core.evaluations++;
    return promptly<Vector, Vector>(this.#source.f(x, ...args), (value) => {
      const { values, float32 } = copyVector("The function's value", value);
      this.#last = { ...asked, value: float32 ? Float32Array.from(values) : values };
      // The function may write its next value into the same array.
      return (isNumberList(value) ? (value as Float64Array).slice() : value) as Vector;
    }) as Value;
  };

  #call<T>(
    x: Vector,
    args: Args,
    work: (x: Float64Array, functions: BoundFunctions, known?: KnownValue) => Promise<T>,
  ): Promise<T> {
    const point = copyVector("x", x).values;
    const [{ f, jvp, vjp }, last] = [this.#source, this.#last];
    const bound = (product?: TrackedProduct<Args>): BoundFunctions["jvp"] =>
      product && ((at) => ({ one: (v) => product(at.slice(), v, ...args) }));
    const functions = {
      f: f && { one: (at: Float64Array) => f(at, ...args) },
      jvp: bound(jvp),
      vjp: bound(vjp),
    };
    const isKnown = last && isSameList(last.x, point) && isSameList(last.args, args);
    const turn = this.#queue.then(() =>
      work(point, functions, isKnown ? { value: last.value, isRemembered: true } : undefined)
    );
    this.#queue = turn.then(() => {}, () => {});
    return turn;
  }

  readonly at = async (x: Vector, ...args: Args): Promise<Tracked> =>
    await this.#call(x, args, (...call) => this.#core.at(...call));

  readonly findPattern = async (x: Vector, ...args: Args): Promise<Pattern> =>
    await this.#call(x, args, (...call) => this.#core.findPattern(...call));
}

/**
 * The Jacobian of f(x, ...args) for a solver. It learns the pattern, the constant entries and the
 * increments once, so that later calls are cheap, and it gives a usable matrix at a kink too.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * const f = (u: Float64Array) => u.map((ui, i) => (u[i - 1] ?? 0) + ui ** 3 + (u[i + 1] ?? 0));
 * const tracker = trackJacobian(f, { pattern: patterns.banded(100, 3) });
 * for (const u of [1, 2]) await tracker.at(new Float64Array(100).fill(u));
 * const before = tracker.evaluations;
 * const { matrix } = await tracker.at(new Float64Array(100).fill(3));
 * assert.ok(Math.abs(matrix.get(7, 7) - 27) < 1e-5);
 * assert.equal(tracker.evaluations - before, 3); // f(x), the diagonal, and the check
 * ```
 */
export function trackJacobian<
  Args extends unknown[] = [],
  Value extends Vector | Promise<Vector> = Float64Array,
>(
  source: TrackedFunction<Args, Value> | Trackable<Args, Value>,
  options: TrackerOptions = {},
): Tracker<Args, Value> {
  return new FunctionTracker(sourceOf<Trackable<Args, Value>>(source), options);
}

/**
 * The Hessian for a solver, from the gradient or from `hvp(x, v, ...args)`. A pattern may be one triangle.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * const tracker = trackHessian((x: Float64Array, k: number) => x.map((xi) => k * xi * xi));
 * assert.ok(Math.abs((await tracker.at([1, 2], 3)).matrix.get(1, 1) - 12) < 1e-6);
 * ```
 */
export function trackHessian<
  Args extends unknown[] = [],
  Value extends Vector | Promise<Vector> = Float64Array,
>(
  gradient: TrackedFunction<Args, Value> | {
    f?: TrackedFunction<Args, Value>;
    hvp: TrackedProduct<Args>;
  },
  options: Omit<TrackerOptions, "symmetric"> = {},
): Tracker<Args, Value> {
  return trackJacobian(gradientSource(gradient), { ...options, symmetric: true });
}
