import { countQueries } from "../decode/recipe.ts";
import { firstNonFinite } from "../numeric/norm.ts";
import { open } from "../operator/query_block.ts";
import type { Amendment, Attempt } from "./judged_run.ts";
import { planPatches } from "./patches.ts";
import type { Fit } from "./decoded_matrix.ts";
import { judge } from "./judge.ts";
import { adaptSteps } from "../derivatives/adapt_increments.ts";

/** Each round is sized to end it. Another is needed only where the values were far from the truth. */
const MOST_ROUNDS = 4;

/** Other steps take less than so many times the products of the plan, as a rule. */
export const COSTLY = 16;

/**
 * Spends more products on the rows that miss the promise: first patches, which keep the errors of
 * other rows out, and then other steps, where a row's own differences are at fault.
 */
export async function refine(attempt: Attempt): Promise<Amendment> {
  const { plan, evidence, terms } = attempt;
  const { frame, questioner } = attempt.live!;
  if (plan.method === "paper" || firstNonFinite(attempt.verdict.fit.matrix.values) >= 0) return {};
  let isPatched = false;
  for (let round = 0; round < MOST_ROUNDS && attempt.verdict.misses.length > 0; round++) {
    const { fit, unsteady, fault } = attempt.verdict;
    // A wrong pattern is worth patches too: the row at fault may be hidden by its own errors.
    if (fault && fault.kind !== "pattern") break;
    const { blocks } = planPatches(fit, terms, plan.settings);
    if (blocks.length === 0) break;
    if (
      round === 0 && !fault && frame.differences && plan.symmetric &&
      countQueries(blocks) > COSTLY * plan.queries
    ) {
      // A quiet, dense row among loud ones costs a product for each entry. Longer steps may quieten those.
      const adapted = await adaptSteps(attempt);
      if (adapted.misses?.length === 0) {
        return { ...adapted, plan: await plan.suitedTo(fit.matrix, fit.noise, terms) };
      }
    }
    const patches = await questioner.askFurther(blocks.map(open), "queries");
    evidence.answers.push(...patches);
    const next = await judge(
      withNewFloors(fit.with({ patches: [...fit.patches, ...patches] }), attempt),
      evidence,
      terms,
    );
    attempt.verdict = { ...next, unsteady: new Map([...unsteady, ...next.unsteady]) };
    isPatched = true;
  }
  const { fit, fault } = attempt.verdict;
  if (fault) return {};
  return {
    ...frame.differences && await adaptSteps(attempt),
    plan: isPatched ? await plan.suitedTo(fit.matrix, fit.noise, terms) : plan,
  };
}

/** The noise of differences follows from the values, and the first ones may have been far off. */
function withNewFloors(fit: Fit, { live, verdict: { unsteady } }: Attempt): Fit {
  if (!live!.frame.differences) return fit;
  const floors = live!.frame.differenceErrors(fit.matrix);
  for (const [i, gap] of unsteady) floors[i] += gap;
  return fit.with({ noise: { ...fit.noise, floors } });
}
