// Finds the entries that one move shows. Random groups narrow each output down to a few candidates,
// and a colouring of those decides each one alone. A way to finish is always set aside in the
// allowance: at first each variable alone, and later a colouring. Rounds are paid from the rest.

import { newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import type { Random } from "../../base/numeric/random.ts";
import { median } from "../../base/numeric/vectors.ts";
import { expandRows } from "../../base/sparse/compress.ts";
import { heaviestColumnsFirst } from "../../base/sparse/lines.ts";
import { type Pattern, selectEntries } from "../../base/sparse/pattern.ts";
import { sharedColoring } from "../../engine/coloring/coloring.ts";
import { firstFit } from "../../engine/coloring/first_fit.ts";
import { indicesWhere, worstFirst } from "../../engine/verify/row_norms.ts";
import { CandidateBins, unexplainedBy } from "./candidates.ts";
import { checkEntries, mostEntries } from "./entry_limit.ts";
import { eachAlone, type Groups, type GroupTests } from "./group_tests.ts";
import { Sightings } from "./sightings.ts";

/** The groups of the first round. It tells narrow outputs from wide ones. */
const FIRST_GROUPS = 8;
/** Rounds do not pay once each would take one in so many of the variables. */
const VARIABLES_PER_GROUP = 6;
/** A round has so many groups for each variable of an output. Half of them then change it, which tells the most. */
const GROUPS_PER_ENTRY = 1.5;
/** A colouring is worth a try where no output has more than this share of the variables as candidates. */
const FEW_CANDIDATES = 0.1;
/** Where an output has more than this share as candidates, no colouring frees enough evaluations for a further round. */
const WORTH_COLORING = 1 / 2;
/** Beyond so many candidates, a better colouring than first fit takes longer than the tests that it saves. */
const MANY_CANDIDATES = 2e5;
/** A false entry outlasts one more colouring once in eight times. These are the colourings for an output that is explained, and for one that is not. */
const [CONFIRMATIONS, CONFIRMATIONS_IN_DOUBT] = [6, 10];

/** No round takes the last so many spare evaluations. They are for cuts, repeats and screens. */
const KEPT_BACK = 6;
/** Where the pattern might not fit in memory, so many variables are moved alone to tell its size. */
const SAMPLED_VARIABLES = 12;

/** About the tests that it takes to find `width` variables among n. The factors are fitted to random patterns. */
export function searchCost(width: number, n: number): number {
  return Math.min(n, 2.1 * width * Math.log(Math.E * n / Math.min(n, width + 1)) + 3 * width);
}

/** The colours, split at random into at least as many groups as the first round has. */
function splitFurther({ colors, count }: Groups, random: Random): Groups {
  const parts = Math.ceil(FIRST_GROUPS / (count || 1));
  return {
    colors: colors.map((c) => c < 0 ? c : c * parts + random.below(parts)),
    count: count * parts,
  };
}

export interface SearchOptions {
  /** The function is a gradient. */
  symmetric?: boolean;
  /** A few false entries do no harm, so no test is spent on refuting them. */
  mayOverstate?: boolean;
  /** Takes so many times the usual groups, in which variables hide each other less often. Default 1. */
  spread?: number;
  /** The bytes that the pattern may take. */
  memoryLimit?: number;
}

export class EntrySearch {
  readonly candidates: CandidateBins;
  /** The outputs with changes that the entries do not explain. */
  #inDoubt = new Set<number>();
  #hasDecided = false;
  #isConfirmed = false;
  seen = new Sightings();
  /** The outputs that need no groups. With symmetry, a move of its own variable shows all of a wide one. */
  readonly #done = new Set<number>();
  /** The best colouring of the candidates so far. It holds for the fewer that later rounds leave. */
  #finish?: Groups;

  constructor(
    readonly tests: GroupTests,
    /** The entries that other moves have shown. */
    readonly known: Pattern,
    readonly options: SearchOptions,
    readonly random: Random,
  ) {
    this.candidates = new CandidateBins(...known.shape, random);
  }

  async run(): Promise<void> {
    const [{ shape: [, n] }, { allowance }] = [this.known, this.tests];
    allowance.owed = n;
    const isNarrow = await this.#narrow();
    allowance.owed = 0;
    if (isNarrow || this.#finish) {
      await this.#decide();
      if (this.#inDoubt.size > 0 || this.known.nnz > 0) await this.confirm();
    } else await this.#moveAlone(indicesWhere(n, (j) => !this.#done.has(j)));
  }

  async #moveAlone(variables: number[]): Promise<void> {
    const { seen, options: { memoryLimit } } = this;
    const most = mostEntries(memoryLimit);
    await this.tests.run(eachAlone(variables, this.known.shape[1]), (i, g, size) => {
      seen.add(i, variables[g], size);
      if (seen.count > most) {
        checkEntries(seen.count, memoryLimit, "the function is far from sparse");
      }
    });
  }

  /** Where the wide outputs could hold more entries than fit in memory, a few columns tell whether they do. */
  async #refuseIfDense(): Promise<void> {
    const { candidates, candidates: { variables: n }, options: { memoryLimit }, tests } = this;
    const count = Math.min(SAMPLED_VARIABLES, n);
    const wide = candidates.widths.filter((_, i) => candidates.countOf(i) >= n).length;
    if (wide * n <= mostEntries(memoryLimit) || tests.allowance.spare < count) return;
    const sizes = newIntegers(count);
    await tests.run(eachAlone([...this.random.sample(n, count)], n), (_, g) => sizes[g]++);
    checkEntries(
      n * median(sizes),
      memoryLimit,
      `a usual variable changes ${median(sizes)} of the ${this.known.shape[0]} outputs`,
    );
  }

  /** With symmetry, reads the outputs that are so wide that their mirrors are cheaper. */
  async #mirrorWide(): Promise<void> {
    const { widths, variables: n } = this.candidates;
    const rows = worstFirst(widths.length, (i) => !this.#done.has(i), (i) => widths[i]);
    const total = (k: number): number => k + searchCost(widths[rows[k]] ?? 0, n);
    let best = 0;
    for (let k = 1; k <= rows.length; k++) if (total(k) < total(best)) best = k;
    best = Math.min(best, this.tests.allowance.spare);
    await this.#moveAlone(rows.slice(0, best));
    for (const i of rows.slice(0, best)) this.#done.add(i);
  }

  /** About the colours that the candidates would take, if only `share` of the false ones were left. */
  #colorsWith(share: number): number {
    const { widths, variables: n } = this.candidates;
    let [widest, pairs] = [0, 0];
    for (let i = 0; i < widths.length; i++) {
      if (this.#done.has(i)) continue;
      const all = this.candidates.countOf(i);
      const width = all - (1 - share) * Math.max(0, all - widths[i] / GROUPS_PER_ENTRY);
      widest = Math.max(widest, width);
      pairs += width * width;
    }
    // A random graph of degree d takes about 1.3·d/ln d colours from first fit.
    return Math.max(widest, 1.3 * (pairs / n) / Math.log(3 + pairs / n));
  }

  /** The candidates and the known entries, of the outputs that are still open. */
  #openEntries(): Pattern {
    const pattern = this.candidates.toPattern(this.#done);
    if (this.known.nnz === 0) return pattern;
    return pattern.union(selectEntries(this.known, (i) => !this.#done.has(i)));
  }

  /** Colours some entries, and keeps the colouring if it is the best so far. It has at most n colours. */
  #color(pattern: Pattern): Groups {
    const groups = pattern.nnz > MANY_CANDIDATES
      ? firstFit(pattern, heaviestColumnsFirst(pattern), pattern.shape[1])!
      : sharedColoring(pattern);
    return this.#finish = this.#finish && this.#finish.count < groups.count ? this.#finish : groups;
  }

  /** Whether a round can be paid for, if need be by setting aside a colouring in place of all the variables. */
  #affords(count: number, mayColor: boolean): boolean {
    const { allowance } = this.tests;
    if (allowance.spare < count + KEPT_BACK && mayColor) {
      allowance.owed = this.#color(this.#openEntries()).count;
    }
    return allowance.spare >= count + KEPT_BACK;
  }

  /**
   * Runs rounds while they save more colours than they cost. Says whether a colouring then beats
   * moving each variable alone. Each round is paid from the allowance, which so bounds their number.
   */
  async #narrow(): Promise<boolean> {
    const { candidates, candidates: { widths, variables: n } } = this;
    const { spread = 1, symmetric, memoryLimit } = this.options;
    let [most, colors] = [n, Infinity];
    const hasFewerThan = (share: number): boolean =>
      most < share * n && candidates.total <= mostEntries(memoryLimit);
    for (let count = spread * FIRST_GROUPS; VARIABLES_PER_GROUP * count < n;) {
      if (!this.#affords(count, hasFewerThan(WORTH_COLORING))) break;
      await candidates.narrow(this.tests, count, this.#done);
      if (candidates.rounds.length === 1) await this.#refuseIfDense();
      if (symmetric) await this.#mirrorWide();
      // The groups suit the output that has the most candidates.
      let width = most = 0;
      for (let i = 0; i < widths.length; i++) {
        if (this.#done.has(i) || candidates.countOf(i) <= most) continue;
        [most, width] = [candidates.countOf(i), widths[i]];
      }
      if (searchCost(width, n) >= n && most > n / 2) return false;
      count = spread * Math.max(FIRST_GROUPS / 2, Math.ceil(GROUPS_PER_ENTRY * width));
      // Once every output has few candidates, a round saves less than the one before it did.
      const before = colors;
      colors = this.#colorsWith(1);
      const saved = hasFewerThan(WORTH_COLORING) ? before - colors : Infinity;
      if (Math.min(saved, colors - this.#colorsWith(1 / 2)) <= count) return hasFewerThan(Infinity);
    }
    return hasFewerThan(FEW_CANDIDATES);
  }

  /** Tests the entries of a pattern, each in a group that holds no other of its row. Returns the size of each change. */
  async #sizesOn(pattern: Pattern, groups: Groups): Promise<Float64Array> {
    const { rowStarts, columnIndices } = pattern;
    const sizes = newDoubles(pattern.nnz);
    await this.tests.run(groups, (i, color, size) => {
      for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
        if (groups.colors[columnIndices[e]] === color) sizes[e] = size;
      }
    });
    return sizes;
  }

  async #decide(): Promise<void> {
    const pattern = this.#openEntries();
    const groups = this.#color(pattern);
    const sizes = await this.#sizesOn(pattern, groups);
    const rows = expandRows(pattern.rowStarts);
    sizes.forEach((size, e) => size > 0 && this.seen.add(rows[e], pattern.columnIndices[e], size));
    const { floors } = this.tests.rounding;
    this.#inDoubt = new Set(unexplainedBy(this.#allEntries(), this.candidates.rounds, floors));
    this.#hasDecided = true;
  }

  /** Whether the entries are known to explain all the rounds. */
  get isExplained(): boolean {
    return this.#hasDecided && this.#inDoubt.size === 0;
  }

  #allEntries(): Pattern {
    const { known } = this;
    const seen = this.seen.toPattern(known.shape, this.tests.rounding.floors);
    const found = known.nnz > 0 ? seen.union(known) : seen;
    return this.options.symmetric ? found.union(found.transpose()) : found;
  }

  /**
   * On a flat branch, two variables that move together can hide each other. The hidden one is then
   * no candidate, and its change may be put down to a false one of its colour. Unexplained changes
   * show that this has happened. Then, and wherever the function has shown a second branch, the new
   * entries must bear other colourings too.
   */
  async confirm(): Promise<void> {
    if (this.#isConfirmed || !this.#hasDecided || this.options.mayOverstate) return;
    this.#isConfirmed = true;
    const { known } = this;
    const found = this.seen.toPattern(known.shape, this.tests.rounding.floors);
    const narrow = selectEntries(this.#allEntries(), (i) => !this.#done.has(i));
    const isFalse = new Uint8Array(narrow.nnz);
    const fresh = selectEntries(found, (i, j) => !this.#done.has(i) && !known.has(i, j));
    await this.#refute(narrow, fresh, CONFIRMATIONS, isFalse);
    const doubtful = selectEntries(fresh, (i) => this.#inDoubt.has(i));
    await this.#refute(narrow, doubtful, CONFIRMATIONS_IN_DOUBT, isFalse);
    this.seen = new Sightings().addAll(this.seen, (i, j) => !isFalse[narrow.indexOf(i, j)]);
  }

  /** Marks the entries of `claims`, a part of `all`, that fail in one of some random colourings, as far as the allowance pays for those. */
  async #refute(all: Pattern, claims: Pattern, passes: number, isFalse: Uint8Array): Promise<void> {
    const [, n] = all.shape;
    const variables = [...new Set(claims.columnIndices)];
    const rows = expandRows(claims.rowStarts);
    for (let pass = 0; pass < passes; pass++) {
      const order = this.random.permutation(variables.length).map((k) => variables[k]);
      let groups = splitFurther(firstFit(all, order, n)!, this.random);
      const { spare } = this.tests.allowance;
      if (variables.length <= Math.min(spare, (passes - pass) * groups.count)) {
        [groups, pass] = [eachAlone(variables, n), passes];
      }
      if (groups.count > spare) return;
      const sizes = await this.#sizesOn(all, groups);
      claims.columnIndices.forEach((j, k) => {
        const e = all.indexOf(rows[k], j);
        if (sizes[e] === 0) isFalse[e] = 1;
      });
    }
  }
}
