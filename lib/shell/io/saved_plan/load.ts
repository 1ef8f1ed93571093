import { join } from "node:path";
import { RecipeApproximationPlan } from "../../../approximate/approximation_plan.ts";
import type { ApproximationPlan } from "../../../approximate/approximation_types.ts";
import { ProbingPlan } from "../../../approximate/structured/structured_plan.ts";
import { FileFormatError, pathOf } from "../../../base/files/paths.ts";
import { type DenseLike, rowMajor } from "../../../base/numeric/dense.ts";
import type { Side } from "../../../base/operator/operator.ts";
import type { DenseBlock, QueryBlock } from "../../../base/operator/query_block.ts";
import { adoptPattern } from "../../../base/sparse/pattern.ts";
import { countQueries } from "../../../engine/decode/recipe.ts";
import { DEFAULT_CACHE_LIMIT } from "../../../engine/plan/settings.ts";
import { LineSchedule } from "../../../paper/schedule.ts";
import { RecipeRecoveryPlan } from "../../../recover/recovery_plan.ts";
import type { RecoveryPlan } from "../../../recover/recovery_types.ts";
import { type NpyArray, npyBytes, readNpy } from "../npy.ts";
import {
  checksum,
  type DATA_FILES,
  type Manifest,
  readManifest,
  type SavedBlock,
} from "./format.ts";

async function readData(
  folder: string,
  manifest: Manifest,
  name: typeof DATA_FILES[number],
  shape: number[],
): Promise<NpyArray> {
  const path = join(folder, name);
  const array = await readNpy(path);
  const data = array.data instanceof Int32Array ? array.data : rowMajor(array);
  if (
    String(array.shape) !== String(shape) ||
    checksum(npyBytes(data, shape).slice(1)) !== manifest.checksums[name]
  ) {
    throw new FileFormatError(
      path,
      "it is not the file that was saved with this plan. It has been changed, swapped, or taken from another plan",
    );
  }
  return array;
}

function denseBlock(queries: DenseLike, first: number, { side, count }: SavedBlock): DenseBlock {
  return {
    kind: "dense",
    side,
    count,
    length: queries.shape[0],
    draw: () => rowMajor(queries, first, count),
  };
}

/** Colours, signs and unit vectors are read back off the queries themselves. */
function blockOf(queries: DenseLike, first: number, saved: SavedBlock): QueryBlock {
  const whole = denseBlock(queries, first, saved);
  const { kind, side, count, repeats = 1 } = saved;
  if (kind === "dense") return whole;
  const { length } = whole;
  const values = whole.draw();
  const lines = new Int32Array(count);
  const colors = new Int32Array(length).fill(-1);
  const signs = kind === "probes" ? new Int8Array(length * repeats) : undefined;
  values.forEach((value, at) => {
    if (value === 0) return;
    const [j, k] = [Math.floor(at / count), at % count];
    lines[k] = j;
    colors[j] = Math.floor(k / repeats);
    if (signs) signs[j * repeats + k % repeats] = value;
  });
  return kind === "units"
    ? { kind, side, length, count, lines }
    : { kind: "colors", side, length, count, colors, repeats, signs };
}

/** {@link loadPlan}, with the inner workings of the plan in view. */
export async function readPlan(
  folder: string,
): Promise<RecipeRecoveryPlan | RecipeApproximationPlan> {
  const manifest = await readManifest(folder);
  const { shape: [m, n], nnz, queries, schedule: { symmetric, steps }, method } = manifest;
  const lengths = [m + 1, nnz, symmetric ? m : m + n, steps];
  const pairs = manifest.approximation?.neighbors;
  if (pairs !== undefined) lengths.push(n + 1, pairs);
  const structure = await readData(folder, manifest, "structure.npy", [
    lengths.reduce((a, b) => a + b),
    1,
  ]);
  const { checkSide } = manifest;
  const width = (side: Side): number => queries[side] + (side === checkSide ? queries.check : 0);
  const sides = {
    right: await readData(folder, manifest, "right.npy", [n, width("right")]),
    left: await readData(folder, manifest, "left.npy", [m, width("left")]),
  };
  let at = 0;
  const [rowStarts, columns, lineSteps, stepBlocks, starts, near] = lengths.map((length) =>
    structure.data.subarray(at, at += length) as Int32Array
  );
  const schedule = new LineSchedule(
    adoptPattern([m, n], rowStarts, columns),
    symmetric,
    lineSteps,
    steps,
  );
  const blocks: QueryBlock[] = [];
  for (const saved of manifest.blocks) {
    blocks.push(blockOf(sides[saved.side], countQueries(blocks, saved.side), saved));
  }
  const recipe = { schedule, blocks, stepBlocks };
  const check = denseBlock(sides[checkSide], queries[checkSide], {
    kind: "dense",
    side: checkSide,
    count: queries.check,
  });
  const { seed, noise, transpose } = manifest;
  const settings = {
    seed,
    noise,
    transpose,
    symmetric: manifest.symmetric,
    check: queries.check > 0,
    leftOnly: checkSide === "left",
    memoryLimit: Infinity,
    cacheLimit: DEFAULT_CACHE_LIMIT,
  };
  if (manifest.approximation) {
    const { epsilon, ...facts } = manifest.approximation;
    const Kind = method === "structured" || method === "probing"
      ? ProbingPlan
      : RecipeApproximationPlan;
    return new Kind(recipe, check, settings, {
      ...facts,
      method,
      epsilon: epsilon ?? undefined,
      neighbors: starts && adoptPattern([n, n], starts, near),
    });
  }
  const { tolerance, error, worstRow, accuracy, byCells, patches, iterations } = manifest.recovery!;
  return new RecipeRecoveryPlan({ ...recipe, byCells, patches, iterations }, check, settings, {
    accuracy,
    method,
    tolerance: tolerance ?? undefined,
    error: error ?? Infinity,
    worstRow: worstRow ?? Infinity,
  });
}

/**
 * Opens a saved plan. Its queries come from its files, not from a random generator, so it decodes
 * alike in every release.
 *
 * @throws {FileFormatError} If a file is damaged, or the format is of a later release.
 */
export async function loadPlan(folder: string | URL): Promise<RecoveryPlan | ApproximationPlan> {
  return await readPlan(pathOf(folder));
}
