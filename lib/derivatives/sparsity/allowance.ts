// The one place that counts the evaluations of a search for a pattern. Moving each variable alone
// always finds the pattern, for n evaluations. All else is a bet on doing better, and may be made
// only with what is left after that much has been set aside.

import { firstNonFinite } from "../../base/numeric/vectors.ts";
import { EvaluationFailure, type Evaluator } from "./evaluator.ts";

/** A search may stake this share of the variables on its bets, and so many evaluations more. */
const [STAKE_SHARE, STAKE_EXTRA] = [1 / 4, 10];

/** The most evaluations that one search takes among n variables, with the one at its start. */
export function searchLimit(n: number): number {
  return Math.floor((1 + STAKE_SHARE) * n) + STAKE_EXTRA;
}

/** The function has thrown, or is not finite, away from x. The cause is what it threw, if it did. */
export class Undefined extends Error {}

/** The result of some work, or nothing if the function is not defined where the work led. */
export async function unlessUndefined<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof Undefined)) throw error;
  }
}

export class Allowance {
  /** The evaluations that are set aside, since the search cannot end without them. */
  owed = 0;
  #left: number;

  constructor(readonly evaluator: Evaluator, size: number) {
    this.#left = size;
  }

  /** The evaluations that may still be staked. */
  get spare(): number {
    return this.#left - this.owed;
  }

  /**
   * The function at some points, which it may overwrite. The values need not be finite.
   *
   * @throws {Undefined} If the function throws.
   */
  async spend(points: Float64Array[]): Promise<Float64Array[]> {
    if (points.length > this.#left) {
      throw new Error("A search has overdrawn its evaluations. This is a fault of sparsepeel");
    }
    const before = this.evaluator.count;
    try {
      return await this.evaluator.round(points);
    } catch (error) {
      throw error instanceof EvaluationFailure
        ? new Undefined(error.message, { cause: error.cause })
        : error;
    } finally {
      this.#left -= this.evaluator.count - before;
    }
  }

  /**
   * The function at some points, at which it must be finite.
   *
   * @throws {Undefined} If it is not, or throws.
   */
  async spendDefined(points: Float64Array[]): Promise<Float64Array[]> {
    const values = await this.spend(points);
    const fault = values.map(faultOf).find(Boolean);
    if (fault) throw fault;
    return values;
  }
}

/** The error for a value that is not finite, or nothing. */
export function faultOf(value: Float64Array): Undefined | undefined {
  const bad = firstNonFinite(value);
  return bad < 0 ? undefined : new Undefined(`output ${bad} is ${value[bad]}`);
}
