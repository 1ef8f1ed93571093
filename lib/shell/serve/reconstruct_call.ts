// `reconstruct` for a client. Dense matrices come and go as their rows, one after another.

import { dense, type NdArray } from "../../base/numeric/dense.ts";
import type { Operator } from "../../base/operator/operator.ts";
import { reconstruct } from "../../reconstruct/reconstruct.ts";
import type { ReconstructionOptions } from "../../reconstruct/reconstruction_types.ts";
import type { Message } from "./frames.ts";

function denseFrom(value: unknown): NdArray | undefined {
  const { values, shape } = value as { values: Float64Array; shape: number[] } ?? {};
  return values && dense(values, shape[0], shape[1]);
}

export async function callReconstruct(
  A: Operator,
  request: Message,
  options: Message,
): Promise<Message> {
  const [positions, distances, vectors, products] = [
    "positions",
    "distances",
    "vectors",
    "products",
  ].map((name) => denseFrom(request[name]));
  const result = await reconstruct(A, {
    // The other calls' options are there as blanks.
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
    positions,
    distance: distances && ((i, j) => distances.data[i * distances.shape[1] + j]),
    knownProducts: vectors && { vectors, products },
  } as ReconstructionOptions);
  return { ...result, matrix: result.matrix.data, standardErrors: result.standardErrors.data };
}
