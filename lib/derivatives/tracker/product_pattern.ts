// The pattern of exact products, by discovery. They may be in single precision, and some of their
// rows and columns may not be finite.

import { newDoubles } from "../../base/numeric/allocate.ts";
import {
  dense,
  type NdArray,
  placeColumns,
  rowMajor,
  takeColumns,
} from "../../base/numeric/dense.ts";
import { finiteOrZero } from "../../base/numeric/vectors.ts";
import { FLOAT32_NOISE } from "../../base/operator/operator.ts";
import { checkBlock } from "../../base/operator/query_block.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { discover } from "../../discover/discover.ts";
import type { Evaluator } from "../sparsity/evaluator.ts";
import type { Call } from "./call.ts";
import { undefinedIn } from "./plan_reader.ts";
import { showsSingle } from "./single_precision.ts";
import type { TrackedPoint } from "./tracked_point.ts";

/** A vector with 0 at the marked places. */
function without(vector: Float64Array, marks?: Uint8Array): Float64Array {
  return marks ? vector.map((v, j) => marks[j] ? 0 : v) : vector;
}

/** Products with a block of queries, in one round, as if the marked inputs and outputs were not there. */
function blockForm(
  product: Evaluator,
  inputs?: Uint8Array,
  outputs?: Uint8Array,
): (block: NdArray) => Promise<NdArray> {
  return async (block) => {
    const [queries, count] = [rowMajor(block), block.shape[1]];
    const products = await product.round(
      Array.from({ length: count }, (_, k) => without(takeColumns(queries, count, k, 1), inputs)),
    );
    const out = newDoubles(products[0].length * count);
    products.forEach((y, k) => placeColumns(out, count, k, finiteOrZero(without(y, outputs)), 1));
    return dense(out, products[0].length, count);
  };
}

/** The entries of the products at a point, but for the rows that are not finite there. */
export async function discoverAt(
  call: Call,
  { x, jvp, vjp }: TrackedPoint,
  hint?: Pattern,
): Promise<Pattern> {
  const { symmetric, options: { precision } } = call.settings;
  // One product of each side shows the shape, the precision, and what is not finite.
  const probe = await jvp!.at(checkBlock(x.length, 1, call.nextSeed()).draw());
  const rows = undefinedIn([probe]);
  const columns = symmetric
    ? rows
    : vjp && undefinedIn([await vjp.at(checkBlock(probe.length, 1, call.nextSeed()).draw())]);
  const isSingle = jvp!.float32 || vjp?.float32 || showsSingle(probe);
  const options = {
    seed: call.nextSeed(),
    noise: precision ?? (isSingle ? FLOAT32_NOISE : undefined),
  };
  const shape = [probe.length, x.length];
  const matmat = blockForm(jvp!, columns, rows);
  const rmatmat = vjp && blockForm(vjp, rows, columns);
  const { pattern } =
    (await discover({ shape, matmat, rmatmat, symmetric }, { ...options, hint })).matrix;
  if (!columns) return pattern;
  // The columns that were left out are read from the right alone.
  const others = { shape, matmat: blockForm(jvp!, columns.map((is) => 1 - is), rows) };
  const more = (await discover(others, options)).matrix.pattern;
  return pattern.union(symmetric ? more.union(more.transpose()) : more);
}
