import { norm } from "../../numeric/norm.ts";
import { expandRows } from "../../sparse/compress.ts";
import type { SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { hasTranspose, type Operator, type Side } from "../operator.ts";
import { apply, NoiseMeter } from "./apply.ts";

/**
 * AD for the diagonal D of the operator's scales, or DAD to keep symmetry, with the way back from
 * the one matrix to the other. Every variable then takes a step of its own size in one product.
 */
export function rescaled(
  A: Operator,
  symmetric: boolean,
): [Operator, undo: (B: SparseMatrix) => void] {
  const scales = A.scales!;
  const times = (x: Float64Array): Float64Array => x.map((value, j) => value * scales[j]);
  const meter = new NoiseMeter(0);
  const map = (side: Side) => async (x: Float64Array): Promise<Float64Array> => {
    const { values, noise } = await apply(A, side, symmetric || side === "right" ? times(x) : x);
    const y = symmetric || side === "left" ? times(values) : values;
    return meter.record(y, noise * norm(y));
  };
  const operator = {
    shape: A.shape,
    matvec: map("right"),
    rmatvec: hasTranspose(A) ? map("left") : undefined,
    get noise(): number {
      return Math.max(A.noise ?? 0, meter.noise);
    },
  };
  const undo = ({ pattern: { rowStarts, columnIndices }, values }: SparseMatrix): void =>
    expandRows(rowStarts).forEach((i, e) => {
      values[e] = values[e] / scales[columnIndices[e]] / (symmetric ? scales[i] : 1);
    });
  return [operator, undo];
}
