// Derivatives along moves of one length, with errors that are measured and not assumed.

import type { Differenced } from "../../base/operator/differenced.ts";
import type { VectorMap } from "../../base/operator/operator.ts";
import {
  type Answer,
  type ColorBlock,
  givenBlock,
  open,
  type QueryBlock,
} from "../../base/operator/query_block.ts";
import type { QueryRunner } from "../../base/operator/query_runner.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { forEachAlone } from "../../engine/decode/cells.ts";
import { TINIEST } from "./bounds.ts";
import { fitted } from "./stencils.ts";

/** A move of so many units in the last place is the shortest that rounding leaves much of. */
const LEAST_ULPS = 16;

/** Three lengths of a move. Their ratios are uneven, so that rounded values do not agree by chance. */
const RUNGS = [1, 2.3, 5.1];
/** The longest move, as a multiple of the increment. The check's direction has entries up to 1.44. */
const REACH = 7.5;
/** The ratio of the increments of two neighbouring levels. */
const LEVEL = 256;

/** A derivative from three differences. */
export interface Slope {
  value: number;
  error: number;
  /** The largest of the three quotients, and how far they spread. */
  largest: number;
  bend: number;
}

/** Richardson's extrapolation from the two shorter moves. That from the two longer gives its error. */
function slopeOf(changes: number[], moves: number[]): Slope {
  const [a, b, c] = changes.map((change, k) => change / moves[k]);
  const value = a + (a - b) * (moves[0] / (moves[1] - moves[0]));
  const second = b + (b - c) * (moves[1] / (moves[2] - moves[1]));
  const largest = Math.max(Math.abs(a), Math.abs(b), Math.abs(c));
  return { value, error: Math.abs(value - second), largest, bend: Math.abs(c - a) };
}

/**
 * The signed increment of each variable at a level: 0 is the usual one. Below that, a tiny variable's
 * follows its own size. Above, none grows beyond twice the scale, or beyond 2.
 */
export function incrementsAt(
  { near, near: { x, scales }, increment }: Differenced,
  level: number,
): Float64Array {
  return x.map((xj, j) => {
    const usual = increment * scales[j];
    const wanted = level >= 0
      ? Math.min(usual * LEVEL ** level, 2 * Math.max(1, scales[j]))
      : Math.max(
        Math.min(usual, Math.abs(xj) || usual) * LEVEL ** level,
        LEAST_ULPS * Number.EPSILON * Math.abs(xj),
        TINIEST,
      );
    // Half of the room is kept, since a function is often singular at its bound.
    return fitted(near, j, wanted, 2 * REACH);
  });
}

/** Differences with one increment for each variable. */
export class IncrementTrial {
  constructor(
    readonly differences: Differenced,
    readonly runner: QueryRunner,
    readonly increments: Float64Array,
  ) {}

  /** The changes of the function along each query times the increments, times `rung`. */
  changes(blocks: QueryBlock[], rung: number, kind: "queries" | "checks"): Promise<Answer[]> {
    const { differences, runner, increments } = this;
    const matvec: VectorMap = (z) =>
      differences.change(z.map((zj, j) => zj * (rung * increments[j])));
    return runner.askFurther(blocks.map(open), kind, { shape: runner.A.shape, matvec });
  }

  async #allRungs(blocks: QueryBlock[], kind: "queries" | "checks"): Promise<Answer[][]> {
    const rungs: Answer[][] = [];
    for (const rung of RUNGS) rungs.push(await this.changes(blocks, rung, kind));
    return rungs;
  }

  /** The slope of each entry that stands alone in the blocks, with its row and its column. */
  async read(
    pattern: Pattern,
    blocks: ColorBlock[],
  ): Promise<[entry: number, i: number, j: number, Slope][]> {
    const { x } = this.differences.near;
    const rungs = await this.#allRungs(blocks, "queries");
    const slopes: [number, number, number, Slope][] = [];
    blocks.forEach((block, b) =>
      forEachAlone(pattern, block, (e, i, color, j) => {
        // The move as it came out after rounding.
        const moves = RUNGS.map((rung) => x[j] + rung * this.increments[j] - x[j]);
        slopes.push([
          e,
          i,
          j,
          slopeOf(rungs.map((answers) => answers[b].y[i * block.count + color]), moves),
        ]);
      })
    );
    return slopes;
  }

  /** The slope of each output along `direction` times the increments. */
  async along(direction: Float64Array): Promise<(output: number) => Slope> {
    const rungs = await this.#allRungs([givenBlock("right", direction, 1)], "checks");
    return (i) => slopeOf(rungs.map(([{ y }]) => y[i]), RUNGS);
  }
}
