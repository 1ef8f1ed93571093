// How a tracker takes its products: the scheme, the increments, and the precision that it has learned.

import { boundsOf } from "../derivatives/bounds.ts";
import { relativeIncrement } from "../derivatives/differences.ts";
import { definedAt } from "../derivatives/group_tests.ts";
import { unlessUndefined } from "../derivatives/pattern_finder.ts";
import { commonPrecision, HARMLESS_NOISE, measurePrecisions } from "../derivatives/precision.ts";
import { newDoubles } from "../numeric/allocate.ts";
import { FLOAT32_NOISE } from "../operator/operator.ts";
import { MOST_NOISE } from "../verify/margins.ts";
import { ROW_TOLERANCE } from "../verify/tolerance.ts";
import { Increments } from "./increments.ts";
import { Linearization, type TrackedPoint } from "./linearization.ts";
import type { TrackerOptions } from "./tracker_types.ts";

/** A row is held to so many times the noise of its products, where that is above the usual tolerance. */
const TOLERANCE_PER_NOISE = 30;
/** A tuned increment leaves rounding so many times below the tolerance. */
const ROUNDING_BELOW_TOLERANCE = 32;
/** A constant is stale from so many times the noise of a product on, but within these shares of its row and of the tolerance. */
const [STALE_PER_NOISE, LEAST_STALE, STALE_IN_TOLERANCE] = [64, 1e-9, 1 / 10];

export class DifferenceModel {
  readonly increments: Increments;
  /** The relative error of most outputs, and that of each. */
  precision: number;
  readonly precisions: Float64Array;
  /** Whether the precision has been stated or measured. */
  knowsPrecision: boolean;
  isSecondOrder: boolean;
  /** The colours within which the increments take turns in sign, so that a coupling outside the pattern cancels. */
  alternating?: Int32Array;

  constructor(
    [m, n]: readonly number[],
    readonly isExact: boolean,
    isSingle: boolean,
    readonly options: TrackerOptions,
  ) {
    this.increments = new Increments(n, options);
    this.precision = options.precision ?? (isSingle ? FLOAT32_NOISE : Number.EPSILON);
    this.precisions = newDoubles(m).fill(this.precision);
    this.knowsPrecision = isExact || isSingle || options.precision !== undefined;
    this.isSecondOrder = options.scheme === "central";
  }

  /** The relative error of a product in a well-scaled row. */
  get #noise(): number {
    const { precision } = this;
    return this.isExact ? precision : precision / relativeIncrement(precision, this.isSecondOrder);
  }

  /** The error that a row may have. */
  get tolerance(): number {
    return Math.max(this.options.tolerance ?? 0, ROW_TOLERANCE, TOLERANCE_PER_NOISE * this.#noise);
  }

  /** The change of a constant entry, against its row, from which it is read again. */
  get staleFrom(): number {
    const wanted = Math.max(LEAST_STALE, STALE_PER_NOISE * this.#noise);
    return Math.min(wanted, STALE_IN_TOLERANCE * this.tolerance);
  }

  /** The rounding that a tuned increment leaves in an entry. */
  get roundingAim(): number {
    return this.tolerance / ROUNDING_BELOW_TOLERANCE;
  }

  setPrecision(precision: number): void {
    this.precision = precision;
    this.precisions.forEach((own, i) => this.precisions[i] = Math.max(own, precision));
  }

  /** Measures the precision of each output. Says whether any is worse than was assumed. */
  async measurePrecision(point: TrackedPoint, seed: number): Promise<boolean> {
    const { x, value, f } = point;
    this.knowsPrecision = true;
    const { lower, upper } = boundsOf(x, this.increments.boundsAround(x));
    const scales = x.map((_, j) => this.increments.scaleOf(x, j));
    const near = { x, value: value!, scales, lower, upper };
    const measured = await unlessUndefined(
      measurePrecisions(near, (points) => definedAt(f!, points), seed),
    );
    if (!measured?.some((precision) => precision > HARMLESS_NOISE)) return false;
    measured.forEach((own, i) =>
      own > HARMLESS_NOISE && (this.precisions[i] = Math.min(own, MOST_NOISE))
    );
    this.setPrecision(commonPrecision(measured) ?? this.precision);
    return true;
  }

  /** The products at a point. `needed` and `least` are as for {@link Increments.at}. */
  linearize(
    point: TrackedPoint,
    needed?: Float64Array,
    least?: Float64Array,
    isSecondOrder = this.isSecondOrder,
  ): Linearization {
    const { x } = point;
    if (this.isExact) return new Linearization(point, "exact", newDoubles(x.length).fill(1));
    const steps = this.increments.at(
      x,
      relativeIncrement(this.precision, isSecondOrder),
      needed,
      least,
    );
    const canReverse = (step: number, j: number): boolean => this.increments.canReverse(x, j, step);
    const scheme = !isSecondOrder ? "forward" : steps.every(canReverse) ? "central" : "one-sided";
    const at = new Linearization(point, scheme, steps);
    const colors = this.alternating;
    if (colors) {
      const turns = new Uint8Array(x.length + 1);
      this.reverseSome(at, (j) => (turns[colors[j] + 1] ^= 1) === 1);
    }
    return at;
  }

  /** Turns round the increments that are chosen, where there is room. */
  reverseSome(
    { point: { x }, increments, scheme }: Linearization,
    isChosen: (j: number) => boolean,
  ): void {
    for (let j = 0; scheme !== "exact" && j < x.length; j++) {
      if (isChosen(j) && this.increments.canReverse(x, j, increments[j])) {
        increments[j] = x[j] - increments[j] - x[j];
      }
    }
  }
}
