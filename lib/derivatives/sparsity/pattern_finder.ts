// Which moves are searched for a function's pattern. One search, from a base near x, finds all of a
// smooth function. Other moves are searched only where a cheap test shows a branch: two long ones,
// and at a kink up to eight short ones. Each search has an allowance of its own.

import { listed } from "../../base/diagnostics.ts";
import { Random } from "../../base/numeric/random.ts";
import { Pattern } from "../../base/sparse/pattern.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import { Allowance, searchLimit, type Undefined, unlessUndefined } from "./allowance.ts";
import { type TestRound, testRound, unexplainedBy } from "./candidates.ts";
import { checkEntries } from "./entry_limit.ts";
import { EntrySearch, type SearchOptions } from "./entry_search.ts";
import type { Evaluator } from "./evaluator.ts";
import { fitMoves } from "./fit_moves.ts";
import { GroupTests, type Probe } from "./group_tests.ts";
import { KINK_TESTS, kinksAlong, kinksAt } from "./kinks.ts";
import { Moves, NEAR_LENGTH, type VariableOptions } from "./moves.ts";
import { RoundingFloors } from "./rounding_floors.ts";
import type { Sightings } from "./sightings.ts";

/** Where the function fails in a group test, a long move is cut at most so many times, to a millionth. */
const MOST_CUTS = 7;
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

/** What a finder needs to know of a function. */
export interface FinderOptions extends SearchOptions, VariableOptions {}

/** The pattern around one point. It lacks the rows that `rounding` takes as full. */
export class PatternFinder {
  pattern: Pattern;
  readonly rounding: RoundingFloors;
  /** Why a long move had to be turned round or cut, if one had. */
  fault?: Undefined;
  #moves!: Moves;
  readonly #random: Random;
  /** What each search has seen. */
  readonly #seen: Sightings[] = [];
  #firstSearch?: EntrySearch;
  readonly #rounds: TestRound[] = [];
  #first!: Probe;

  constructor(
    readonly evaluator: Evaluator,
    readonly x: Float64Array,
    /** The function at x. */
    readonly value: Float64Array,
    readonly options: FinderOptions,
    readonly seed: number,
  ) {
    this.pattern = Pattern.fromCoordinates([value.length, x.length], [], []);
    this.rounding = new RoundingFloors(value);
    this.#random = new Random(seed + 1);
  }

  /** The outputs that some group has changed, though none of its variables does so alone. */
  get unexplained(): number[] {
    return unexplainedBy(this.pattern, this.#rounds, this.rounding.floors);
  }

  /** Refuses to take more rows as full than fit in memory. */
  checkFullRows(rows: number[]): void {
    const cause = `the function is noisy or not finite in ${listed("output", rows)}`;
    checkEntries(rows.length * this.x.length, this.options.memoryLimit, cause);
  }

  /**
   * Makes one search, with moves that stay near x.
   *
   * @throws {Undefined} If the function throws even a short step from x.
   */
  async searchNear(): Promise<void> {
    await this.#searchFromBase(NEAR_LENGTH);
  }

  /**
   * Searches with long moves ahead from the base, and then looks for other branches: back from the
   * base, and from far ahead. If it finds none, it ends within `limit` evaluations.
   *
   * @throws {Undefined} If the function throws even a short step from x.
   */
  async searchFar(limit: number): Promise<void> {
    const { evaluator, evaluator: { count: before } } = this;
    await this.#searchFromBase(1);
    const cost = evaluator.count - before;
    const wanted = Math.ceil(SCREEN_SHARE * cost) + SCREEN_EXTRA;
    const affordable = Math.floor((limit - 1 - cost) / 2);
    const { from, value } = this.#first;
    const probes = [{ from, to: this.#moves.back(), value }];
    if (this.#far) probes.push({ ...this.#far, to: from });
    for (const ends of probes) {
      const probe = { ...ends, learnsFloors: true, cuts: MOST_CUTS };
      const isBranching = this.x.length <= wanted ||
        await unlessUndefined(this.#screen(probe, Math.min(wanted, affordable)));
      if (isBranching) await unlessUndefined(this.#search(probe));
    }
  }

  /** The far end of the first move, if the function is known there. */
  #far?: { from: Float64Array; value: Float64Array };

  async #searchFromBase(length: number): Promise<void> {
    const { rounding, x: { length: n } } = this;
    const allowance = this.#newAllowance();
    // Two values at the base, and each variable alone.
    allowance.owed = 2 + n;
    const wanted = Moves.around(this.x, this.options, this.seed, length);
    const { moves, fault, far } = await fitMoves(allowance, wanted);
    const [from, to] = [moves.base(), moves.far(true)];
    const [value, again] = await allowance.spend([from.slice(), from.slice()]);
    allowance.owed = n;
    if (far) rounding.hear(far.map((y, i) => y - value[i]));
    const gaps = rounding.giveUpOn(again.map((y, i) => y - value[i]));
    if (gaps.some((gap) => gap !== 0) && allowance.spare > 0) {
      // One gap can be small by chance.
      const [third] = await allowance.spend([from.slice()]);
      third.forEach((y, i) => gaps[i] = Math.max(Math.abs(gaps[i]), Math.abs(y - value[i]) || 0));
    }
    this.#allowForUnsteadiness(gaps);
    [this.#moves, this.fault] = [moves, fault];
    this.#far = far && !fault ? { from: to, value: far } : undefined;
    this.#first = { from, to, value, learnsFloors: true, cuts: MOST_CUTS, mustFinish: true };
    await this.#search(this.#first, 1, allowance);
  }

  /** Makes sure of the entries that are not zero at x, which the base lacks only if a kink lies between them. */
  async searchKinks(): Promise<void> {
    const { x, value } = this;
    const allowance = new Allowance(this.evaluator, KINK_TESTS);
    const at = (mayCross: boolean): Promise<number[] | undefined> =>
      unlessUndefined(kinksAt(allowance, this.#moves, value, mayCross, this));
    const crossing = await at(true);
    const atX = crossing ?? (x.includes(0) ? await at(false) : undefined);
    if (atX?.length !== 0) {
      await this.#searchAtKink(this.#shortProbe(1));
      return await this.#searchAtKink(this.#shortProbe(-1, crossing !== undefined));
    }
    const base = this.#first;
    const between = await unlessUndefined(
      kinksAlong(allowance, { from: x, to: base.from }, [value, base.value], this),
    );
    if (between?.length !== 0) await unlessUndefined(this.#search(this.#shortProbe(1)));
  }

  async #searchAtKink(probe: Probe): Promise<void> {
    const spreads = this.x.length <= FEW_VARIABLES ? [Infinity] : SPREADS_AT_KINK;
    for (const [tries, spread] of spreads.entries()) {
      const before = this.pattern.nnz;
      const rounds = await unlessUndefined(this.#search(probe, spread));
      if (!rounds?.length) return;
      const isExplained = unexplainedBy(this.pattern, rounds, this.rounding.floors).length === 0;
      // What even many small groups do not explain is a change that takes several variables.
      if (tries > 0 && this.pattern.nnz === before && (isExplained || tries > 1)) return;
    }
  }

  #shortProbe(way: number, mayCross = false): Probe {
    const to = this.#moves.near(way, false, mayCross);
    return { from: this.x, to, value: this.value, learnsFloors: false, cuts: 0 };
  }

  /** The allowance of one search, less the evaluation at x. */
  #newAllowance(): Allowance {
    return new Allowance(this.evaluator, searchLimit(this.x.length) - 1);
  }

  /** A function whose sums are made by threads rounds them differently in each call. A larger gap is noise. */
  #allowForUnsteadiness(gaps: Float64Array): void {
    const { rounding } = this;
    for (const i of indicesWhere(gaps.length, (i) => gaps[i] !== 0)) {
      if (Math.abs(gaps[i]) > UNSTEADY * rounding.sizeOf(i)) rounding.takeAsFull(i, "noisy");
      else {
        rounding.isSpreading = true;
        rounding.raise(i, gaps[i]);
      }
    }
    this.checkFullRows([...rounding.fullRows.keys()]);
  }

  async #search(probe: Probe, spread = 1, allowance = this.#newAllowance()): Promise<TestRound[]> {
    await this.#confirmFirstSearch();
    const tests = new GroupTests(allowance, this.rounding, probe);
    const search = new EntrySearch(tests, this.pattern, { ...this.options, spread }, this.#random);
    await search.run().finally(() => this.#noteFault(tests, probe));
    if (this.#seen.push(search.seen) === 1) this.#firstSearch = search;
    this.#collect();
    if (!search.isExplained) this.#rounds.push(...search.candidates.rounds);
    return search.candidates.rounds;
  }

  #noteFault({ fault }: GroupTests, { cuts }: Probe): void {
    if (cuts > 0) this.fault ??= fault;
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

  /** Whether at most `budget` tests of random groups show a change along a move that the pattern does not explain. */
  async #screen(probe: Probe, budget: number): Promise<boolean> {
    const { rounding, pattern: { shape: [m, n], rowStarts } } = this;
    const allowance = new Allowance(this.evaluator, budget);
    const tests = new GroupTests(allowance, rounding, {
      ...probe,
      learnsFloors: rounding.isSpreading,
    });
    // A missing entry shows in a group that holds none of the row's others.
    let count = 1;
    for (let i = 0; i < m; i++) {
      const width = rowStarts[i + 1] - rowStarts[i];
      if (width < budget) count = Math.max(count, width + 1);
    }
    for (let rounds = 0; rounds < SCREEN_ROUNDS && allowance.spare > 0; rounds++) {
      const some = Math.min(count, allowance.spare);
      const colors = this.#random.permutation(n).map((k) => k % count < some ? k % count : -1);
      const round = await testRound(tests, { colors, count: some })
        .finally(() => this.#noteFault(tests, probe));
      if (unexplainedBy(this.pattern, [round], rounding.floors).length === 0) continue;
      this.#rounds.push(round);
      return true;
    }
    return false;
  }
}
