// A group test moves some of the variables, and notes which outputs change.

import { addScaled } from "../numeric/add.ts";
import { free, newIntegers } from "../numeric/allocate.ts";
import { firstNonFinite } from "../numeric/norm.ts";
import type { Coloring } from "../peeling/first_fit.ts";
import { worstFirst } from "../verify/row_norms.ts";
import { EvaluationFailure, type Evaluator, roundSize } from "./evaluator.ts";
import { partWay, type Segment } from "./moves.ts";
import { type Repeated, type RoundingFloors, SHORTER_MOVE } from "./rounding_floors.ts";

/** The function has thrown, or is not finite, away from x. */
export class Undefined extends Error {}

/** The function at some points, at which it must be finite. */
export async function definedAt(
  evaluator: Evaluator,
  points: Float64Array[],
): Promise<Float64Array[]> {
  const values = await evaluator.round(points).catch((error) => {
    throw error instanceof EvaluationFailure
      ? new Undefined(error.message, { cause: error.cause })
      : error;
  });
  for (const value of values) {
    const bad = firstNonFinite(value);
    if (bad >= 0) throw new Undefined(`output ${bad} is ${value[bad]}`);
  }
  return values;
}

/** The group of each variable. One with the group −1 is in none. */
export type Groups = Coloring;

/** Each of some variables in a group of its own. */
export function eachAlone(variables: ArrayLike<number>, length: number): Groups {
  const colors = newIntegers(length).fill(-1);
  for (let g = 0; g < variables.length; g++) colors[variables[g]] = g;
  return { colors, count: variables.length };
}

/** Lists the outputs whose changes are above their floors, with no branch to mispredict, and returns their number. */
function listAbove(changes: Float64Array, floors: Float64Array, rows: Int32Array): number {
  let count = 0;
  for (let i = 0; i < changes.length; i++) {
    rows[count] = i;
    count += +(Math.abs(changes[i]) > floors[i]);
  }
  return count;
}

/** Group tests along one move. */
export class GroupTests {
  constructor(
    readonly evaluator: Evaluator,
    readonly rounding: RoundingFloors,
    readonly move: Segment,
    /** The function at the start of the move. */
    readonly value: Float64Array,
    /** Whether the tests may raise the floors. Short moves must not, since all their changes are faint. */
    readonly learnsFloors: boolean,
  ) {}

  /** Calls `visit` with each output that a group changes by more than its floor, and the size of the change. */
  async run(
    { colors, count }: Groups,
    visit: (i: number, group: number, size: number) => void,
  ): Promise<void> {
    const floors = this.learnsFloors ? this.rounding.floors : this.rounding.cautiousFloors();
    const [most, rows] = [roundSize(colors.length, floors.length), newIntegers(floors.length + 1)];
    for (let first = 0; first < count; first += most) {
      const some = Array.from({ length: Math.min(most, count - first) }, (_, k) => first + k);
      const changes = await this.#changes(colors, some, this.move.to);
      if (this.learnsFloors) await this.#learnFloors({ colors, count }, some, changes);
      changes.forEach((change, k) => {
        const changed = listAbove(change, floors, rows);
        for (let at = 0; at < changed; at++) visit(rows[at], some[k], Math.abs(change[rows[at]]));
      });
      free(...changes);
    }
  }

  async #changes(colors: Int32Array, groups: number[], to: Float64Array): Promise<Float64Array[]> {
    const points: Float64Array[] = [];
    for (const g of groups) points[g] = this.move.from.slice();
    for (let j = 0; j < colors.length; j++) {
      if (colors[j] >= 0 && points[colors[j]]) points[colors[j]][j] = to[j];
    }
    const values = await definedAt(this.evaluator, groups.map((g) => points[g]));
    for (const value of values) addScaled(value, -1, this.value);
    return values;
  }

  /** Repeats the test with the most faint changes and, if they look like rounding, all that have any. */
  async #learnFloors(
    { colors, count }: Groups,
    groups: number[],
    changes: Float64Array[],
  ): Promise<void> {
    const { rounding } = this;
    for (const change of changes) rounding.hear(change);
    const faint = changes.map((change) => rounding.faint(change));
    if (!rounding.isWorthRepeating(faint)) return;
    const tests = worstFirst(faint.length, (k) => faint[k].length > 0, (k) => faint[k].length);
    const shorter = partWay(this.move, SHORTER_MOVE);
    const repeat = async (some: number[]): Promise<Repeated[]> =>
      (await this.#changes(colors, some.map((k) => groups[k]), shorter))
        .map((second, t) => [changes[some[t]], second]);
    // Where most outputs are faint, much hangs on the answer, and one sample can pass by chance.
    const size = 2 * faint[tests[0]].length > rounding.floors.length ? 2 : 1;
    const sample = await repeat(tests.slice(0, size));
    if (!rounding.isSpreading && !sample.some((test) => rounding.isSuspicious(test))) return;
    rounding.learn([...sample, ...await repeat(tests.slice(size))], 1 / count);
  }
}
