// The point of one call, and the counted ways to learn about the derivative there.

import type { Diagnostic, DiagnosticCode } from "../../base/diagnostics.ts";
import { copyVector } from "../../base/operator/product.ts";
import type { QueryOptions } from "../../base/operator/query_runner.ts";
import type { Vector } from "../../base/validate.ts";
import { type Evaluable, Evaluator } from "../sparsity/evaluator.ts";

/** The user's functions, with the arguments of one call. The products are those at a given point. */
export interface BoundFunctions {
  f?: Evaluable;
  jvp?(x: Float64Array): Evaluable;
  vjp?(x: Float64Array): Evaluable;
}

export class TrackedPoint {
  readonly f?: Evaluator;
  readonly jvp?: Evaluator;
  readonly vjp?: Evaluator;
  /** The function at x, once it is known. It need not be finite. */
  value?: Float64Array;
  /** Whether that value was remembered, and not made in this call. */
  isRemembered = false;
  /** A warning for each kind of trouble that the call has met. */
  readonly notes = new Map<DiagnosticCode, Diagnostic>();
  readonly #others: TrackedPoint[] = [];

  constructor(
    readonly x: Float64Array,
    readonly functions: BoundFunctions,
    readonly options: QueryOptions,
    rows?: number,
  ) {
    const { f, jvp, vjp } = functions;
    this.f = f && new Evaluator(f, options, rows);
    this.jvp = jvp && new Evaluator(jvp(x), options, rows, "The result of jvp");
    this.vjp = vjp && new Evaluator(vjp(x), options, x.length, "The result of vjp");
  }

  note(found: Diagnostic): void {
    this.notes.set(found.code, found);
  }

  get evaluations(): number {
    return [this.f, this.jvp, this.vjp].reduce((sum, each) => sum + (each?.count ?? 0), 0) +
      this.#others.reduce((sum, other) => sum + other.evaluations, 0);
  }

  /** Whether the values from which the derivative is read have come in single precision. */
  get isSingle(): boolean {
    return (this.jvp ? [this.jvp, this.vjp] : [this.f]).some((each) => each?.float32);
  }

  /** The same call at another point. Its evaluations count here. */
  movedTo(x: Float64Array): TrackedPoint {
    this.#others.push(new TrackedPoint(x, this.functions, this.options, this.jvp?.rows));
    return this.#others.at(-1)!;
  }

  /** Takes a value of the function at x. */
  setValue(value: Vector, isRemembered: boolean): void {
    const { values, float32 } = copyVector("The function at x", value, this.f!.rows);
    this.f!.float32 ||= float32;
    this.f!.rows = values.length;
    [this.value, this.isRemembered] = [values, isRemembered];
  }

  async evaluate(): Promise<Float64Array> {
    this.setValue(await this.f!.at(this.x), false);
    return this.value!;
  }
}
