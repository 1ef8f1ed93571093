// What the products of a discovery say of the sizes of the rows and of the noise, and so what a line must meet.

import { figure, listed } from "../base/diagnostics.ts";
import { newDoubles } from "../base/numeric/allocate.ts";
import { maxAbs, nearestPowerOfTwo, norm } from "../base/numeric/vectors.ts";
import { FLOAT32_NOISE, OperatorError } from "../base/operator/operator.ts";
import type { Answer } from "../base/operator/query_block.ts";
import type { QueryRunner } from "../base/operator/query_runner.ts";
import type { ScaledOperator } from "../base/operator/scaled_operator.ts";
import { CERTAIN, SUSPICIOUS } from "../engine/verify/margins.ts";
import { EXACT } from "../engine/verify/product_noise.ts";
import { defaultTolerance, rowTolerance, type Terms } from "../engine/verify/tolerance.ts";
import type { Allowance } from "../engine/verify/transpose.ts";
import type { Standard } from "./line_solver.ts";
import { linearityOf } from "./linearity.ts";

/** The error of an exact product, against the size of its line. */
const ROUNDING = 2 * Number.EPSILON;
/** Errors are handed on, so a line may leave only this share of the tolerance unexplained. A row may leave the second if it is stuck. */
const [STRICT, RELAXED] = [1 / 1000, 1 / 60];
/** A value of a line that is read whole counts as an entry from so many times its noise on. Chance does not reach that. */
const ABOVE_NOISE = 8;
/** A gap above this share of the product is no noise that anyone would leave unstated. */
const SURELY_BENT = 1e-3;
/** A floor below this share of an average row is rounding, which cannot be why some rows are far off. */
const NO_FLOOR = 1e-12;
/** Noise that was not stated does no harm if it is below this share of the tolerance. */
const HARMLESS = 1 / 100;
/** Noise follows each entry if this share of the faint values of a line is exactly zero. */
const MOSTLY_ZERO = 3 / 4;

export class NoiseModel {
  readonly standard: Standard;
  /** About the norm of each row. */
  readonly sizes: Float64Array;
  /** All products are divided by this, so that their squares neither overflow nor underflow. */
  #unit = 0;
  #measured?: { relative: number; even: number; gaps: Float64Array };
  #isRelaxed = false;

  constructor(
    readonly scaled: ScaledOperator,
    readonly runner: QueryRunner,
    readonly settings: { noise: number; tolerance?: number },
  ) {
    const [m] = scaled.A.shape;
    this.sizes = newDoubles(m);
    this.standard = {
      noise: { ...EXACT, relative: ROUNDING },
      slack: [0, 0],
      allowed: newDoubles(m),
    };
  }

  get unit(): number {
    return this.#unit;
  }

  get isMeasured(): boolean {
    return Boolean(this.#measured);
  }

  /** The promise, with the noise that is known by now. */
  get terms(): Terms {
    const { settings, runner, scaled } = this;
    const noise = Math.max(settings.noise, runner.float32 || scaled.float32 ? FLOAT32_NOISE : 0);
    return { accuracy: "rows", noise, tolerance: settings.tolerance ?? defaultTolerance(noise) };
  }

  /** Divides products by the unit, which the first that are not zero set. */
  inUnits(y: Float64Array): Float64Array {
    if (this.#unit === 0 && maxAbs(y) > 0) this.#unit = nearestPowerOfTwo(maxAbs(y) / 2) || 1;
    for (let k = 0; this.#unit > 0 && k < y.length; k++) y[k] /= this.#unit;
    return y;
  }

  setSizes(sizeOf: (row: number) => number): void {
    for (let i = 0; i < this.sizes.length; i++) this.sizes[i] = sizeOf(i);
    this.#setStandard();
  }

  /** Differences also carry the rounding of the function's values. */
  #floors(): Float64Array | undefined {
    const { scaled, scaled: { differences } } = this;
    if (!differences) return undefined;
    const { near, increment } = differences;
    return scaled.perOutput(near.value).map((value, i) =>
      Math.max(value * near.precision / increment / (this.#unit || 1), this.#measured?.gaps[i] ?? 0)
    );
  }

  #setStandard(): void {
    const { terms, terms: { tolerance }, sizes, standard } = this;
    const relative = Math.max(ROUNDING, terms.noise, this.#measured?.relative ?? 0);
    standard.noise = {
      ...EXACT,
      relative,
      even: this.#measured?.even ?? 0,
      floors: this.#floors(),
    };
    standard.slack = [this.#isRelaxed ? RELAXED : STRICT, STRICT].map((share) =>
      Math.min(tolerance / CERTAIN, Math.max(tolerance * share, CERTAIN * relative))
    );
    const [average, perRow] = [norm(sizes) / Math.sqrt(sizes.length), rowTolerance(terms)];
    for (let i = 0; i < sizes.length; i++) {
      standard.allowed[i] = Math.min(perRow * sizes[i], tolerance * Math.max(sizes[i], average));
    }
  }

  /** Lets rows leave more unexplained than at first. Says whether that has changed anything. */
  relax(): boolean {
    const before = this.standard.slack[0];
    this.#isRelaxed = true;
    this.#setStandard();
    return this.standard.slack[0] > before;
  }

  /** For the product with a unit vector: the error of each value, and the size up to which it may be mere noise. */
  errorsOfUnit(
    values: Float64Array,
    isLeft: boolean,
  ): [errors: Float64Array, floors: Float64Array] {
    const { sizes, standard: { noise: { relative, even, floors } } } = this;
    const level = norm(values) / Math.sqrt(values.length);
    const [usual, seen] = [relative * level, scatterOf(values, ABOVE_NOISE * relative * level)];
    const spread = values.map((_, i) =>
      seen === undefined
        ? 0
        : Math.max(seen, isLeft ? usual : Math.min(usual, relative * sizes[i] + even * level))
    );
    return [
      values.map((value, i) =>
        relative * Math.abs(value) + spread[i] + (floors && !isLeft ? floors[i] : 0)
      ),
      spread.map((error) => ABOVE_NOISE * error),
    ];
  }

  /** What wᵀ(Ax) and (Aᵀw)ᵀx may differ by. With symmetry, right products stand in for the left ones. */
  transposeAllowance({ y, block: { count } }: Answer, symmetric: boolean): Allowance {
    const { relative, even, floors } = this.standard.noise;
    return {
      ofTerms: CERTAIN * Math.max(relative, ROUNDING * Math.sqrt(Math.max(...this.scaled.A.shape))),
      ofNorms: CERTAIN * Math.max(even, this.terms.noise),
      errors: floors && [
        floors.map((floor) => CERTAIN * floor),
        y.map((_, at) => symmetric ? CERTAIN * floors[Math.floor(at / count)] : 0),
      ],
    };
  }

  /**
   * Takes the gaps between the product with a sum of queries and the sum of their products.
   *
   * @throws {OperatorError} If the operator is not linear, or too noisy for the tolerance.
   */
  learn(gaps: Float64Array): void {
    const { level, even, bent } = linearityOf(gaps, this.sizes);
    const { terms: { noise, tolerance }, scaled: { differences } } = this;
    const isBent = bent.length > 0 &&
      (noise === 0
        ? even < NO_FLOOR || level > SURELY_BENT
        : level > Math.max(SURELY_BENT, CERTAIN * noise));
    if (isBent || (!differences && level > Math.max(SUSPICIOUS * noise, HARMLESS * tolerance))) {
      const message = notLinear(isBent ? bent : [], level, Boolean(differences));
      throw new OperatorError(message, "right", this.runner.done - 1);
    }
    this.#measured = { relative: differences ? 0 : level, even, gaps };
    this.#setStandard();
  }
}

/**
 * The deviation of the values that may be mere noise, or nothing if the noise follows each entry.
 * Such noise leaves exact zeros where a line has no entry. An FFT leaves some too, but only by chance.
 */
function scatterOf(values: Float64Array, floor: number): number | undefined {
  const faint = values.filter((value) => Math.abs(value) <= SUSPICIOUS * floor);
  const zeros = faint.filter((value) => value === 0).length;
  if (zeros > 0 && zeros >= MOSTLY_ZERO * faint.length) return undefined;
  return 2 * faint.length > values.length ? norm(faint) / Math.sqrt(faint.length) : 0;
}

function notLinear(bent: number[], level: number, isDifferenced: boolean): string {
  const why = bent.length > 0
    ? `The operator is not linear in ${listed("row", bent)} (counted from 0)`
    : "The operator is not linear, or has noise that was not stated";
  const remedy = isDifferenced
    ? "The step does not suit the function. Take the pattern from sparsity(), and call recover()"
    : bent.length > 0
    ? "For a function, use jacobian() or sparsity()"
    : `If it is noise, give noise: ${figure(level)}`;
  return `${why}: the product with a sum of queries is not the sum of their products, by a relative ${
    figure(level)
  }. ${remedy}`;
}
