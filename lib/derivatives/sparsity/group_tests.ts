// A group test moves some of the variables, and notes which outputs change.

import { free, newIntegers } from "../../base/numeric/allocate.ts";
import { addScaled } from "../../base/numeric/vectors.ts";
import type { Coloring } from "../../engine/coloring/first_fit.ts";
import { worstFirst } from "../../engine/verify/row_norms.ts";
import { type Allowance, faultOf, Undefined } from "./allowance.ts";
import { roundSize } from "./evaluator.ts";
import { CUT, partWay, type Segment } from "./moves.ts";
import {
  CLOSER_MOVE,
  type Repeated,
  type RoundingFloors,
  SHORTER_MOVE,
} from "./rounding_floors.ts";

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

/** A move, with the function at its start. */
export interface Probe extends Segment {
  value: Float64Array;
  /** Whether its tests may raise the floors. Those of a short move must not, since all their changes are faint. */
  learnsFloors: boolean;
  /** So many times it may be cut, where the function is not defined along it. */
  cuts: number;
  /** The pattern rests on it. An output that it cannot keep finite is then taken as full, and the tests go on. */
  mustFinish?: boolean;
}

/** Group tests along one move. */
export class GroupTests {
  /** Why the move had to be cut, if it had. */
  fault?: Undefined;
  #probe: Probe;

  constructor(readonly allowance: Allowance, readonly rounding: RoundingFloors, probe: Probe) {
    this.#probe = probe;
  }

  /**
   * Calls `visit` with each output that a group changes by more than its floor, and the size of the
   * change. The caller has made sure that the allowance can spare one evaluation for each group.
   *
   * @throws {Undefined} If the function fails along the move, and no cut helps or can be paid for.
   */
  async run(
    { colors, count }: Groups,
    visit: (i: number, group: number, size: number) => void,
  ): Promise<void> {
    const { allowance, rounding } = this;
    const { learnsFloors } = this.#probe;
    const [m, { owed }] = [rounding.floors.length, allowance];
    const [most, rows] = [roundSize(colors.length, m), newIntegers(m + 1)];
    for (let first = 0; first < count; first += most) {
      const some = Array.from({ length: Math.min(most, count - first) }, (_, k) => first + k);
      allowance.owed = owed + count - first - some.length;
      const changes = await this.#definedChanges(colors, some);
      if (learnsFloors) await this.#learnFloors({ colors, count }, some, changes);
      const floors = learnsFloors ? rounding.floors : rounding.cautiousFloors();
      changes.forEach((change, k) => {
        const changed = listAbove(change, floors, rows);
        for (let at = 0; at < changed; at++) visit(rows[at], some[k], Math.abs(change[rows[at]]));
      });
      free(...changes);
    }
  }

  async #changes(colors: Int32Array, groups: number[], to: Float64Array): Promise<Float64Array[]> {
    const points: Float64Array[] = [];
    for (const g of groups) points[g] = this.#probe.from.slice();
    for (let j = 0; j < colors.length; j++) {
      if (colors[j] >= 0 && points[colors[j]]) points[colors[j]][j] = to[j];
    }
    const values = await this.allowance.spend(groups.map((g) => points[g]));
    for (const value of values) addScaled(value, -1, this.#probe.value);
    return values;
  }

  /** The changes that some groups make. A batch that fails is made again with a shorter move, so none is larger than the allowance can lose. */
  async #definedChanges(colors: Int32Array, groups: number[]): Promise<Float64Array[]> {
    const all: Float64Array[] = [];
    const spare = (): number => this.allowance.spare - (groups.length - all.length);
    // Each pass finishes some groups, or uses up one of the cuts.
    while (all.length < groups.length) {
      const batch = groups.slice(all.length, all.length + (Math.ceil(spare() / 2) || Infinity));
      const changes = await this.#changes(colors, batch, this.#probe.to).catch((error) => {
        if (error instanceof Undefined) return error;
        throw error;
      });
      const fault = changes instanceof Undefined
        ? changes
        : changes.map((change) => faultOf(this.rounding.withoutFullRows(change))).find(Boolean);
      this.fault ??= fault;
      const { cuts, mustFinish } = this.#probe;
      if (fault && cuts > 0 && spare() >= 0) {
        this.#probe = { ...this.#probe, to: partWay(this.#probe, 1 / CUT), cuts: cuts - 1 };
      } else if (changes instanceof Undefined || (fault && !mustFinish)) throw fault;
      else {
        for (const change of changes) all.push(fault ? this.rounding.giveUpOn(change) : change);
      }
    }
    return all;
  }

  /** Repeats the tests with the most faint changes and, if they look like rounding, others while any is in doubt. */
  async #learnFloors(
    { colors, count }: Groups,
    groups: number[],
    changes: Float64Array[],
  ): Promise<void> {
    const { rounding, allowance } = this;
    for (const change of changes) rounding.hear(change);
    const faint = changes.map((change) => rounding.faint(change));
    if (!rounding.isWorthRepeating(faint)) return;
    let open = worstFirst(faint.length, (k) => faint[k].length > 0, (k) => faint[k].length);
    const repeat = async (tests: number[], share: number): Promise<Repeated[]> => {
      const some = tests.slice(0, allowance.spare);
      const seconds = await this.#changes(
        colors,
        some.map((k) => groups[k]),
        partWay(this.#probe, share),
      );
      return seconds.map((second, t) => [changes[some[t]], second]);
    };
    // Where most outputs are faint, much hangs on the answer, and one sample can pass by chance.
    const sample = open.splice(0, 2 * faint[open[0]].length > rounding.floors.length ? 2 : 1);
    const repeated = await repeat(sample, SHORTER_MOVE);
    if (!rounding.isSpreading) {
      const odd = repeated.findIndex((test) => rounding.isSuspicious(test));
      if (odd < 0) return;
      const [closer] = await repeat([sample[odd]], CLOSER_MOVE);
      if (closer && rounding.onlyTurnsFast(repeated[odd], closer)) return;
    }
    // The repeats double, and each takes a test off the list or an evaluation from the allowance.
    for (;;) {
      rounding.learnFromFaint(repeated, 1 / count);
      open = open.filter((k) => rounding.faint(changes[k]).length > 0);
      if (open.length === 0 || allowance.spare < 1) break;
      const some = open.splice(0, Math.min(repeated.length, allowance.spare));
      for (const test of await repeat(some, SHORTER_MOVE)) repeated.push(test);
    }
    rounding.learnFromLoud(repeated);
    const unrepeated = repeated.length > 0 ? open : [...sample, ...open];
    rounding.share(unrepeated.map((k) => changes[k]));
  }
}
