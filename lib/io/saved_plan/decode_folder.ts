import { OperatorError } from "../../operator/operator.ts";
import type { Answer } from "../../operator/query_block.ts";
import type { Request } from "../../operator/questioner.ts";
import type { Approximation } from "../../plan/approximation/types.ts";
import type { WorkerOptions } from "../../plan/plan.ts";
import type { Recovery } from "../../plan/recovery/types.ts";
import { checkOptions } from "../../validate.ts";
import { PatternMismatchError, TransposeMismatchError } from "../../verify/errors.ts";
import { pathOf } from "../paths.ts";
import { readPlan } from "./load.ts";
import { ProductFiles, productShapes } from "./product_files.ts";

function decodeFiles(
  plan: Awaited<ReturnType<typeof readPlan>>,
  files: ProductFiles,
  options: WorkerOptions,
): Promise<Recovery | Approximation> {
  const source = {
    float32: false,
    async answer(requests: Request[]): Promise<Answer[]> {
      const answers: Answer[] = [];
      for (const request of requests) {
        const { side, count } = request.block;
        const y = new Float64Array(files.shapes[side][0] * count);
        if ((await files.read(side, request.first, count, y)).float32) source.float32 = true;
        answers.push({ ...request, y });
      }
      return answers;
    },
  };
  return plan.decodeFrom(source, true, options);
}

/**
 * Decodes and checks the products in the folder of a saved plan: `right-products.npy` and
 * `left-products.npy`, or parts such as `right-products.0-8.npy`. It changes nothing in the folder.
 */
export async function decodeFolder(
  folder: string | URL,
  options: WorkerOptions = {},
): Promise<Recovery | Approximation> {
  const path = pathOf(folder);
  checkOptions(options, ["workers"]);
  const plan = await readPlan(path);
  const files = await ProductFiles.open(path, productShapes(plan));
  const missing = files.missing();
  if (missing.length > 0) {
    throw new Error(`Cannot decode ${path} yet. These products are missing: ${missing.join(", ")}`);
  }
  try {
    return await decodeFiles(plan, files, options);
  } catch (error) {
    const kinds = [PatternMismatchError, TransposeMismatchError, OperatorError];
    if (!kinds.some((kind) => error instanceof kind)) throw error;
    const swapped = files.swapped();
    if (swapped && await decodeFiles(plan, swapped, options).then(() => true, () => false)) {
      throw new Error(`Cannot decode ${path}: the right and the left product files are swapped`);
    }
    const failure = error as Error;
    // Products of another plan are far off, not a little noisy.
    if (failure.message.includes("--noise")) throw failure;
    failure.message =
      `The products in ${path} fail the check. Either they come from another plan ` +
      `(one with another seed, say), or else: ${failure.message}`;
    throw failure;
  }
}
