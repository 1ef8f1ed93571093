// A tracker for a client. Its functions take a whole round of vectors in one exchange.

import type { Evaluable } from "../../derivatives/sparsity/evaluator.ts";
import type { BoundFunctions } from "../../derivatives/tracker/tracked_point.ts";
import type { TrackerCore } from "../../derivatives/tracker/tracker_core.ts";
import type { Tracked } from "../../derivatives/tracker/tracker_types.ts";
import type { Message } from "./frames.ts";
import { type Callback, compressed } from "./values.ts";

type Round = (Float64Array | Float32Array)[];

/** A function of the client that takes some leading arguments and a list of vectors, and returns a list. */
export function roundFunction(callback: Callback, name: string, ...leading: unknown[]): Evaluable {
  const many = async (vectors: Float64Array[]): Promise<Round> =>
    await callback(name, ...leading, vectors) as Round;
  return { many, one: async (x) => (await many([x]))[0] };
}

/** Runs `at` or `findPattern` of a tracker. The pattern is sent only if the client's has other than `entries` entries. */
export async function callTracker(
  tracker: TrackerCore,
  request: Message,
  callback: Callback,
): Promise<Message> {
  const { x, value, isRemembered = false, isLasting, functions: names, entries } = request as {
    x: Float64Array;
    value?: Float64Array;
    isRemembered?: boolean;
    isLasting?: boolean;
    functions: string[];
    entries?: number;
  };
  const product = (name: string): BoundFunctions["jvp"] =>
    names.includes(name) ? (at) => roundFunction(callback, name, at) : undefined;
  const f = names.includes("f") ? roundFunction(callback, "f") : undefined;
  const call = [
    x,
    { f, jvp: product("jvp"), vjp: product("vjp") },
    value && { value, isRemembered },
  ] as const;
  const { matrix, ...verdict }: Partial<Tracked> = request.call === "trackAt"
    ? await tracker.at(...call, isLasting)
    : (await tracker.findPattern(...call), {});
  const pattern = tracker.pattern!.nnz === entries ? undefined : compressed(tracker.pattern!);
  return {
    ...verdict,
    suspectRows: Int32Array.from(verdict.suspectRows ?? []),
    values: matrix?.values,
    pattern,
  };
}
