// Products with the derivative at one point, by differences or by the user's own products.

import { type Evaluable, Evaluator } from "../derivatives/evaluator.ts";
import { addScaled } from "../numeric/add.ts";
import { finiteCopy } from "../operator/product.ts";
import type { QueryOptions } from "../operator/query_runner.ts";
import type { Vector } from "../validate.ts";

/** The user's functions, with the arguments of one call. The products are those at a given point. */
export interface BoundFunctions {
  f?: Evaluable;
  jvp?(x: Float64Array): Evaluable;
  vjp?(x: Float64Array): Evaluable;
}

/** One call of a tracker: the point, and the counted ways to learn about the derivative there. */
export class TrackedPoint {
  readonly f?: Evaluator;
  readonly jvp?: Evaluator;
  readonly vjp?: Evaluator;
  /** The function at x, once it is known. */
  value?: Float64Array;
  /** Whether that value was remembered, and not made in this call. */
  isRemembered = false;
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

  get evaluations(): number {
    return [this.f, this.jvp, this.vjp].reduce((sum, each) => sum + (each?.count ?? 0), 0) +
      this.#others.reduce((sum, other) => sum + other.evaluations, 0);
  }

  /** The same call at another point. Its evaluations count here. */
  movedTo(x: Float64Array): TrackedPoint {
    this.#others.push(new TrackedPoint(x, this.functions, this.options, this.jvp?.rows));
    return this.#others.at(-1)!;
  }

  /** Takes a value of the function at x. */
  setValue(value: Vector, isRemembered: boolean): void {
    this.f!.float32 ||= value instanceof Float32Array;
    this.value = finiteCopy("The function at x", value, this.f!.rows);
    this.f!.rows = this.value.length;
    this.isRemembered = isRemembered;
  }

  async evaluate(): Promise<Float64Array> {
    this.setValue(await this.f!.at(this.x), false);
    return this.value!;
  }
}

/** How products are made. The last two are of second order, and take two evaluations. */
export type Scheme = "exact" | "forward" | "central" | "one-sided";

/** The rounding of a product, against that of one value of the function. */
const ROUNDING_GAIN = { exact: 1, forward: 1, central: 1 / 2, "one-sided": 2 };

export class Linearization {
  constructor(
    readonly point: TrackedPoint,
    readonly scheme: Scheme,
    /** The signed increment of each variable. No direction goes much further. */
    readonly increments: Float64Array,
  ) {}

  get roundingGain(): number {
    return ROUNDING_GAIN[this.scheme];
  }

  /** The evaluations that one product takes. */
  get cost(): number {
    return this.scheme === "exact" || this.scheme === "forward" ? 1 : 2;
  }

  /** J·d for each direction, in one round. The directions are used up. */
  async along(directions: Float64Array[]): Promise<Float64Array[]> {
    const { point: { x, value, f, jvp }, scheme } = this;
    if (scheme === "exact") return await jvp!.round(directions);
    const seconds = scheme === "forward"
      ? []
      : directions.map((d) => d.map((dj, j) => x[j] + (scheme === "central" ? -dj : 2 * dj)));
    for (const direction of directions) addScaled(direction, 1, x);
    const values = await f!.round([...directions, ...seconds]);
    for (const moved of values) addScaled(moved, -1, value!);
    return directions.map((_, k) => {
      if (scheme === "forward") return values[k];
      const [weight, second] = [scheme === "central" ? 1 / 2 : 2, values[directions.length + k]];
      return values[k].map((change, i) => weight * change - second[i] / 2);
    });
  }
}
