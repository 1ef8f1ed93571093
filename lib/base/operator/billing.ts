// Counts what a call costs at the operator itself, where no route to a product can be missed.

import type { Assessment } from "../diagnostics.ts";
import type { NdArray } from "../numeric/dense.ts";
import { differencesOf } from "./differenced.ts";
import { checkOperator, type Operator, type Side } from "./operator.ts";
import { hasOwnForm, methodFor } from "./product.ts";

/** The same operator, which tells `note` of each product before it is made. */
function metered(A: Operator, note: (side: Side, count: number) => void): Operator {
  const { shape, symmetric, scales, graph, scaling, differences } = A;
  const methods = (["matvec", "rmatvec", "matmat", "rmatmat"] as const).filter((name) =>
    hasOwnForm(A, name) || name === methodFor(A, name[0] === "r" ? "left" : "right")
  )
    .map((name) => [name, (x: Float64Array & NdArray): unknown => {
      note(name.startsWith("r") ? "left" : "right", name.endsWith("mat") ? x.shape[1] : 1);
      return A[name]!(x);
    }]);
  const fields = { shape, symmetric, scales, graph, scaling, differences };
  Object.assign(fields, Object.fromEntries(methods));
  return Object.defineProperty(fields, "noise", { get: () => A.noise, enumerable: true });
}

/** Does a call's work, and enters its cost in the result, also in one that an error carries. */
export async function billed<R extends Assessment>(
  A: Operator,
  work: (A: Operator) => Promise<R>,
): Promise<R> {
  checkOperator(A);
  const [spent, differences] = [{ right: 0, left: 0 }, differencesOf(A)];
  const counting = metered(A, (side, count) => spent[side] += count);
  const before = differences?.tally.count;
  // Differences count their own evaluations, and know an unwrapped operator by its matvec.
  if (differences && A.matvec === differences.matvec) counting.matvec = A.matvec;
  const enter = (result: R): R => {
    const evaluations = differences ? differences.tally.count - before! : 0;
    return Object.assign(result, { totalQueries: spent.left + Math.max(spent.right, evaluations) });
  };
  return await work(counting).then(enter, (error) => {
    if (error?.result?.diagnostics) enter(error.result);
    throw error;
  });
}
