// Spends more products on the rows that miss the promise: first patches, which keep the errors of
// other rows out, and then other increments, where a row's own differences are at fault.

import { firstNonFinite } from "../base/numeric/vectors.ts";
import { countQueries } from "../engine/decode/recipe.ts";
import { repairsOf } from "./attempt.ts";
import type { Amendment } from "./judging/conclude_recovery.ts";
import type { RecoveryPlan } from "./recovery_types.ts";
import type { DecodedMatrix } from "./running/decoded_matrix.ts";
import type { JudgedRun } from "./running/judged_run.ts";
import { nextPatches, patchRows } from "./running/patch_rows.ts";

/** Other increments take less than so many times the products of the plan, as a rule. */
export const COSTLY = 16;

/** The run after its patches, and what other increments change of its result. */
export async function askForMore(first: JudgedRun): Promise<[JudgedRun, Amendment]> {
  const { plan, terms, verdict } = first;
  if (plan.method === "paper" || firstNonFinite(verdict.decoded.matrix.values) >= 0) {
    return [first, {}];
  }
  const repairs = repairsOf(first);
  const planFor = ({ matrix, noise }: DecodedMatrix): Promise<RecoveryPlan> =>
    plan.suitedTo(matrix, noise, terms);

  const patches = nextPatches(first);
  if (
    repairs && plan.symmetric && !verdict.fault && countQueries(patches) > COSTLY * plan.queries
  ) {
    // A quiet, dense row among loud ones costs a product for each entry. Longer increments may quieten those.
    const adapted = await repairs.repair(first);
    if (adapted.misses?.length === 0) {
      return [first, { ...adapted, plan: await planFor(verdict.decoded) }];
    }
  }

  const patched = await patchRows(first, patches);
  if (patched.verdict.fault) return [patched, {}];
  const adapted = await repairs?.repair(patched) ?? {};
  return [patched, {
    ...adapted,
    plan: patched === first ? plan : await planFor(patched.verdict.decoded),
  }];
}
