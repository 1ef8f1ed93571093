// The variance of each entry's estimate. The law: what was not looked at is not zero.
//
// If colours fell at random, what collides with an entry would be like a spare colour of its row. Far
// colours leave only a share of that, and each row has its own. With symmetry the row's pairs measure
// it. Without, the row's quiet colours show how fast it decays, and a row that shows no decay gets no
// discount. The splits then add whatever they see beyond all that.

import { norm } from "../../base/numeric/vectors.ts";
import { type Candidate, QUIET_SHARE, RowView } from "./candidate_estimates.ts";
import { forEachReread, Mirrors, unfairness } from "./second_readings.ts";

/** A variance from k second readings is raised by so many k-ths, since it is as often too low as too high. */
const FEW_SAMPLES = 6;
/** A row has only a few pairs, so it gets this part of the share of all the rows besides its own. */
const POOLED = 0.25;
/** The highest power of a row's quiet share that is tried. An exponential decay has 2, and a Gaussian one 4. */
const STEEPEST = 5;
/** Each power above the first takes so many second readings, since a few can all be quiet by chance. */
const PER_POWER = 6;

/** An entry whose square is below this share of its row's spare colours is not where the row peaks. Far colours then do nothing for it. */
const FAINT = 0.1;
/** A row gets no discount if its quiet colours are so many times as loud as those of normal numbers. With less, a slow decay would go unrewarded. */
const EVEN_ROW = 4;
/** Three in four squares of normal numbers stay below so many variances. */
const THREE_IN_FOUR = 1.32;
/** A random check, or a split, may exceed its expectation by this factor before that means anything. */
const LUCK = 2;
/** Two readings may differ by so many roundings of their row. */
const ROUNDINGS = 8;

/** An entry that a split has read again: half the squared difference, what random colours would give, and its row's share by its pairs or its quiet colours. */
interface Reread {
  seen: number;
  atRandom: number;
  paired: number;
  quiet: number;
}

const sumOf = <T>(items: T[], term: (item: T) => number): number =>
  items.reduce((sum, item) => sum + term(item), 0);

/** How many normal numbers would have squares as uneven as these. */
function effectiveCount(squares: number[]): number {
  const total = sumOf(squares, (x) => x);
  return total > 0
    ? Math.min(squares.length, 3 / sumOf(squares, (x) => (x / total) ** 2) - 2)
    : squares.length;
}

/** What is known of the collisions in one probe. */
interface Collisions {
  /** The share of all the paired rows, and the factor for how few pairs bear it. */
  pooled: number;
  caution: number;
  /** The power of a row's quiet share. */
  power: number;
  /** What the splits have seen beyond that: as a share, and in each entry alike. */
  excess: number;
  floor: number;
  samples: number;
  /** The share that the second readings show, with no allowance for what they may have missed. */
  likely: number;
}

export class ErrorModel {
  /** For each query, its spare cells against those of the others, and the share of its columns that collide with one of them. */
  readonly #loudness: Float64Array;
  readonly #others: Float64Array;
  readonly #leaks?: Float64Array;
  readonly #mirrors: Mirrors;
  readonly #doubt: number;
  readonly #collisions: Collisions[];

  /** It is calibrated on a sample of the rows. */
  constructor(readonly candidate: Candidate, readonly rows: number[]) {
    const { sketch, sketch: { probes, width }, deflation } = candidate;
    const sizes = new Float64Array(width);
    probes.forEach(({ block }, p) =>
      block.colors.forEach((color, j) => color >= 0 && sizes[sketch.cell(p, j)]++)
    );
    this.#others = sizes.map((size) => size && (size - 1) / size);
    this.#loudness = this.#measureLoudness();

    this.#leaks = deflation?.leaks();
    this.#mirrors = new Mirrors(candidate);
    this.#doubt = Math.max(0, unfairness(candidate, rows) / LUCK - 1);
    this.#collisions = probes.map((_, p) => this.#calibrate(p));
  }

  #measureLoudness(): Float64Array {
    const { rows, candidate: { sketch, sketch: { probes, firsts, width }, deflation } } = this;
    const [sums, view] = [new Float64Array(width), new RowView(sketch)];
    for (const i of rows) {
      const spare = view.take(i, deflation);
      probes.forEach(({ block: { count } }, p) => {
        for (let l = firsts[p]; view.spare[p] > 0 && l < firsts[p] + count; l++) {
          sums[l] += spare[l] ** 2 / view.spare[p] / rows.length;
        }
      });
    }
    // A colour that seems quiet may be so by chance, or because few rows have it to spare.
    return sums.map((sum) => Math.max(sum, 1));
  }

  /** The variance in column j of the row in view, if the colours fell at random. */
  #atRandom(view: RowView, p: number, j: number): number {
    const l = this.candidate.sketch.cell(p, j);
    const leaked = (this.#leaks?.[l] ?? 0) * view.residual[l] ** 2;
    return this.#others[l] * (view.spare[p] * this.#loudness[l] + leaked);
  }

  /** The squared gaps of row i's pairs, what random colours would give for them, and their number. */
  #pairsOf(p: number, i: number, view: RowView, squares?: number[]): [number, number, number] {
    let [seen, expected, count] = [0, 0, 0];
    this.#mirrors.forEach(p, i, view, (square, j, other) => {
      const both = this.#atRandom(view, p, j) + this.#atRandom(other, p, i);
      if (both > 0) seen += square, expected += both, count++, squares?.push(square);
    });
    return [seen, expected, count];
  }

  /** The mean square of the quietest quarter of the spare colours, against that of all. It is near 1 without decay. */
  #quietShare(p: number, i: number, view: RowView): number {
    const { firsts, probes, pattern: { rowStarts } } = this.candidate.sketch;
    const [{ count }, entries] = [probes[p].block, rowStarts[i + 1] - rowStarts[i]];
    const quarter = Math.ceil((count - entries) / 4);
    const sizes = view.copy.slice(firsts[p], firsts[p] + count).map(Math.abs).sort();
    const share = norm(sizes, entries, entries + quarter) ** 2 / quarter /
      (EVEN_ROW * QUIET_SHARE) /
      view.spare[p];
    return share < 1 ? share : 1;
  }

  #calibrate(p: number): Collisions {
    const { candidate, candidate: { sketch, deflation } } = this;
    const [view, squares]: [RowView, number[]] = [new RowView(sketch), []];
    let [seen, expected] = [0, 0];
    for (const i of sketch.pairs ? this.rows : []) {
      view.take(i, deflation);
      const own = this.#pairsOf(p, i, view, squares);
      seen += own[0], expected += own[1];
    }
    const rereads: Reread[] = [];
    for (const split of sketch.probes[p].splits) {
      forEachReread(candidate, p, split, (seen, i, j, view) => {
        const [paired, of] = this.#pairsOf(p, i, view);
        const rounding = (ROUNDINGS * Number.EPSILON * norm(view.y)) ** 2;
        rereads.push({
          seen: Math.max(0, seen - rounding),
          atRandom: this.#atRandom(view, p, j),
          paired: paired / of,
          quiet: this.#quietShare(p, i, view),
        });
      });
    }
    // Each pair is met from both its rows.
    const samples = squares.length > 0
      ? Math.max(1, effectiveCount(squares) / 2)
      : effectiveCount(rereads.map(({ seen }) => seen));
    const caution = 1 + FEW_SAMPLES / Math.max(1, samples);
    const pooled = seen && seen / expected, atRandom = sumOf(rereads, ({ atRandom }) => atRandom);
    const likely = expected > 0 ? pooled : sumOf(rereads, ({ seen }) => seen) / atRandom;
    const found = { pooled, caution, power: 0, excess: 0, floor: 0, samples, likely };
    // The power must explain the loud rows, and the many.
    const explains = (power: number): boolean => {
      const predicted = ({ atRandom, quiet }: Reread): number => atRandom * quiet ** power;
      const covered = sumOf(rereads, (each) => +(each.seen <= THREE_IN_FOUR * predicted(each)));
      return sumOf(rereads, (each) => predicted(each) - each.seen) >= 0 &&
        4 * covered >= 3 * rereads.length;
    };
    const telling = sumOf(rereads, ({ atRandom }) => +(atRandom > 0));
    found.power = Math.min(STEEPEST, 1 + Math.floor(telling / PER_POWER));
    while (found.power > 0 && !explains(found.power)) found.power -= 1 / 8;
    const beyond = sumOf(
      rereads,
      ({ seen, atRandom, paired, quiet }) =>
        seen - LUCK * atRandom * shareOf(found, paired, quiet) / caution,
    );
    if (beyond > 0) {
      const raised = beyond * (1 + FEW_SAMPLES / effectiveCount(rereads.map(({ seen }) => seen)));
      found.excess = Math.min(sketch.probes[p].block.count, raised / atRandom);
      found.floor = Math.max(0, raised - found.excess * atRandom) / rereads.length;
    }
    return found;
  }

  likelyShare(p: number): number {
    return this.#collisions[p].likely;
  }

  get samples(): number {
    return sumOf(this.#collisions, ({ samples }) => samples);
  }

  /** Visits the entries of row i, which is in `view`, with their variances in probe p. One that nothing has measured has NaN. */
  forEachVariance(
    p: number,
    i: number,
    view: RowView,
    visit: (e: number, variance: number) => void,
  ): void {
    const { sketch, sketch: { probes, pattern: { rowStarts, columnIndices } }, deflation } =
      this.candidate;
    const [found, [seen, expected]] = [this.#collisions[p], this.#pairsOf(p, i, view)];
    const share = shareOf(found, seen / expected, expected > 0 ? 1 : this.#quietShare(p, i, view));
    const isBlind = rowStarts[i + 1] - rowStarts[i] === probes[p].block.count &&
      probes[p].splits.length === 0;
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const j = columnIndices[e];
      if (this.#others[sketch.cell(p, j)] === 0 && !deflation) visit(e, 0);
      else {
        const isFaint = view.residual[sketch.cell(p, j)] ** 2 < FAINT * view.spare[p];
        visit(
          e,
          isBlind
            ? NaN
            : Math.max(share, +isFaint, this.#doubt) * this.#atRandom(view, p, j) + found.floor,
        );
      }
    }
  }
}

/** The share of a row, by its pairs if it has any, and else by its quiet colours. */
function shareOf(
  { pooled, caution, power, excess }: Collisions,
  paired: number,
  quiet: number,
): number {
  return excess + caution * (Number.isNaN(paired) ? quiet ** power : paired + POOLED * pooled);
}
