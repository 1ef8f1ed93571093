import {
  checkDense,
  dense,
  type DenseLike,
  denseShape,
  type NdArray,
} from "../../numeric/dense.ts";
import { checkInteger, checkOptions } from "../../validate.ts";
import { multiplyBlock } from "../blocks.ts";
import {
  type BlockOperator,
  checkOperator,
  FLOAT32_NOISE,
  type Operator,
  type Side,
  type VectorOperator,
} from "../operator.ts";
import { checkedMap, LOOPS, methodFor } from "../product.ts";

/** An operator that counts its products. */
export type CountedOperator = BlockOperator & {
  /** The products so far, on both sides. A block counts one for each column. */
  readonly queries: number;
  /** Those with A. */
  readonly rightQueries: number;
  /** Those with Aᵀ. */
  readonly leftQueries: number;
};

/**
 * A with all the products that it can give, for vectors and for blocks, and a count of them. A
 * product or a block that would pass the `budget` throws a RangeError before it is made.
 */
export function counted(A: Operator, options: { budget?: number } = {}): CountedOperator {
  const shape = checkOperator(A);
  checkOptions(options, ["budget"]);
  const { budget = Infinity } = options;
  if (budget !== Infinity) checkInteger("budget", budget);
  const spent = { right: 0, left: 0 };
  let isSingle = false;

  const block = (side: Side) => async (X: DenseLike): Promise<NdArray> => {
    const [length, inputs] = side === "right" ? shape : shape.toReversed();
    const [[, count], total] = [denseShape("The block", X), spent.right + spent.left];
    checkDense("The block", X, inputs, count);
    if (total + count > budget) {
      throw new RangeError(
        `The budget is ${budget} products: ${total} are spent, and ${count} more were asked for`,
      );
    }
    spent[side] += count;
    const { values, float32 } = await multiplyBlock(A, side, X);
    isSingle ||= float32;
    return dense(values, length, count);
  };
  const vector = (side: Side, inputs: number): VectorOperator["matvec"] | undefined =>
    methodFor(A, side) &&
    checkedMap(inputs, async (x) => (await block(side)(dense(x, inputs, 1))).data);

  const { symmetric, scales, graph, scaling, differences } = A;
  const operator = {
    shape,
    symmetric,
    scales,
    graph,
    scaling,
    differences,
    matvec: vector("right", shape[1]),
    rmatvec: vector("left", shape[0]),
    get noise(): number | undefined {
      return isSingle ? Math.max(A.noise ?? 0, FLOAT32_NOISE) : A.noise;
    },
    get queries(): number {
      return spent.right + spent.left;
    },
    get rightQueries(): number {
      return spent.right;
    },
    get leftQueries(): number {
      return spent.left;
    },
  };
  for (const [name, side] of [["matmat", "right"], ["rmatmat", "left"]] as const) {
    const method = methodFor(A, side);
    const value = method && Object.assign(block(side), method.endsWith("vec") && { [LOOPS]: true });
    Object.defineProperty(operator, name, { value, configurable: true, writable: true });
  }
  return operator as unknown as CountedOperator;
}
