import { mkdir, readdir, rename, rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { RecipeApproximationPlan } from "../../../approximate/approximation_plan.ts";
import { temporaryName, writeWhole } from "../../../base/files/atomic.ts";
import { fileError, pathOf } from "../../../base/files/paths.ts";
import { joined, newIntegers } from "../../../base/numeric/allocate.ts";
import type { QueryBlock } from "../../../base/operator/query_block.ts";
import { shown } from "../../../base/validate.ts";
import type { Plan } from "../../../engine/plan/plan.ts";
import { RecipeRecoveryPlan } from "../../../recover/recovery_plan.ts";
import { npyBytes } from "../npy.ts";
import {
  checksum,
  DATA_FILES,
  FORMAT,
  MANIFEST,
  type Manifest,
  type SavedBlock,
  VERSION,
} from "./format.ts";

/** A plan as the contents of its files. */
export interface PlanFiles {
  manifest: Manifest;
  data: Uint8Array[][];
}

function savedBlock(block: QueryBlock): SavedBlock {
  const { kind, side, count } = block;
  return kind === "colors" && block.signs
    ? { kind: "probes", side, count, repeats: block.repeats }
    : { kind, side, count };
}

export function planFiles(plan: Plan): PlanFiles {
  if (!(plan instanceof RecipeRecoveryPlan || plan instanceof RecipeApproximationPlan)) {
    throw new TypeError(`Expected a plan, but got ${shown(plan)}`);
  }
  if (plan.method === "xdiag") {
    throw new TypeError(
      'The method "xdiag" chooses its left queries by its right products, so its plan cannot be saved',
    );
  }
  const { pattern, schedule, recipe: { blocks, stepBlocks }, settings } = plan;
  const parts = [pattern.rowStarts, pattern.columnIndices, schedule.lineSteps, stepBlocks];
  const neighbors = plan instanceof RecipeApproximationPlan ? plan.facts.neighbors : undefined;
  if (neighbors) parts.push(neighbors.rowStarts, neighbors.columnIndices);
  const structure = joined<Int32Array>(newIntegers, parts);
  const data = [
    npyBytes(structure, [structure.length]),
    ...[plan.assemble("right", true), plan.assemble("left", true)].map((Q) =>
      npyBytes(Q.data, Q.shape)
    ),
  ];
  const task = plan instanceof RecipeRecoveryPlan
    ? {
      recovery: {
        tolerance: plan.facts.tolerance ?? null,
        error: plan.facts.error,
        worstRow: plan.facts.worstRow,
        accuracy: plan.accuracy,
        byCells: plan.recipe.byCells ?? false,
        patches: plan.recipe.patches ?? 0,
        iterations: plan.recipe.iterations,
      },
    }
    : {
      approximation: {
        epsilon: plan.epsilon ?? null,
        delta: plan.delta,
        maxIterations: plan.facts.maxIterations,
        seal: plan.facts.seal,
        neighbors: neighbors?.nnz,
      },
    };
  const described: Omit<Manifest, "id"> = {
    format: FORMAT,
    // A plan that version 2 can hold keeps it, and so keeps the id by which a checkpoint knows it.
    version: neighbors ? VERSION : 2,
    method: plan.method,
    shape: [...pattern.shape],
    nnz: pattern.nnz,
    queries: { right: plan.rightQueries, check: plan.checkQueries, left: plan.leftQueries },
    checkSide: plan.checkBlock.side,
    symmetric: settings.symmetric,
    transpose: settings.transpose,
    noise: settings.noise,
    seed: settings.seed,
    schedule: { symmetric: schedule.symmetric, steps: schedule.length },
    blocks: blocks.map(savedBlock),
    ...task,
    checksums: Object.fromEntries(
      DATA_FILES.map((name, k) => [name, checksum(data[k].slice(1))]),
    ) as Manifest["checksums"],
  };
  return { manifest: { ...described, id: checksum([JSON.stringify(described)]) }, data };
}

/** The names in a folder, or nothing if there is no such folder. */
export function listFolder(folder: string): Promise<string[] | undefined> {
  return readdir(folder).catch((error) => {
    if (error.code === "ENOENT") return undefined;
    if (error.code === "ENOTDIR") {
      throw new Error(`Cannot use ${folder} as a folder: it is occupied by a file`);
    }
    throw fileError("read", folder, error);
  });
}

/** Refuses a folder that holds anything, and tells whether it exists. */
export async function checkVacant(folder: string): Promise<boolean> {
  const names = await listFolder(folder);
  if (!names?.length) return names !== undefined;
  throw new Error(
    `Cannot save the plan in ${folder}: the folder is occupied (it holds ${shown(names[0])}). ` +
      "Choose a new or empty one",
  );
}

export async function writePlanFiles(folder: string, { manifest, data }: PlanFiles): Promise<void> {
  // A new folder appears whole, by renaming. One that exists may be somebody's working folder, so
  // it is filled in place, and the manifest comes last.
  const exists = await checkVacant(folder);
  const place = exists ? folder : temporaryName(resolve(folder));
  try {
    await mkdir(dirname(resolve(folder)), { recursive: true });
    if (!exists) await mkdir(place);
    for (const [k, name] of DATA_FILES.entries()) await writeWhole(join(place, name), data[k]);
    await writeWhole(join(place, MANIFEST), [
      new TextEncoder().encode(`${JSON.stringify(manifest, null, 2)}\n`),
    ]);
    if (!exists) await rename(place, folder);
  } catch (error) {
    const ours = exists ? DATA_FILES.map((name) => join(place, name)) : [place];
    await Promise.allSettled(ours.map((path) => rm(path, { recursive: true, force: true })));
    throw fileError("write", folder, error);
  }
}

/**
 * Saves a plan in a new or empty folder, so that its queries can be answered anywhere. `right.npy`
 * holds the right queries and then the check queries, and `left.npy` the left ones.
 */
export async function savePlan(folder: string | URL, plan: Plan): Promise<void> {
  await writePlanFiles(pathOf(folder), planFiles(plan));
}
