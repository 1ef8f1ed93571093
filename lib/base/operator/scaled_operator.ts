import { newDoubles } from "../numeric/allocate.ts";
import { fingerprint } from "../numeric/fingerprint.ts";
import { maxAbs } from "../numeric/vectors.ts";
import type { Pattern } from "../sparse/pattern.ts";
import type { SparseMatrix } from "../sparse/sparse_matrix.ts";
import { checkArray } from "../validate.ts";
import { type Differenced, differencesOf, roundingOf } from "./differenced.ts";
import type { Operator, Side, VectorMap } from "./operator.ts";
import { callOperator, methodFor } from "./product.ts";

/** The check on differences increments so much further than the queries, which brings out curvature. */
const CHECK_STRETCH = 4;

/**
 * An operator as recovery asks it: AD for the diagonal D of its scales, or DAD to keep symmetry.
 * Every variable then takes an increment of its own size in one product. A scale has the sign of its
 * variable, as the steps of a tracker do, unless the bounds allow only the other way.
 */
export class ScaledOperator {
  readonly operator: Operator;
  readonly #differences?: Differenced;
  /** For a wrapper around differences: whether a product has differed from theirs, and whether a telling one has not. */
  #hasDisagreed = false;
  #hasAgreed = false;
  /** The diagonal of D. None if the operator is asked as it is. */
  readonly scales?: Float64Array;
  /** Whether a product that was scaled here came in single precision. */
  float32 = false;

  constructor(readonly A: Operator, readonly symmetric: boolean, mayScale: boolean) {
    const differences = this.#differences = differencesOf(A);
    if (mayScale && differences) {
      this.scales = differences.near.scales.map((scale, j) =>
        scale * (differences.ways[j] || (differences.near.x[j] < 0 ? -1 : 1))
      );
    } else if (mayScale && A.scales) {
      this.scales = Float64Array.from(checkArray("scales", A.scales));
    }
    const map = (side: Side): VectorMap | undefined =>
      methodFor(A, side) && ((x) => this.#multiply(side, x));
    this.operator = this.scales
      ? { shape: A.shape, matvec: map("right"), rmatvec: map("left") }
      : A;
  }

  /** What is known of the differences behind the operator, unless its products have shown it to be another map. */
  get differences(): Differenced | undefined {
    return this.#hasDisagreed ? undefined : this.#differences;
  }

  async #multiply(side: Side, x: Float64Array): Promise<Float64Array> {
    const { A, symmetric, differences } = this;
    const method = methodFor(A, side)!;
    if (symmetric || side === "right") timesEach(x, this.scales!);
    const isWrapped = differences && method === "matvec" && A.matvec !== differences.matvec;
    const [query, movesAll] = isWrapped ? [fingerprint(x), !x.includes(0)] : [];
    const { values, float32 } = await callOperator(A, method, x, 1);
    if (isWrapped) {
      this.#hasDisagreed ||= !differences.hasAnswered(query!, values);
      this.#hasAgreed ||= movesAll! && maxAbs(values) > 0;
    }
    this.float32 ||= float32;
    return symmetric || side === "left" ? timesEach(values, this.scales!) : values;
  }

  /** Whether the function may be called directly. That goes round a wrapper, so a product must have shown that the two agree. */
  get mayCallFunction(): boolean {
    const { A, differences } = this;
    return differences !== undefined && (A.matvec === differences.matvec || this.#hasAgreed);
  }

  /** How much longer than the plan's check query the one is that is asked. */
  get stretch(): number {
    return this.#differences && this.scales ? CHECK_STRETCH : 1;
  }

  /** A right check query that moves each variable only the way it can go. */
  aim(z: Float64Array): Float64Array {
    const ways = this.scales && this.#differences?.ways;
    return ways ? z.map((zj, j) => this.stretch * (ways[j] ? Math.abs(zj) : zj)) : z;
  }

  /** The entries of A from those of the scaled matrix. */
  undo({ rowStarts, columnIndices }: Pattern, values: Float64Array): Float64Array {
    const { scales, symmetric } = this;
    if (!scales) return values;
    const out = newDoubles(values.length);
    for (let i = 0; i + 1 < rowStarts.length; i++) {
      for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
        // Adding 0 turns the −0 of a negative scale into 0.
        out[e] = values[e] / scales[columnIndices[e]] / (symmetric ? scales[i] : 1) + 0;
      }
    }
    return out;
  }

  /** For differences: a size in each output of the function, as the scaled products have it. */
  perOutput(sizes: Float64Array): Float64Array {
    const { scales, symmetric } = this;
    return sizes.map((size, i) => Math.abs(size * (scales && symmetric ? scales[i] : 1)));
  }

  /** For differences: the error in each row of a right product, if B is about the scaled matrix. */
  differenceErrors({ pattern, values }: SparseMatrix): Float64Array {
    const { near, increment } = this.differences!;
    const rounding = this.perOutput(
      roundingOf(near, pattern, this.undo(pattern, values), near.scales),
    );
    // A query that is not scaled gets an increment that suits the smallest variable.
    const h = increment *
      (this.scales ? 1 : near.scales.reduce((a, b) => Math.min(a, b), Infinity) / 2);
    // The increment is such that truncation is about as large as rounding in a well-scaled row.
    const truncation = near.precision / increment / 2;
    const { rowStarts } = pattern;
    return rounding.map((error, i) =>
      error / h + truncation * maxAbs(values, rowStarts[i], rowStarts[i + 1])
    );
  }
}

function timesEach(x: Float64Array, factors: Float64Array): Float64Array {
  for (let j = 0; j < x.length; j++) x[j] *= factors[j];
  return x;
}
