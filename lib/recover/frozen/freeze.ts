// Chooses the tables of a frozen derivative: a fixed linear map from products to entries, which
// nothing repairs afterwards. So it peels only where that is surely both faster and accurate.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { placeColumns, takeColumns } from "../../base/numeric/dense.ts";
import { FLOAT32_NOISE } from "../../base/operator/operator.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { countQueries, type Recipe } from "../../engine/decode/recipe.ts";
import { rowNorms } from "../../engine/verify/row_norms.ts";
import { buildRecoveryPlan } from "../plan_recovery.ts";
import type { RecoveryOptions } from "../recovery_types.ts";
import { directTables, peeledShapes, peeledTables, type Tables } from "./tables.ts";

export interface FreezeOptions extends Pick<RecoveryOptions, "symmetric" | "transpose" | "seed"> {
  /** Whether the products and the tables will be in single precision. */
  isSingle?: boolean;
}

/** The error of a row in rehearsal, for doubles and for single precision. A tenth of the promise leaves room for other points. */
const [GOAL, GOAL_IF_SINGLE] = [1e-10, 1e-5];
/** The planner is asked for these in turn. It keeps a margin of its own, so the first often suffices, and each further one costs a product or two. */
const TOLERANCES = [1e-9, 3e-10, 1e-10, 1e-11];
/** Peeling, or a second mode, must leave at most this share of the products. */
const WORTH_IT = 0.8;
/** A step costs about as much as so many numbers of its tables. */
const PER_STEP = 5000;

const countOf = ({ blocks }: Recipe): number => countQueries(blocks);

/** The entries that some tables give for a matrix, with every number rounded as it will be. */
function rehearse(
  { queries, steps, order }: Tables,
  A: SparseMatrix,
  round: (x: number) => number,
): Float64Array {
  const [m, n] = A.shape,
    [right, left] = [queries.right.length / n || 0, queries.left.length / m || 0];
  let size = m * right + n * left;
  const pool = newDoubles(steps.reduce((sum, { shape: [g, r, , u] }) => sum + g * r * u, size));
  for (let k = 0; k < right; k++) {
    placeColumns(
      pool.subarray(0, m * right),
      right,
      k,
      A.matvec(takeColumns(queries.right, right, k, 1).map(round)).map(round),
      1,
    );
  }
  for (let k = 0; k < left; k++) {
    placeColumns(
      pool.subarray(m * right, size),
      left,
      k,
      A.rmatvec(takeColumns(queries.left, left, k, 1).map(round)).map(round),
      1,
    );
  }
  for (const { shape: [groups, each, gathered, found], sources, weights } of steps) {
    for (let line = 0; line < groups * each; line++, size += found) {
      const first = Math.floor(line / each) * gathered;
      for (let c = 0; c < gathered; c++) {
        const known = pool[sources[line * gathered + c]];
        for (let u = 0; u < found; u++) {
          pool[size + u] = round(pool[size + u] + known * round(weights[(first + c) * found + u]));
        }
      }
    }
  }
  return Float64Array.from(order, (place) => pool[place]);
}

/** Whether the products that a peeling saves outweigh its tables. A product costs at least about one number for each entry. */
function isFaster(recipe: Recipe, direct: number): boolean {
  const { schedule: { length, pattern: { nnz } }, iterations, byCells } = recipe;
  const saved = (direct - countOf(recipe)) * nnz;
  if (iterations || byCells || countOf(recipe) > WORTH_IT * direct || length * PER_STEP > saved) {
    return false;
  }
  return peeledShapes(recipe).reduce((sum, [g, r, k, u]) => sum + PER_STEP + g * k * (r + u), 0) <=
    saved;
}

/** The tables for matrices with the pattern of A, and with rows of about its sizes. */
export async function freeze(
  A: SparseMatrix,
  { isSingle, symmetric, transpose = true, seed }: FreezeOptions,
): Promise<Tables> {
  const { pattern } = A;
  const planned = async (way: RecoveryOptions): Promise<Recipe> =>
    (await buildRecoveryPlan(pattern, { symmetric, transpose, seed, check: false, ...way })).recipe;
  let [direct, sides] = [await planned({ accuracy: "entries" }), transpose];
  if (transpose === true && !symmetric) {
    const [right, left] = [
      await planned({ accuracy: "entries", transpose: false }),
      await planned({ accuracy: "entries", transpose: "only" }),
    ];
    const better = countOf(left) < countOf(right) ? left : right;
    if (countOf(direct) + 1 > WORTH_IT * countOf(better)) {
      [direct, sides] = [better, better === left && "only"];
    }
  }

  const [goal, sizes] = [isSingle ? GOAL_IF_SINGLE : GOAL, rowNorms(pattern, A.values)];
  // No peeling takes fewer products than half of a mean row.
  const mayGain = pattern.nnz / Math.max(...pattern.shape) / 2 < WORTH_IT * countOf(direct) &&
    countOf(direct) * pattern.nnz > PER_STEP;
  for (const tolerance of !mayGain ? [] : isSingle ? [goal] : TOLERANCES) {
    const recipe = await planned({
      vectors: "gaussian",
      tolerance,
      noise: isSingle ? FLOAT32_NOISE : 0,
      transpose: sides,
    });
    if (!isFaster(recipe, countOf(direct))) break;
    const tables = peeledTables(recipe);
    const gaps = rehearse(tables, A, isSingle ? Math.fround : (x) => x).map((value, e) =>
      value - A.values[e]
    );
    if (rowNorms(pattern, gaps).every((gap, i) => gap <= goal * sizes[i])) return tables;
  }
  return directTables(direct);
}
