// What one call of a tracker works with: its point, the user's settings, its account and its notes.
// Nothing here outlives the call.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { deriveSeed, Random } from "../../base/numeric/random.ts";
import { FLOAT32_NOISE } from "../../base/operator/operator.ts";
import { defaultTolerance, ROW_TOLERANCE } from "../../engine/verify/tolerance.ts";
import { boundsOf } from "../differences/bounds.ts";
import { type Bounded, relativeIncrement } from "../differences/stencils.ts";
import { Undefined } from "../sparsity/allowance.ts";
import { EvaluationFailure } from "../sparsity/evaluator.ts";
import type { Guess } from "./guess.ts";
import type { TrackedPoint } from "./tracked_point.ts";
import type { Settings } from "./tracker_settings.ts";
import { threwWarning } from "./warnings.ts";

/** A row is held to so many times the noise of its differences, where that is above the usual tolerance. */
const TOLERANCE_PER_NOISE = 30;
/** The account starts at so many whole readings and evaluations, and never holds more. That pays for the repairs of a first point and of an odd one. */
const [CREDIT_READINGS, CREDIT_EVALUATIONS] = [10, 14];
/** Each call adds this share of a whole reading to the account, besides what it saves. */
const INCOME = 1 / 16;
/** Repairs that leave no row failing get back this share of their cost. In the long run they add at most a quarter to the calls. */
const REBATE = 3 / 4;
/** Trouble in so many calls in a row is the function's habit. */
const HABIT = 3;
/** This share of the credit is kept for new trouble. It is not spent on a habit. */
const RESERVE = 7 / 8;

export class Call {
  readonly random: Random;
  /** The point with its bounds. */
  readonly near: Bounded & { isBounded: boolean };
  /** The size of each variable, or its typical one. */
  readonly scales: Float64Array;
  /** A check that was made before the first reading, to learn the precision of the products. */
  earlyCheck?: { moves: Float64Array; product: Float64Array };
  /** The count of the point's evaluations at which the account is empty. */
  #limit = 0;
  #reading = 0;
  /** What the account would hold after a call with no repair and no saving. */
  #opening = 0;

  constructor(readonly point: TrackedPoint, readonly settings: Settings, calls: number) {
    const { x } = point;
    this.random = new Random(deriveSeed(settings.seed, "tracker", calls));
    this.near = { x, ...boundsOf(x, settings.boundsAround(x)) };
    this.scales = newDoubles(x.length);
    const typical = settings.typicalOf(x.length);
    for (let j = 0; j < x.length; j++) this.scales[j] = Math.max(Math.abs(x[j]), typical[j]) || 1;
  }

  get isExact(): boolean {
    return this.point.jvp !== undefined;
  }

  nextSeed(): number {
    return this.random.below(2 ** 30);
  }

  /** Opens the account. `reading` is the products of a whole reading with its check, and each takes `cost` evaluations. */
  open(account: number, reading: number, cost: number): void {
    this.#reading = reading * (this.settings.isCentral ? 2 : 1);
    this.#opening = Math.min(account, this.#credit) + INCOME * this.#reading;
    this.#limit = this.point.evaluations + reading * cost + this.#opening;
  }

  get #credit(): number {
    return CREDIT_READINGS * this.#reading + CREDIT_EVALUATIONS;
  }

  /** The evaluations that the account holds. */
  get balance(): number {
    return this.#limit - this.point.evaluations;
  }

  /** The account of the next call. A habit gets no rebate, since its repairs do not last. */
  close(hasWorked: boolean, { streak }: Guess): number {
    const spent = Math.max(0, this.#opening - this.balance);
    return this.balance + (hasWorked && streak < HABIT ? REBATE * spent : 0);
  }

  /** Whether the account allows a repair. One that has begun is finished, and may leave a debt. */
  mayRepair({ streak }: Guess): boolean {
    return this.balance >= (streak >= HABIT ? RESERVE * this.#credit : 0);
  }

  /** Does some work that is not a repair, and so is not charged to the account, unless it proves idle. */
  async unpaid<T>(work: () => Promise<T>, isOfUse = (_: T): boolean => true): Promise<T> {
    let before = this.point.evaluations;
    try {
      const result = await work();
      if (!isOfUse(result)) before = this.point.evaluations;
      return result;
    } finally {
      this.#limit += this.point.evaluations - before;
    }
  }

  /** The result of some work that goes further from x than a reading does. If f throws there, it is nothing, with a warning. */
  async further<T>(work: Promise<T>): Promise<T | undefined> {
    try {
      return await work;
    } catch (error) {
      if (!(error instanceof EvaluationFailure || error instanceof Undefined)) throw error;
      if (error.cause !== undefined) this.point.note(threwWarning(error.message));
    }
  }

  /** The relative error of most outputs: as it is stated, or as their type or a measurement shows it. */
  precision({ noise, isSingle }: Guess): number {
    const ofType = this.point.isSingle || isSingle ? FLOAT32_NOISE : Number.EPSILON;
    return this.settings.options.precision ?? Math.max(ofType, noise?.common ?? 0);
  }

  /** The error that values of some precision leave in a product, with a margin. */
  #allowedBy(precision: number, isSecondOrder: boolean): number {
    if (this.isExact) return defaultTolerance(precision);
    return TOLERANCE_PER_NOISE * precision / relativeIncrement(precision, isSecondOrder);
  }

  /** The error that a row may have, and not be suspect. */
  tolerance(guess: Guess): number {
    const { options: { tolerance }, isCentral } = this.settings;
    return tolerance ?? Math.max(ROW_TOLERANCE, this.#allowedBy(this.precision(guess), isCentral));
  }

  /** The error that each row is worked down to: the tolerance, unless the row's precision puts that out of reach. */
  goals(guess: Guess): (i: number) => number {
    const [tolerance, precision] = [this.tolerance(guess), this.precision(guess)];
    const isSecondOrder = this.settings.isCentral || this.settings.options.tolerance !== undefined;
    const goalAt = (own: number): number =>
      Math.max(tolerance, this.#allowedBy(own, isSecondOrder));
    const [usual, precisions] = [goalAt(precision), guess.noise?.precisions];
    return (i) => precisions && precisions[i] > precision ? goalAt(precisions[i]) : usual;
  }
}
