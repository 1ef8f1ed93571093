// Finds diagonal L and R that even out the rows and the columns of L·A·R, from products alone. This is
// Ruiz's scaling with estimated norms, as in Bradley and Murray's matrix-free equilibration (2011).

import { newDoubles } from "../../base/numeric/allocate.ts";
import { type DenseLike, type NdArray, ndarrayOf, rowMajor } from "../../base/numeric/dense.ts";
import { deriveSeed, Random } from "../../base/numeric/random.ts";
import { dot, median, norm } from "../../base/numeric/vectors.ts";
import { NoiseMeter } from "../../base/operator/adapters/apply.ts";
import type { Operator, Side } from "../../base/operator/operator.ts";
import { callOperator, methodFor } from "../../base/operator/product.ts";
import { givenBlock, open } from "../../base/operator/query_block.ts";
import type { QueryRunner } from "../../base/operator/query_runner.ts";
import type { Settings } from "../../engine/plan/settings.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import type { Split } from "./colored_sketch.ts";
import { columnsOfCheck } from "./structured_result.ts";

/** The sign vectors of the first look, of the first round with those, and of each further round. */
const [FIRST_LOOK, FIRST_ROUND, EACH_ROUND] = [2, 4, 3];
/** Each round halves the logarithm of the spread. After so many, the noise of the estimates is the larger. */
const MOST_ROUNDS = 4;
/** The pilot takes at most this share of the products. */
const PILOT_SHARE = 1 / 3;
/** Rows are even enough if the logarithms of their norms have a variance below this. Scaling by noisy norms would then do harm. */
const EVEN_VARIANCE = 0.5;

/** The diagonals of L and R. */
export interface Scaling {
  left: Float64Array;
  right: Float64Array;
}

/** What the pilot has found, and its products with A itself. */
export interface Pilot {
  /** Nothing if the rows are even as they are. */
  scaling?: Scaling;
  looks: Split[];
}

/** L·A·R. It keeps the block form of A, and its single precision. Its noise is the larger, since L also raises that of small rows. */
export function scaledBy(
  A: Operator,
  { left, right }: Scaling,
  symmetric: boolean,
  stated = 0,
): Operator {
  const noiseOfA = (): number => Math.max(stated, A.noise ?? 0);
  const meter = new NoiseMeter(noiseOfA());
  const forms = (["right", "left"] as const).map((side) => {
    const method = methodFor(A, side);
    const [before, after] = side === "right" ? [right, left] : [left, right];
    const multiply = async (
      x: Float64Array,
      width: number,
    ): Promise<Float64Array | Float32Array> => {
      const query = x.map((value, at) => value * before[Math.floor(at / width)]);
      const { values, float32 } = await callOperator(A, method!, query, width);
      const product = values.map((value, at) => value * after[Math.floor(at / width)]);
      meter.record(product, noiseOfA() * norm(values) * norm(after) / Math.sqrt(after.length));
      return float32 ? Float32Array.from(product) : product;
    };
    const prefix = side === "left" ? "r" : "";
    if (!method?.endsWith("mat")) {
      return method && { [`${prefix}matvec`]: (x: Float64Array) => multiply(x, 1) };
    }
    return {
      [`${prefix}matmat`]: async (X: NdArray): Promise<DenseLike> =>
        ndarrayOf(await multiply(rowMajor(X), X.shape[1]), [after.length, X.shape[1]], [
          X.shape[1],
          1,
        ]),
    };
  });
  const scaled: Operator = Object.assign({ shape: A.shape, symmetric, graph: A.graph }, ...forms);
  return Object.defineProperty(scaled, "noise", { get: () => meter.noise, enumerable: true });
}

/** The variance of the logarithms of the rows' norms. Two products have independent noise, so their covariance leaves that out. */
function spreadOf([first, second]: Split[]): number {
  const rows = indicesWhere(first.y.length, (i) => first.y[i] !== 0 && second.y[i] !== 0);
  const [a, b] = [first, second].map(({ y }) => {
    const logs = Float64Array.from(rows, (i) => Math.log(Math.abs(y[i])));
    const mean = logs.reduce((sum, log) => sum + log, 0) / logs.length;
    return logs.map((log) => log - mean);
  });
  return dot(a, b) / rows.length || 0;
}

/** The root mean square of each number of some products. A line of zeros takes that of a usual one. */
function normsFrom(products: Split[]): Float64Array {
  const norms = products[0].y.map((_, i) =>
    Math.hypot(...products.map(({ y }) => y[i])) / Math.sqrt(products.length)
  );
  const usual = median(norms.filter((size) => size > 0)) || 1;
  return norms.map((size) => size || usual);
}

/** Spends a share of `most` products on a scaling. With a transpose and no symmetry, rows and columns are scaled in turn, and else alike. */
export async function equilibrate(
  runner: QueryRunner,
  { symmetric, transpose, seed }: Settings,
  most: number,
): Promise<Pilot> {
  const { A, A: { shape: [m, n] } } = runner;
  const random = new Random(deriveSeed(seed, "pilot"));
  const scaling = { left: newDoubles(m).fill(1), right: newDoubles(n).fill(1) };
  const ask = async (side: Side, count: number): Promise<Split[]> => {
    const signs = newDoubles((side === "right" ? n : m) * count).map(() => random.sign());
    const scaled = scaledBy(A, scaling, symmetric);
    return columnsOfCheck(
      (await runner.askFurther([open(givenBlock(side, signs, count))], "queries", scaled))[0],
    );
  };
  const affordable = PILOT_SHARE * most;
  if (affordable < FIRST_ROUND) return { looks: [] };
  const looks = await ask("right", FIRST_LOOK);
  if (spreadOf(looks) < EVEN_VARIANCE) return { looks };
  looks.push(...await ask("right", FIRST_ROUND - FIRST_LOOK));

  const bothSides = transpose && !symmetric;
  const rounds = Math.min(MOST_ROUNDS, 1 + Math.floor((affordable - FIRST_ROUND) / EACH_ROUND));
  for (let round = 0; round < rounds; round++) {
    const side = bothSides && round % 2 === 1 ? "left" : "right";
    const norms = normsFrom(round === 0 ? looks : await ask(side, EACH_ROUND));
    if (bothSides || m !== n) {
      const lines = side === "right" ? scaling.left : scaling.right;
      norms.forEach((size, i) => lines[i] /= size);
    } else norms.forEach((size, i) => scaling.left[i] = scaling.right[i] /= Math.sqrt(size));
  }
  return { scaling, looks };
}
