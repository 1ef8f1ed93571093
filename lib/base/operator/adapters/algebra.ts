// Sums and products of operators. Each passes on the noise of its parts.

import {
  type DenseLike,
  denseShape,
  denseZeros,
  type NdArray,
  rowMajor,
} from "../../numeric/dense.ts";
import { addRow, addScaled, norm, runDot } from "../../numeric/vectors.ts";
import { checkFlag, checkNumber, checkOptions } from "../../validate.ts";
import { shorterSide, unitProducts, withBlocks } from "../blocks.ts";
import {
  type BlockOperator,
  checkOperator,
  hasRight,
  hasTranspose,
  type Operator,
  type Side,
  type VectorOperator,
} from "../operator.ts";
import { checkedMap } from "../product.ts";
import { apply, NoiseMeter } from "./apply.ts";

/** The operator whose products, with their absolute errors, come from `multiply`. */
export function combined(
  parts: Operator[],
  shape: readonly number[],
  symmetric: boolean,
  multiply: (side: Side, x: Float64Array) => Promise<[Float64Array, number]>,
  hasLeft = parts.every(hasTranspose),
): BlockOperator {
  const meter = new NoiseMeter(Math.max(...parts.map((part) => part.noise ?? 0)));
  const map = (side: Side): VectorOperator["matvec"] =>
    checkedMap(
      shape[side === "right" ? 1 : 0],
      async (x) => meter.record(...await multiply(side, x)),
    );
  return withBlocks({
    shape,
    symmetric,
    matvec: map("right"),
    rmatvec: hasLeft ? map("left") : undefined,
    get noise(): number {
      return meter.noise;
    },
  });
}

function linearCombination(parts: Operator[], factor: number): BlockOperator {
  const shape = checkOperator(parts[0]);
  for (const part of parts) {
    if (String(checkOperator(part)) === String(shape)) continue;
    throw new RangeError(
      `Cannot add a ${part.shape.join("×")} operator to a ${shape.join("×")} one`,
    );
  }
  return combined(parts, shape, parts.every((part) => part.symmetric), async (side, x) => {
    const total = new Float64Array(shape[side === "right" ? 0 : 1]);
    let error = 0;
    for (const part of parts) {
      const { values, noise } = await apply(part, side, x);
      addScaled(total, factor, values);
      error = Math.hypot(error, factor * noise * norm(values));
    }
    return [total, error];
  });
}

/** A + B + …, symmetric if they all are. */
export function sum(...terms: Operator[]): BlockOperator {
  return linearCombination(terms, 1);
}

/** A number times A. */
export function scale(A: Operator, factor: number): BlockOperator {
  return linearCombination(
    [A],
    checkNumber("The factor", factor, "that is finite", Number.isFinite),
  );
}

/** A·B·…. If you know it to be symmetric, say so in the options of the plan. */
export function product(...factors: Operator[]): BlockOperator {
  const [m, n] = factors.map((factor) => checkOperator(factor)).reduce((left, right) => {
    if (left[1] === right[0]) return [left[0], right[1]];
    throw new RangeError(
      `Cannot multiply a ${left.join("×")} operator by a ${right.join("×")} one`,
    );
  }, [checkOperator(factors[0])[0], factors[0].shape[0]]);
  return combined(factors, [m, n], false, async (side, x) => {
    let noise = 0;
    for (const factor of side === "right" ? factors.toReversed() : factors) {
      const next = await apply(factor, side, x);
      [x, noise] = [next.values, Math.hypot(noise, next.noise)];
    }
    return [x, noise * norm(x)];
  });
}

/** Aᵀ. */
export function transpose(A: Operator): BlockOperator {
  const [m, n] = checkOperator(A);
  if (!hasTranspose(A)) throw new TypeError("Cannot transpose an operator that has no rmatvec");
  return combined([A], [n, m], A.symmetric ?? false, async (side, x) => {
    const { values, noise } = await apply(A, side === "right" ? "left" : "right", x);
    return [values, noise * norm(values)];
  }, hasRight(A));
}

/** A copy of a dense 2D ndarray, as an operator. */
export function fromDense(
  matrix: DenseLike,
  options: { symmetric?: boolean } = {},
): BlockOperator {
  checkOptions(options, ["symmetric"]);
  const [m, n] = denseShape("The matrix", matrix);
  const values = rowMajor(matrix).slice();
  return withBlocks({
    shape: [m, n],
    symmetric: checkFlag("symmetric", options.symmetric, false),
    matvec: checkedMap(n, (x) => new Float64Array(m).map((_, i) => runDot(values, i * n, x, 0, n))),
    rmatvec: checkedMap(m, (y) => {
      const x = new Float64Array(n);
      for (let i = 0; i < m; i++) addRow(x, 0, y[i], values, i * n, n);
      return x;
    }),
  });
}

/** The whole of an operator as an ndarray, from one product for each column, or for each row if those are fewer. */
export async function toDense(A: Operator): Promise<NdArray> {
  const [m, n] = checkOperator(A);
  const [whole, side] = [denseZeros(m, n), shorterSide(A)];
  const target = side === "right" ? whole : whole.transpose(1, 0);
  for await (const [first, { data, shape: [, width] }] of unitProducts(A, side)) {
    data.forEach((value, at) => target.set(Math.floor(at / width), first + at % width, value));
  }
  return whole;
}
