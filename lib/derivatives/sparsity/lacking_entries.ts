// Finds the entries that some rows of a pattern lack. The other outputs are not listened to, and the
// rows' known variables stay still, so that the search is one for a few entries.

import { newDoubles } from "../../base/numeric/allocate.ts";
import type { Random } from "../../base/numeric/random.ts";
import { Pattern } from "../../base/sparse/pattern.ts";
import { Allowance, searchLimit } from "./allowance.ts";
import { EntrySearch, searchCost } from "./entry_search.ts";
import type { Evaluator } from "./evaluator.ts";
import { eachAlone, GroupTests } from "./group_tests.ts";
import type { Segment } from "./moves.ts";
import { RoundingFloors } from "./rounding_floors.ts";

/** Where the function fails along the move, the move is cut at most so many times: to about one increment. */
const MOST_CUTS = 3;

/** What is asked of a function. */
export interface Question extends Segment {
  /** The function at the start of the move. */
  value: Float64Array;
  /** The rows that lack entries, each with the change that it must exceed to count. */
  floors: Map<number, number>;
  memoryLimit?: number;
}

/**
 * The entries that a move shows in some rows, with one search's evaluations at most.
 *
 * @throws {Undefined} If the function fails along the move, however it is cut.
 */
export async function findLacking(
  evaluator: Evaluator,
  pattern: Pattern,
  { from, to, value, floors, memoryLimit }: Question,
  random: Random,
): Promise<Pattern> {
  const { shape, shape: [m, n] } = pattern;
  const rounding = new RoundingFloors(value);
  rounding.floors.set(newDoubles(m).map((_, i) => floors.get(i) ?? Infinity));
  const allowance = new Allowance(evaluator, searchLimit(n) - 1);
  const testsTo = (end: Float64Array): GroupTests =>
    new GroupTests(allowance, rounding, {
      from,
      to: end,
      value,
      learnsFloors: false,
      cuts: MOST_CUTS,
    });

  const holders = new Map<number, number>();
  let widest = 0;
  for (const i of floors.keys()) {
    for (const j of pattern.row(i)) holders.set(j, (holders.get(j) ?? 0) + 1);
    widest = Math.max(widest, pattern.row(i).length);
  }
  // One row may lack a variable that another has, so those are moved alone. If they are many, none is held.
  const shared = [...holders].filter(([, count]) => count < floors.size).map(([j]) => j);
  const saving = searchCost(widest + 1, n) - searchCost(1, n);
  const holds = shared.length <= Math.min(saving, allowance.spare - n);
  const end = holds ? to.map((tj, j) => holders.has(j) ? from[j] : tj) : to;

  const none = Pattern.fromCoordinates(shape, [], []);
  const search = new EntrySearch(testsTo(end), none, { mayOverstate: true, memoryLimit }, random);
  allowance.owed = n;
  if (holds) {
    await testsTo(to).run(
      eachAlone(shared, n),
      (i, g, size) => search.seen.add(i, shared[g], size),
    );
  }
  await search.run();
  return search.seen.toPattern(shape, rounding.floors);
}
