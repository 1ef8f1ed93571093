// The ways to read the entries of a pattern, and the choice among them.

import { colorBlock } from "../../base/operator/query_block.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import { type Pattern, selectEntries } from "../../base/sparse/pattern.ts";
import { bestColoring } from "../../engine/coloring/coloring.ts";
import { lineGraph } from "../../engine/coloring/line_graph.ts";
import { starColoring } from "../../engine/coloring/star_coloring.ts";
import { countQueries, type Recipe } from "../../engine/decode/recipe.ts";
import { buildRecoveryPlan } from "../../recover/plan_recovery.ts";
import type { RecoveryOptions } from "../../recover/recovery_types.ts";
import { ColorReader } from "./color_reader.ts";
import { PlanReader } from "./plan_reader.ts";
import type { Reader } from "./reader.ts";

/** How a reader may save products. */
export interface ReaderOptions {
  symmetric: boolean;
  /** The products are exact, so entries may be peeled. */
  mayPeel: boolean;
  /** There is a vjp. */
  transpose: boolean;
  seed: number;
  /** For exact products that are less precise than doubles: their noise, and the error that a plan may make of it. */
  noise?: { noise: number; tolerance: number };
}

/** The pairs that polishing a colouring may look at, some 20 ms. A solver waits for it. */
const COLORING_EFFORT = 2e6;
/** Reading a part is not worth its risk, nor its planning, unless it takes at most this share of the products. */
const WORTH_A_PART = 0.8;
/** A peeled reading may have this error, a tenth of what the check of exact products looks for. */
const PEELED_TOLERANCE = 1e-10;

/** The most marked entries in a row. No colouring of them has fewer colours. */
export function widestMarked({ shape: [m], rowStarts }: Pattern, marks: Uint8Array): number {
  let widest = 0;
  for (let i = 0; i < m; i++) {
    let width = 0;
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) width += marks[e];
    if (width > widest) widest = width;
  }
  return widest;
}

/** Whether reading a part in so many products saves enough, against reading the whole. */
export function isWorthwhile(count: number, whole: Reader): boolean {
  return count <= WORTH_A_PART * whole.count;
}

/** The ways to read one pattern. */
export class Readers {
  /** The readers of all the entries, as they have been needed: the cheapest, and the direct one. */
  readonly #wholes: Reader[] = [];

  constructor(readonly pattern: Pattern, readonly options: ReaderOptions) {}

  withPattern(pattern: Pattern): Readers {
    return new Readers(pattern, this.options);
  }

  /** The readers for exact products that have some noise, and must meet some tolerance. */
  withNoise(noise: ReaderOptions["noise"]): Readers {
    return new Readers(this.pattern, { ...this.options, noise });
  }

  /** Whether a reader may take an entry from other rows than its own. */
  mayMix(isDirect: boolean): boolean {
    const { symmetric, mayPeel, transpose } = this.options;
    return isDirect ? mayPeel && (symmetric || transpose) : symmetric || mayPeel || transpose;
  }

  async whole(isDirect: boolean): Promise<Reader> {
    const all = (): Uint8Array => new Uint8Array(this.pattern.nnz).fill(1);
    const cheapest = this.#wholes[0] ??= await this.of(all(), false);
    if (!isDirect || !cheapest.mixesRows) return cheapest;
    return this.#wholes[1] ??= await this.of(all(), true);
  }

  /** A direct reader of the marked entries, or the whole reader if that costs little more. */
  async part(marks: Uint8Array, whole: Reader): Promise<Reader> {
    if (!isWorthwhile(widestMarked(this.pattern, marks), whole)) return whole;
    const reader = await this.of(marks, true);
    return isWorthwhile(reader.count, whole) ? reader : whole;
  }

  /**
   * The cheapest reader of the marked entries. A direct one does not peel, and with differences it
   * reads each entry in its own row.
   */
  async of(wanted: Uint8Array, isDirect: boolean): Promise<Reader> {
    const { pattern, options: { symmetric, mayPeel, transpose, seed, noise } } = this;
    const plain = (): Reader => this.#colored(wanted, this.#part(wanted));
    if (!this.mayMix(isDirect) || !wanted.includes(1)) return plain();
    const marks = wanted.slice();
    if (symmetric) columnPositions(pattern).forEach((mirror, e) => marks[mirror] |= marks[e]);
    const part = this.#part(marks);
    let mixing: Reader;
    if (symmetric && !mayPeel) {
      const colors = starColoring(part, lineGraph(part, true), COLORING_EFFORT);
      mixing = new ColorReader(pattern, marks, part, colorBlock("right", colors), true);
    } else {
      const plan = async (way: RecoveryOptions): Promise<Recipe> =>
        (await buildRecoveryPlan(part, {
          symmetric,
          transpose: transpose || symmetric,
          check: false,
          seed,
          ...way,
        })).recipe;
      const peeled = mayPeel && !isDirect
        ? await plan(noise ?? { tolerance: PEELED_TOLERANCE })
        : undefined;
      // Peeling spreads noise from row to row, which must be worth what it saves.
      const direct = !peeled || noise ? await plan({ accuracy: "entries" }) : undefined;
      const isDirectBetter = direct &&
        !(peeled &&
          countQueries(peeled.blocks) + 1 <= WORTH_A_PART * (countQueries(direct.blocks) + 1));
      const byColors = (some: Uint8Array): Reader => this.#colored(some, this.#part(some));
      mixing = new PlanReader(pattern, marks, isDirectBetter ? direct : peeled!, byColors);
    }
    if (mixing.count < widestMarked(pattern, wanted)) return mixing;
    const other = plain();
    return mixing.count < other.count ? mixing : other;
  }

  #part(marks: Uint8Array): Pattern {
    return marks.includes(0)
      ? selectEntries(this.pattern, (_i, _j, e) => marks[e] > 0)
      : this.pattern;
  }

  #colored(marks: Uint8Array, part: Pattern): Reader {
    const { colors } = bestColoring(part, COLORING_EFFORT);
    return new ColorReader(this.pattern, marks, part, colorBlock("right", colors), false);
  }
}
