import { free, newDoubles } from "../../base/numeric/allocate.ts";
import { gaussians } from "../../base/numeric/gaussian.ts";
import { deriveSeed } from "../../base/numeric/random.ts";
import { maxAbs, norm } from "../../base/numeric/vectors.ts";
import { type Answer, open, type QueryBlock } from "../../base/operator/query_block.ts";
import { widestRow } from "../../base/sparse/lines.ts";
import { multiply, multiplyTransposed } from "../../base/sparse/multiply.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { decodeCells, isDirect } from "../decode/cells.ts";
import { Decoder } from "../decode/decoder.ts";
import { countQueries, type Recipe, unpatched } from "../decode/recipe.ts";
import { solveRemainder } from "../decode/remainder_system.ts";
import type { StepWork } from "../decode/step_work.ts";
import type { Watch } from "../plan/watch.ts";
import { CERTAIN } from "../verify/margins.ts";
import { rowNorms } from "../verify/row_norms.ts";
import type { Rehearsed } from "../verify/tolerance.ts";

/** From so many entries times queries on, a plan has many lines near its worst, so luck counts for less. */
const LARGE = 1e7;
/** The most rehearsals of a plan, and the factor within which a pass is narrow. */
const [SMALL_TAKES, LARGE_TAKES] = [[3, CERTAIN], [2, 2]];
/** Below so many entries a rehearsal is too quick to be worth sparing. */
const WORTH_A_BOUND = 1e6;

/**
 * Runs plans on synthetic values, with the very queries that they would issue. Decoding is linear,
 * so this shows how much they amplify rounding and noise, and it costs no product.
 */
export class Rehearsal {
  /** The iterations of the last joint solve. */
  iterations = 0;

  constructor(
    readonly pattern: Pattern,
    readonly settings: { seed: number; noise: number; symmetric: boolean },
    readonly watch?: Watch,
  ) {}

  /**
   * The errors of a plan. Where one line dominates the error, a single rehearsal can be lucky. So a
   * narrow pass of `target` is rehearsed again on other values, and the worst counts. Past `giveUp`
   * a rehearsal stops early, with an infinite error.
   */
  async run(whole: Recipe, target = 0, giveUp = Infinity): Promise<Rehearsed> {
    const recipe = unpatched(whole);
    await this.watch?.next();
    const bound = this.#boundOf(recipe);
    if (bound && CERTAIN * bound.error <= target) return bound;
    let worst = this.#once(recipe, 0, giveUp);

    const [takes, narrow] = this.pattern.nnz * countQueries(recipe.blocks) > LARGE
      ? LARGE_TAKES
      : SMALL_TAKES;
    for (
      let take = 1;
      take < takes && worst.error <= target && worst.error > target / narrow;
      take++
    ) {
      const next = this.#once(recipe, take, giveUp);
      if (next.error > worst.error) worst = next;
    }
    return worst;
  }

  /**
   * What spares a large colouring its rehearsal. An entry is read from one sum and subtracted from
   * one other, so the rounding of a sum reaches at most one entry in each step.
   */
  #boundOf(recipe: Recipe): Rehearsed | undefined {
    const { pattern, settings: { noise } } = this;
    if (noise > 0 || pattern.nnz < WORTH_A_BOUND || recipe.byCells || isDirect(recipe)) {
      return undefined;
    }
    if (recipe.blocks.some(({ kind }) => kind !== "colors")) return undefined;
    const widest = Math.max(widestRow(pattern), widestRow(pattern.transpose()));
    const error = Number.EPSILON * Math.sqrt(widest * recipe.schedule.length);
    return { error, worstRow: Number.EPSILON * Math.sqrt(widest * pattern.nnz) };
  }

  #once(recipe: Recipe, take: number, giveUp: number): Rehearsed {
    const { schedule, blocks, stepBlocks } = recipe;
    const { pattern, settings: { noise, symmetric } } = this;
    const seed = deriveSeed(this.settings.seed, "rehearsal", take);
    if (isDirect(recipe)) {
      const error = Math.max(noise, Number.EPSILON);
      return { error, worstRow: error };
    }
    const A = SparseMatrix.random(pattern, { seed, symmetric });
    const answers = blocks.map((block, index) => {
      const answer = respond(A, block);
      if (noise > 0) disturb(answer.y, noise, deriveSeed(seed, "noise", index));
      return answer;
    });
    if (recipe.byCells) return errorsOf(decodeCells(recipe, answers), A);
    const decoder = new Decoder(schedule);
    if (recipe.iterations) {
      stepBlocks.forEach((block, step) => decoder.solveHere(step, answers[block]));
      const { values } = decoder.estimate;
      this.iterations = solveRemainder(schedule, answers, values, [1e-16, 1], recipe.iterations);
      return errorsOf(decoder.estimate.values, A);
    }
    try {
      return measure(decoder, (step) => answers[stepBlocks[step]], A, giveUp);
    } finally {
      for (const { block, z } of answers) if (block.kind === "dense" && block.isFresh) free(z);
      free(A.values, decoder.estimate.values, ...answers.map(({ y }) => y));
    }
  }
}

const GIVEN_UP: Rehearsed = { error: Infinity, worstRow: Infinity };

function measure(
  decoder: Decoder,
  answerOf: (step: number) => Answer,
  A: SparseMatrix,
  giveUp: number,
): Rehearsed {
  const truth = A.values;
  const scale = A.norm();
  let squared = 0;
  for (let step = 0; step < decoder.schedule.length; step++) {
    squared += squaredError(decoder.solveHere(step, answerOf(step)), truth);
    if (!(Math.sqrt(squared) <= giveUp * scale)) return GIVEN_UP;
  }
  const errors = errorsOf(decoder.estimate.values, A);
  return errors.error <= giveUp ? errors : GIVEN_UP;
}

/** The errors of decoded values, which it overwrites. */
function errorsOf(difference: Float64Array, A: SparseMatrix): Rehearsed {
  const { pattern, values: truth } = A;
  const scale = A.norm();
  for (let e = 0; e < truth.length; e++) difference[e] -= truth[e];
  const averageRow = scale / Math.sqrt(pattern.shape[0]);
  return {
    error: Math.max(Number.EPSILON, norm(difference) / scale),
    worstRow: maxAbs(rowNorms(pattern, difference)) / averageRow,
  };
}

function respond({ pattern, values }: SparseMatrix, block: QueryBlock): Answer {
  const { z } = open(block);
  const right = block.side === "right";
  const q = block.count;
  if (block.kind !== "colors") {
    return { block, z, y: (right ? multiply : multiplyTransposed)(pattern, values, z, q) };
  }
  const { shape, rowStarts, columnIndices } = pattern;
  const y = newDoubles(shape[right ? 0 : 1] * q);
  for (let i = 0; i < shape[0]; i++) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const color = block.colors[right ? columnIndices[e] : i];
      if (color >= 0) y[(right ? i : columnIndices[e]) * q + color] += values[e];
    }
  }
  return { block, z, y };
}

/** Adds relative noise: half of it in proportion to each entry, and half spread evenly. */
function disturb(y: Float64Array, noise: number, seed: number): void {
  const meanSquare = norm(y) ** 2 / y.length;
  const draws = gaussians(y.length, seed);
  for (let k = 0; k < y.length; k++) {
    y[k] += noise * draws[k] * Math.sqrt((y[k] * y[k] + meanSquare) / 2);
  }
}

/** The squared error of what one step has learned, or of a sample of its lines if they are many. */
function squaredError(work: StepWork, truth: Float64Array): number {
  const { starts, crossing, base, crossBase, lineSteps, step, positions, values } = work;
  let sum = 0;
  for (let k = work.from; k < work.to; k += 1 + ((work.to - work.from) >> 11)) {
    const i = work.order[k] - base;
    for (let e = starts[i]; e < starts[i + 1]; e++) {
      const position = positions ? positions[e] : e;
      if (lineSteps[crossBase + crossing[e]] >= step) {
        sum += (values[position] - truth[position]) ** 2;
      }
    }
  }
  return sum;
}
