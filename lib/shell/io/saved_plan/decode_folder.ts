import type { Approximation } from "../../../approximate/approximation_types.ts";
import { pathOf } from "../../../base/files/paths.ts";
import { ndarrayOf } from "../../../base/numeric/dense.ts";
import { OperatorError } from "../../../base/operator/operator.ts";
import type { Answer } from "../../../base/operator/query_block.ts";
import type { Request } from "../../../base/operator/query_runner.ts";
import { checkOptions } from "../../../base/validate.ts";
import { type ComplexResult, fromParts, weightsFor } from "../../../engine/complex_values.ts";
import type { WorkerOptions } from "../../../engine/plan/plan.ts";
import { PatternMismatchError, TransposeMismatchError } from "../../../engine/verify/errors.ts";
import type { Recovery } from "../../../recover/recovery_types.ts";
import { type NpyArray, readParts } from "../npy.ts";
import { readPlan } from "./load.ts";
import { ProductFiles, productShapes } from "./product_files.ts";

type SavedPlan = Awaited<ReturnType<typeof readPlan>>;

function decodeFiles(
  plan: SavedPlan,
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

async function decodeOrExplain(
  plan: SavedPlan,
  files: ProductFiles,
  options: WorkerOptions,
): Promise<Recovery | Approximation> {
  const path = files.folder;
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

/** The relative error of a number in half precision. */
const HALF_NOISE = 2 ** -10;

/** The result for the products in a folder, whether they are real or complex. Each file is read once. */
export async function decodeAnyFolder(
  folder: string | URL,
  options: WorkerOptions,
  takes: "real" | "complex" | "either",
): Promise<Recovery | Approximation | ComplexResult<Recovery | Approximation>> {
  const path = pathOf(folder);
  checkOptions(options, ["workers"]);
  const plan = await readPlan(path);
  const files = await ProductFiles.open(path, productShapes(plan));
  const missing = files.missing();
  if (missing.length > 0) {
    throw new Error(`Cannot decode ${path} yet. These products are missing: ${missing.join(", ")}`);
  }
  const types = files.parts.map(({ type }) => type);
  if (types.includes("f2")) plan.settings.noise = Math.max(plan.settings.noise, HALF_NOISE);
  const isComplex = types.some((type) => type.startsWith("c"));
  if (isComplex && takes === "real") {
    throw new TypeError(`The products in ${path} are complex. Use decodeComplexFolder`);
  }
  const arrays = new Map<string, Promise<NpyArray[]>>();
  const partsIn = (file: string): Promise<NpyArray[]> =>
    arrays.get(file) ?? arrays.set(file, readParts(file)).get(file)!;
  if (!isComplex && takes !== "complex") {
    return await decodeOrExplain(
      plan,
      files.readBy(async ({ path }) => (await partsIn(path))[0]),
      options,
    );
  }
  const weights = weightsFor("accuracy" in plan && plan.accuracy === "entries");
  const decodeParts = async (
    leftSign: number,
  ): Promise<ComplexResult<Recovery | Approximation>> => {
    const results: (Recovery | Approximation)[] = [];
    for (const [a, b] of weights) {
      const part = files.readBy(async ({ path, side }) => {
        const [{ data, shape, stride }, imag] = await partsIn(path);
        const factor = side === "left" ? leftSign * b : b;
        const numbers = data instanceof Float32Array ? data : Float64Array.from(data);
        return ndarrayOf(numbers.map((value, k) => a * value + factor * (imag?.data[k] ?? 0)), [
          ...shape,
        ], [...stride]) as NpyArray;
      });
      results.push(await decodeOrExplain(plan, part, options));
    }
    return fromParts(results, weights, plan.queries + results[0].checkQueries);
  };
  // The left products may be with the transpose or with the adjoint. The check tells which.
  return await decodeParts(1).catch((error) =>
    error instanceof TransposeMismatchError
      ? decodeParts(-1).catch(() => Promise.reject(error))
      : Promise.reject(error)
  );
}

/**
 * Decodes and checks the products in the folder of a saved plan: `right-products.npy` and
 * `left-products.npy`, or parts such as `right-products.0-8.npy`. It changes nothing in the folder.
 */
export async function decodeFolder(
  folder: string | URL,
  options: WorkerOptions = {},
): Promise<Recovery | Approximation> {
  return await decodeAnyFolder(folder, options, "real") as Recovery | Approximation;
}

/** The same for complex products. */
export async function decodeComplexFolder(
  folder: string | URL,
  options: WorkerOptions = {},
): Promise<ComplexResult<Recovery> | ComplexResult<Approximation>> {
  return await decodeAnyFolder(folder, options, "complex") as
    | ComplexResult<Recovery>
    | ComplexResult<Approximation>;
}
