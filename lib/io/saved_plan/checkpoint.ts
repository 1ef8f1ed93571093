import type { Checkpoint } from "../../operator/checkpoint.ts";
import type { OpenableCheckpoint } from "../../plan/base_plan.ts";
import { pathOf } from "../paths.ts";
import { MANIFEST, readManifest } from "./format.ts";
import { ProductFiles } from "./product_files.ts";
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
      return await ProductFiles.open(path, plan);
    },
  };
  return opener;
}
