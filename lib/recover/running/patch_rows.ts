// Asks for patches until the rows that miss the promise keep it.

import { type ColorBlock, open } from "../../base/operator/query_block.ts";
import { judge } from "../judging/judge.ts";
import type { DecodedMatrix } from "./decoded_matrix.ts";
import type { JudgedRun } from "./judged_run.ts";
import { planPatches } from "./patches.ts";

/** Each round is sized to end it. Another is needed only where the values were far from the truth. */
const MOST_ROUNDS = 4;

/** The patches that are worth asking for next. */
export function nextPatches(
  { plan, terms, verdict: { decoded, misses, fault } }: JudgedRun,
): ColorBlock[] {
  // A wrong pattern is worth patches too: the row at fault may be hidden by its own errors.
  if (misses.length === 0 || (fault && fault.kind !== "pattern")) return [];
  return planPatches(decoded, terms, plan.settings).blocks;
}

/** The noise of differences follows from the values, and the first ones may have been far off. */
function withNewFloors(
  decoded: DecodedMatrix,
  { live, verdict: { unsteady } }: JudgedRun,
): DecodedMatrix {
  if (!live!.scaled.differences) return decoded;
  const floors = live!.scaled.differenceErrors(decoded.matrix);
  for (const [i, gap] of unsteady) floors[i] += gap;
  return decoded.with({ noise: { ...decoded.noise, floors } });
}

/** The run after these patches, and after any more that it then needs. */
export async function patchRows(
  judged: JudgedRun,
  blocks: ColorBlock[],
  rounds = MOST_ROUNDS,
): Promise<JudgedRun> {
  if (blocks.length === 0) return judged;
  const { decoded, unsteady } = judged.verdict;
  const patches = await judged.live!.runner.askFurther(blocks.map(open), "queries");
  const products = judged.products.with(patches);
  const merged = withNewFloors(decoded.with({ patches: [...decoded.patches, ...patches] }), judged);
  const next = await judge(merged, products, judged.terms);
  const verdict = { ...next, unsteady: new Map([...unsteady, ...next.unsteady]) };
  const patched = { ...judged, products, verdict };
  return rounds > 1 ? await patchRows(patched, nextPatches(patched), rounds - 1) : patched;
}
