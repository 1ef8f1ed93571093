// Finds the outputs that are flat at the scale of the increments: rounded ones, or those behind an
// inner solve that does not stir for so small a change. They fool every short check. Over a long
// move such an output has another slope than the short ones showed, and that slope stays as it is
// when the move grows and turns round. Curvature and kinks do not pass that second test.

import type { Random } from "../../base/numeric/random.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import { NEAR_LENGTH } from "../sparsity/moves.ts";
import { type Bounded, fitted, roomOf } from "./stencils.ts";

/** The second move is so many times the first. */
const FURTHER = 4;
/** Two slopes are alike within this factor, which allows for outputs that have only three decimals. */
const ALIKE = 2;

/** A long move: about 2⁻⁹ of each variable's scale, with room for the second move. It has the signs of `ways`, where the bounds allow. */
export function longMove(
  near: Bounded,
  scales: Float64Array,
  ways: Float64Array,
  random: Random,
): Float64Array {
  return ways.map((way, j) => {
    const draw = Math.sign(way) * (1 + random.uniform()) / 2;
    return fitted(near, j, NEAR_LENGTH * scales[j] * draw, 2 * FURTHER);
  });
}

/**
 * The flat outputs, each with the mean slope over the move that the matrix does not explain. It takes
 * one evaluation, and a second if `isOdd` holds for some output and its unexplained change.
 */
export async function flatRows(
  near: Bounded,
  [pattern, values]: [Pattern, Float64Array],
  move: Float64Array,
  change: (move: Float64Array) => Promise<Float64Array>,
  isOdd: (i: number, unexplained: number) => boolean,
): Promise<Map<number, number>> {
  const matrix = new SparseMatrix(pattern, values);
  const unexplained = async (along: Float64Array): Promise<Float64Array> => {
    const explained = matrix.matvec(along);
    return (await change(along.slice())).map((y, i) => y - explained[i]);
  };
  const first = await unexplained(move);
  const odd = indicesWhere(first.length, (i) => Number.isFinite(first[i]) && isOdd(i, first[i]));
  if (odd.length === 0) return new Map();
  const times = move.map((d, j) =>
    roomOf(near, j, -d) >= 2 * FURTHER * Math.abs(d) ? -FURTHER : FURTHER
  );
  const second = await unexplained(move.map((d, j) => d * times[j]));
  const isFlat = (i: number): boolean => {
    // The two moves lie on one line only if all the row's variables have gone the same way.
    const [own = -FURTHER, other] = new Set(Array.from(pattern.row(i), (j) => times[j]));
    const ratio = second[i] / (own * first[i]);
    return other === undefined && ratio > 1 / ALIKE && ratio < ALIKE;
  };
  const lengthOf = (i: number): number =>
    pattern.row(i).reduce((sum, j) => sum + Math.abs(move[j]), 0);
  return new Map(odd.filter(isFlat).map((i) => [i, first[i] / lengthOf(i)]));
}
