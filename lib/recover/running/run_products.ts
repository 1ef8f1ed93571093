import { median, norm, relative } from "../../base/numeric/vectors.ts";
import type { Side } from "../../base/operator/operator.ts";
import type { Answer } from "../../base/operator/query_block.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { DEVIATION_PER_MEDIAN } from "../../engine/verify/margins.ts";
import type { Noise } from "../../engine/verify/product_noise.ts";
import { worstFirst } from "../../engine/verify/row_norms.ts";
import type { Comparison } from "../judging/comparison.ts";

/** The floor of the noise is the median of so many of the smallest lines. */
const SMALLEST_LINES = 9;
/** A line with so many times less than the floor shows that the noise is not spread evenly. */
const FAR_BELOW = 1000;
/** A line shows noise of its own from so many times the floor on. */
const ABOVE_FLOOR = 5;

/** How much of the check query is asked a second time. It is negative, so that a kink shows. */
const AGAIN = -0.618;

/** Asks for one more check product. */
export type Ask = (side: Side, z: Float64Array) => Promise<Float64Array>;

/** The products of a recovery, and the further ones that tell one cause of a failure from another. */
export class RunProducts {
  #gaps?: Promise<Float64Array>;

  /** Without `ask`, no further product is to be had. */
  constructor(readonly answers: Answer[], readonly check?: Answer, readonly ask?: Ask) {}

  /**
   * How far each line of the check product is from that of a multiple of its query. For one matrix
   * and exact products that is zero, whatever the pattern. So it measures noise and curvature.
   */
  async gaps(): Promise<Float64Array | undefined> {
    const { block: { side }, z, y } = this.check!;
    return await (this.#gaps ??= this.ask?.(side, z.map((x) => AGAIN * x))
      .then((again) => again.map((value, i) => Math.abs(value / AGAIN - y[i]))));
  }

  /** These products and some more. The gaps are not asked for again. */
  with(more: Answer[]): RunProducts {
    const products = new RunProducts([...this.answers, ...more], this.check, this.ask);
    products.#gaps = this.#gaps;
    return products;
  }

  /** What a row answers to the part of the check query that lies outside its pattern. */
  async outside({ rowStarts, columnIndices }: Pattern, row: number): Promise<number> {
    const z = this.check!.z.slice();
    for (let e = rowStarts[row]; e < rowStarts[row + 1]; e++) z[columnIndices[e]] = 0;
    return Math.abs((await this.ask!("right", z))[row]);
  }
}

/**
 * The noise that a sample of errors shows, one for each line of the check: a part in proportion to
 * the lines, and a part that even the smallest ones have.
 */
export function noiseShown(
  sample: Float64Array,
  { norms, check }: Comparison,
  odd: number[],
): Pick<Noise, "relative" | "even"> {
  const size = (i: number): number => Math.abs(sample[i]);
  const lines = worstFirst(norms.length, (i) => norms[i] > 0, (i) => -norms[i]);
  const floor = median(lines.slice(0, SMALLEST_LINES).map(size));

  const isEven = median(odd.map(size)) > floor / FAR_BELOW;

  const beyond = (i: number): number =>
    size(i) > (isEven ? ABOVE_FLOOR * floor : 0) ? size(i) / norms[i] : 0;
  return {
    relative: DEVIATION_PER_MEDIAN * median(lines.slice(lines.length >> 1).map(beyond)),
    even: isEven
      ? DEVIATION_PER_MEDIAN * relative(floor, norm(check.y) / Math.sqrt(norms.length))
      : 0,
  };
}
