// Which moves are searched for a function's pattern. One search, with long moves from a base near
// x, finds all of a smooth function. Other moves are searched only where a cheap test shows a branch.

import { Random } from "../numeric/random.ts";
import { Pattern } from "../sparse/pattern.ts";
import type { Vector } from "../validate.ts";
import { worstFirst } from "../verify/row_norms.ts";
import { listed } from "../verify/wording.ts";
import type { Bounds } from "./bounds.ts";
import { showsFlatBranch, type TestRound, testRound, unexplainedBy } from "./candidates.ts";
import { EntrySearch, type SearchOptions } from "./entry_search.ts";
import type { Evaluator } from "./evaluator.ts";
import { definedAt, GroupTests, Undefined } from "./group_tests.ts";
import { kinksAlong, kinksAt } from "./kinks.ts";
import { Moves, type Segment } from "./moves.ts";
import { RoundingFloors } from "./rounding_floors.ts";
import type { Sightings } from "./sightings.ts";

/** Where the function is not defined along a move, the move is cut by this factor, at most so many times. */
const [CUT, MOST_CUTS] = [8, 7];
/** A screen for further branches may cost this share of the first search, and so many tests more. */
const [SCREEN_SHARE, SCREEN_EXTRA] = [0.1, 6];
/** A round of a screen shows a missing entry once in three times, so this many leave one in a thousand. */
const SCREEN_ROUNDS = 16;
/** At a kink, variables hide each other, and seldom without a trace. So two searches are made, and more while changes are unexplained, with these spreads. */
const SPREADS_AT_KINK = [3, 6, 18, 54];
/** Up to so many variables, moving each alone costs less than two such searches, and hides nothing. */
const FEW_VARIABLES = 300;
/** Two values at one point may differ by this share of an output's size, and still be rounding. */
const UNSTEADY = 1e-5;

/** The function gives values at one point that differ by more than rounding. */
export class Unsteady extends Error {}

/** What a finder needs to know of a function. */
export interface FinderOptions extends SearchOptions {
  bounds?: Bounds;
  typical?: number | Vector;
}

/** The pattern around one point. */
export class PatternFinder {
  pattern: Pattern;
  readonly rounding: RoundingFloors;
  /** Why a long move had to be cut, if one had. */
  cutBy?: string;
  readonly #moves: Moves;
  readonly #random: Random;
  /** What each search has seen. */
  readonly #seen: Sightings[] = [];
  #firstSearch?: EntrySearch;
  readonly #rounds: TestRound[] = [];
  #first?: GroupTests;
  #firstCost = 0;

  constructor(
    readonly evaluator: Evaluator,
    readonly x: Float64Array,
    /** The function at x. */
    readonly value: Float64Array,
    readonly options: FinderOptions,
    seed: number,
  ) {
    this.pattern = Pattern.fromCoordinates([value.length, x.length], [], []);
    this.rounding = new RoundingFloors(value);
    this.#moves = new Moves(x, options, seed);
    this.#random = new Random(seed + 1);
  }

  /** The outputs that some group has changed, though none of its variables does so alone. */
  get unexplained(): number[] {
    return unexplainedBy(this.pattern, this.#rounds, this.rounding.floors);
  }

  /**
   * Searches with long moves ahead from the base, and then looks for other branches: back from the
   * base, and from far ahead.
   *
   * @throws {Undefined} If the function fails even a short step from x.
   */
  async searchFar(): Promise<void> {
    const moves = this.#moves;
    let ahead!: GroupTests;
    await this.#cutToFit(async (length) => {
      const before = this.evaluator.count;
      const move = { from: moves.base(length), to: moves.far(length) };
      const [far, value, again] = await definedAt(
        this.evaluator,
        [move.to, move.from, move.from].map((point) => point.slice()),
      );
      this.rounding.hear(far.map((y, i) => y - value[i]));
      this.#allowForUnsteadiness(value, again);
      await this.#search(this.#first = this.#testsOf(move, value));
      this.#firstCost = this.evaluator.count - before;
      ahead = this.#testsOf({ from: move.to, to: move.from }, far);
    });
    const { move: { from }, value } = this.#first!;
    await unlessUndefined(
      this.#cutToFit((length) =>
        this.#searchIfBranching(this.#testsOf({ from, to: moves.back(length) }, value))
      ),
    );
    await unlessUndefined(this.#searchIfBranching(ahead));
  }

  /** Makes sure of the entries that are not zero at x, which the base lacks only if a kink lies between them. */
  async searchKinks(): Promise<void> {
    const { evaluator, x, value, rounding } = this;
    const base = this.#first!;
    const at = (mayCross: boolean): Promise<number[] | undefined> =>
      unlessUndefined(kinksAt(evaluator, this.#moves, value, mayCross, rounding));
    const crossing = await at(true);
    const atX = crossing ?? (x.includes(0) ? await at(false) : undefined);
    if (atX?.length !== 0) {
      await this.#searchAtKink(this.#shortTests(1));
      return await this.#searchAtKink(this.#shortTests(-1, crossing !== undefined));
    }
    const between = await unlessUndefined(
      kinksAlong(evaluator, { from: x, to: base.move.from }, [value, base.value], rounding),
    );
    if (between?.length !== 0) await this.searchNear();
  }

  /** Searches with short moves ahead from x itself. */
  async searchNear(): Promise<void> {
    await unlessUndefined(this.#search(this.#shortTests(1)));
  }

  async #searchAtKink(tests: GroupTests): Promise<void> {
    const spreads = this.x.length <= FEW_VARIABLES ? [Infinity] : SPREADS_AT_KINK;
    for (const [tries, spread] of spreads.entries()) {
      const before = this.pattern.nnz;
      const rounds = await unlessUndefined(this.#search(tests, spread));
      if (!rounds?.length) return;
      const isExplained = unexplainedBy(this.pattern, rounds, this.rounding.floors).length === 0;
      // What even many small groups do not explain is a change that takes several variables.
      if (tries > 0 && this.pattern.nnz === before && (isExplained || tries > 1)) return;
    }
  }

  #shortTests(way: number, mayCross = false): GroupTests {
    const move = { from: this.x, to: this.#moves.near(way, false, mayCross) };
    return new GroupTests(this.evaluator, this.rounding, move, this.value, false);
  }

  #testsOf(move: Segment, value: Float64Array): GroupTests {
    return new GroupTests(this.evaluator, this.rounding, move, value, true);
  }

  async #cutToFit(work: (length: number) => Promise<void>): Promise<void> {
    for (let cuts = 0;; cuts++) {
      try {
        return await work(CUT ** -cuts);
      } catch (error) {
        if (!(error instanceof Undefined)) throw error;
        this.cutBy ??= error.message;
        if (cuts === MOST_CUTS) throw error;
      }
    }
  }

  /** A function whose sums are made by threads rounds them differently in each call. */
  #allowForUnsteadiness(value: Float64Array, again: Float64Array): void {
    const { rounding } = this;
    const gap = (i: number): number => Math.abs(value[i] - again[i]);
    const unsteady = worstFirst(value.length, (i) => gap(i) > 0, () => 0);
    const noisy = unsteady.filter((i) => gap(i) > UNSTEADY * rounding.sizeOf(i));
    if (noisy.length > 0) {
      throw new Unsteady(
        `The function gave two values at one point, in ${listed("output", noisy)}, and they ` +
          "differ by more than rounding. For a noisy function, give the pattern, or use discover() " +
          "on its jacobian(), with `precision`",
      );
    }
    rounding.isSpreading ||= unsteady.length > 0;
    for (const i of unsteady) rounding.raise(i, gap(i));
  }

  async #search(tests: GroupTests, spread = 1): Promise<TestRound[]> {
    await this.#confirmFirstSearch();
    const search = new EntrySearch(tests, this.pattern, { ...this.options, spread }, this.#random);
    await search.run();
    if (this.#seen.push(search.seen) === 1) this.#firstSearch = search;
    this.#collect();
    if (!search.isExplained) this.#rounds.push(...search.candidates.rounds);
    return search.candidates.rounds;
  }

  /** Once the function has shown branches, on which even the first search may have been misled. */
  async #confirmFirstSearch(): Promise<void> {
    if (!this.#firstSearch) return;
    await unlessUndefined(this.#firstSearch.confirm());
    this.#seen[0] = this.#firstSearch.seen;
    this.#firstSearch = undefined;
    this.#collect();
  }

  #collect(): void {
    const found = this.#seen.map((seen) => seen.toPattern(this.pattern.shape, this.rounding.floors))
      .reduce((a, b) => a.union(b));
    this.pattern = this.options.symmetric ? found.union(found.transpose()) : found;
  }

  /** Searches a move if a screen of random groups shows a change that the pattern does not explain. */
  async #searchIfBranching(tests: GroupTests): Promise<void> {
    const { shape: [m, n], rowStarts } = this.pattern;
    const budget = Math.ceil(SCREEN_SHARE * this.#firstCost) + SCREEN_EXTRA;
    if (n <= budget) return void await this.#search(tests);
    const { evaluator, rounding } = this;
    const screen = new GroupTests(
      evaluator,
      rounding,
      tests.move,
      tests.value,
      rounding.isSpreading,
    );
    // A missing entry shows in a group that holds none of the row's others.
    let count = 1;
    for (let i = 0; i < m; i++) {
      const width = rowStarts[i + 1] - rowStarts[i];
      if (width < budget) count = Math.max(count, width + 1);
    }
    for (let left = Math.min(budget, SCREEN_ROUNDS * count); left > 0; left -= count) {
      const some = Math.min(count, left);
      const colors = this.#random.permutation(n).map((k) => k % count < some ? k % count : -1);
      const round = await testRound(screen, { colors, count: some });
      if (tests.move.to === this.#first!.move.from && showsFlatBranch(this.pattern, round)) {
        await this.#confirmFirstSearch();
      }
      if (unexplainedBy(this.pattern, [round], this.rounding.floors).length === 0) continue;
      this.#rounds.push(round);
      return void await this.#search(tests);
    }
  }
}

/** The result of some work, or nothing if the function is not defined where the work led. */
export async function unlessUndefined<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof Undefined)) throw error;
  }
}
