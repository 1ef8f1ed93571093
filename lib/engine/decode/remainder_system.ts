// The entries that a schedule leaves, solved all at once by least squares. Peeling needs a line with no
// more unknowns than queries. This needs only that the rows and the columns have enough between them.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { Envelope } from "../../base/numeric/envelope.ts";
import { addRow, maxAbs, norm } from "../../base/numeric/vectors.ts";
import type { Answer } from "../../base/operator/query_block.ts";
import { type LineSchedule, NEVER } from "../../paper/schedule.ts";
import { type Equations, JointSystem } from "./joint_system.ts";
import { countQueries, type Recipe } from "./recipe.ts";

/** This share of its mean diagonal entry is added to a Gram matrix, which bounds the gain of noise. */
const SHIFT = 1 / 300;

/**
 * Makes the q equations of each line nearly orthonormal, by the Cholesky factor of their Gram matrix.
 * That leaves to the iteration only what couples the lines.
 */
function whiten(side: Equations): void {
  const { starts, offsets, q, residual } = side;
  const [z, gram] = [newDoubles(offsets.length * q), Envelope.of(newDoubles(q * q), q)];
  for (let line = 0; line + 1 < starts.length; line++) {
    const [from, to] = [starts[line] * q, starts[line + 1] * q];
    gram.values.fill(0);
    for (let at = from; at < to; at += q) {
      z.set(side.z.subarray(offsets[at / q], offsets[at / q] + q), at);
      for (let k = 0; k < q; k++) addRow(gram.values, k * q, z[at + k], z, at, k + 1);
    }
    const shift = SHIFT * norm(z, from, to) ** 2 / q;
    for (let k = 0; k < q; k++) gram.values[k * q + k] += shift;
    gram.factor();
    for (let at = from; at < to; at += q) gram.forward(z, at);
    gram.forward(residual, line * q);
  }
  Object.assign(side, { z, offsets: offsets.map((_, k) => k * q) });
}

/** The work of one iteration on so many unknowns and queries, in about nanoseconds. */
export function iterationWork(unknowns: number, queries: number): number {
  return 3 * unknowns * (queries + 16);
}

/** The work that one decoding may take, some twenty seconds. */
const DECODING_WORK = 2e10;
/** Real values may take so many times the iterations of the rehearsal, and so many more. */
const [TIMES_REHEARSED, MORE_THAN_REHEARSED] = [4, 100];
/** A verdict by standard errors and patches decodes about so many times. */
const DECODINGS_OF_A_VERDICT = 40;

function workOfIteration({ schedule, blocks }: Recipe): number {
  return iterationWork(
    schedule.entrySteps().filter((step) => step < 0).length,
    countQueries(blocks),
  );
}

/** The most iterations of a recipe's joint solve on real values. */
export function mostIterations(recipe: Recipe): number {
  const rehearsed = recipe.iterations!;
  const affordable = Math.max(3 / 2 * rehearsed, DECODING_WORK / workOfIteration(recipe));
  return Math.ceil(Math.min(TIMES_REHEARSED * rehearsed + MORE_THAN_REHEARSED, affordable));
}

/** Whether a recipe's joint solve is too slow to be repeated for a verdict. */
export function isSlowToDecode(recipe: Recipe): boolean {
  const { iterations = 0 } = recipe;
  return iterations > 0 &&
    DECODINGS_OF_A_VERDICT * iterations * workOfIteration(recipe) > DECODING_WORK;
}

/**
 * Fills in the values that the steps have left, until the gradient has fallen by `whole`, and by `perRow`
 * against the smallest row. Returns the iterations, which are `most` if that was not reached.
 */
export function solveRemainder(
  schedule: LineSchedule,
  answers: Answer[],
  values: Float64Array,
  [whole, perRow]: number[],
  most: number,
): number {
  const system = new JointSystem(
    schedule,
    answers,
    values,
    (line) => schedule.lineSteps[line] === NEVER,
  );
  system.sides.forEach(whiten);
  const [{ residual, q }] = system.sides;
  let least = Infinity;
  for (let at = 0; at < residual.length; at += q) {
    least = Math.min(least, maxAbs(residual, at, at + q) || Infinity);
  }
  const goal = Math.min(whole, perRow * (least / maxAbs(residual) || 1));
  const [scale, x] = [system.rescale(), newDoubles(system.count)];
  let [iterations, first] = [0, 0];
  for (const slope of system.steps(x)) {
    first ||= slope;
    const isDone = slope <= goal * goal * first || slope <= 1e-28 * system.squares("residual");
    if (isDone || iterations >= most) break;
    iterations++;
  }
  system.store(x, scale);
  return iterations;
}
