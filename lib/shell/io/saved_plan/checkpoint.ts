import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { fileError, pathOf } from "../../../base/files/paths.ts";
import type { Checkpoint } from "../../../base/operator/keeper.ts";
import { allQueries } from "../../../base/operator/query_block.ts";
import type { OpenableCheckpoint } from "../../../engine/plan/base_plan.ts";
import { npyBytes } from "../npy.ts";
import { checksum, MANIFEST, readManifest } from "./format.ts";
import { ProductFiles, productShapes } from "./product_files.ts";
import { listFolder, planFiles, writePlanFiles } from "./save.ts";

/**
 * A folder in which a run keeps its plan and each finished product, for the option `checkpoint`.
 * A later run of the same plan asks only for the products that are not there. The folder stands for
 * one matrix, so take a new one whenever A changes.
 */
export function checkpoint(folder: string | URL): Checkpoint {
  const path = pathOf(folder);
  const opener: OpenableCheckpoint = {
    folder: path,
    async open(plan) {
      const files = planFiles(plan);
      if (!(await listFolder(path))?.includes(MANIFEST)) await writePlanFiles(path, files);
      const { checksums } = await readManifest(path);
      if (JSON.stringify(checksums) !== JSON.stringify(files.manifest.checksums)) {
        throw new Error(
          `Cannot resume in ${path}: the folder is occupied by another plan. ` +
            "Use the same pattern, options and seed, run the plan from loadPlan, or choose a new folder",
        );
      }
      return await ProductFiles.open(path, productShapes(plan));
    },
    async openRound(queries, lines, isFirst) {
      const { side, count, length } = queries.block;
      const name = checksum([side, ...npyBytes(allQueries(queries), [length, count])]).slice(0, 16);
      const round = join(path, "rounds", name);
      const others = isFirst ? await listFolder(join(path, "rounds")) ?? [] : [];
      if (others.length > 0 && !others.includes(name)) {
        throw new Error(
          `Cannot resume in ${path}: the folder is occupied by the products of other queries. ` +
            "Use the very same options, seed and positions, or choose a new folder",
        );
      }
      await mkdir(round, { recursive: true }).catch((error) => {
        throw fileError("write", round, error);
      });
      return await ProductFiles.open(round, {
        right: [0, 0],
        left: [0, 0],
        [side]: [lines, count],
      });
    },
  };
  return opener;
}
