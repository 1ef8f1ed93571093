import { newDoubles } from "../../base/numeric/allocate.ts";
import { maxAbs } from "../../base/numeric/vectors.ts";
import type { Answer, ColorBlock, QueryBlock } from "../../base/operator/query_block.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { isDirect } from "../../engine/decode/cells.ts";
import { decodeAll } from "../../engine/decode/decoder.ts";
import { weightedMean } from "../../engine/decode/mirror.ts";
import { type Recipe, unpatched } from "../../engine/decode/recipe.ts";
import type { Resources } from "../../engine/decode/step_solver.ts";
import { AMPLY } from "../../engine/verify/margins.ts";
import { forEachReading, type Noise } from "../../engine/verify/product_noise.ts";
import { type Peeled, Replay, tidy } from "./replay.ts";

/** The draws of a replay for a first look, and for errors that are to be relied on. */
export const [FEW_DRAWS, ALL_DRAWS] = [2, 8];

/**
 * Merges the readings of a patch into an estimate, by their errors. Without products it tells what
 * the errors would be.
 */
export function mergePatch(
  { values, errors }: { values: Float64Array; errors: Float64Array },
  like: SparseMatrix,
  { block, y }: { block: QueryBlock; y?: Float64Array },
  noise: Noise,
  symmetric: boolean,
): void {
  const mirrors = symmetric ? columnPositions(like.pattern) : undefined;
  forEachReading(like, block as ColorBlock, noise, (e, cell, error) => {
    // A far better reading stands alone, so that an exact one stays exact.
    const replaces = !(errors[e] < AMPLY * error);
    if (y) {
      values[e] = replaces && errors[e] !== 0
        ? y[cell]
        : weightedMean(values[e], errors[e], y[cell], error);
    }
    errors[e] = replaces ? error : errors[e] * (error / Math.hypot(errors[e], error));
    if (mirrors) [values[mirrors[e]], errors[mirrors[e]]] = [values[e], errors[e]];
  });
}

/** A recovered matrix with its standard errors, which are worked out when they are first needed. */
export class DecodedMatrix {
  readonly matrix: SparseMatrix;
  readonly #replay: Replay;
  readonly #merged?: Float64Array;

  /** `doubts` has, for each row, an error that the check has shown beyond what the replay knows. */
  constructor(
    readonly peeled: Peeled,
    readonly noise: Noise,
    readonly patches: Answer[] = [],
    readonly doubts = new Map<number, number>(),
  ) {
    this.#replay = new Replay(peeled, noise);
    this.matrix = peeled.matrix;
    if (patches.length + doubts.size === 0) return;
    const { pattern } = this.matrix;
    const before = this.#replay.errors(ALL_DRAWS);
    for (const [i, doubt] of doubts) {
      const [start, end] = pattern.rowStarts.subarray(i, i + 2);
      for (let e = start; e < end; e++) {
        before[e] = Math.max(before[e], doubt / Math.sqrt(end - start));
      }
    }
    // The error of a reading depends on the values, which the first pass may change altogether.
    for (let pass = 0; pass < 2; pass++) {
      const estimate = { values: peeled.matrix.values.slice(), errors: before.slice() };
      for (const patch of patches) {
        mergePatch(estimate, this.matrix, patch, noise, peeled.symmetric);
      }
      this.matrix = new SparseMatrix(pattern, estimate.values);
      this.#merged = estimate.errors;
    }
  }

  /** Not to be written to. */
  errors(draws = ALL_DRAWS): Float64Array {
    return this.#merged ?? this.#replay.errors(draws);
  }

  with(
    { noise = this.noise, patches = this.patches, doubts = this.doubts }: Partial<
      Pick<DecodedMatrix, "noise" | "patches" | "doubts">
    >,
  ): DecodedMatrix {
    return new DecodedMatrix(this.peeled, noise, patches, doubts);
  }
}

/** For each row, the largest number in its right products, and in `offsets`. */
function loudnessOf(rows: number, answers: Answer[], offsets?: Float64Array): Float64Array {
  const loudness = offsets?.slice() ?? newDoubles(rows);
  for (const { block: { count }, y } of answers) {
    for (let i = 0; i < rows; i++) {
      loudness[i] = Math.max(loudness[i], maxAbs(y, i * count, (i + 1) * count));
    }
  }
  return loudness;
}

/** The rows that answer every right query with exactly zero, a random one among them. */
function silentRows({ shape: [m], rowStarts }: Pattern, answers: Answer[]): number[] {
  const right = answers.filter(({ block }) => block.side === "right");
  const random = right.findLast(({ block }) => block.kind === "dense");
  const rows: number[] = [];
  for (let i = 0; random && i < m; i++) {
    if (random.y[i * random.block.count] !== 0 || rowStarts[i] === rowStarts[i + 1]) continue;
    if (right.every(({ block: { count }, y }) => maxAbs(y, i * count, (i + 1) * count) === 0)) {
      rows.push(i);
    }
  }
  return rows;
}

/**
 * Decodes the blocks of a recipe before its patches. `offsets` are the values of a function that is
 * differenced. They add to the noise, and they can hide a row, so none is then known to be zero.
 */
export async function peelProducts(
  whole: Recipe,
  { answers, check }: { answers: Answer[]; check?: Answer },
  symmetric: boolean,
  resources: Resources,
  offsets?: Float64Array,
): Promise<Peeled> {
  const recipe = unpatched(whole);
  const { pattern } = recipe.schedule;
  const own = answers.slice(0, recipe.blocks.length);
  const loudness = symmetric ? loudnessOf(pattern.shape[0], own, offsets) : undefined;
  const zeroRows = offsets || isDirect(recipe)
    ? []
    : silentRows(pattern, check ? [...own, check] : own);
  const known = { recipe, symmetric, loudness, zeroRows };
  const values = tidy(await decodeAll(recipe, own, resources, loudness), known);
  return { ...known, matrix: new SparseMatrix(pattern, values) };
}
