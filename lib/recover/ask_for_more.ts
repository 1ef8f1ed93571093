// Spends more products on the rows that miss the promise. Patches keep the errors of other rows out.
// Where a row's own products are at fault, an operator that knows how is asked to read it again.

import { type Diagnostic, diagnostic, listed } from "../base/diagnostics.ts";
import { firstNonFinite, norm, relative } from "../base/numeric/vectors.ts";
import { isTiny } from "../base/operator/differenced.ts";
import type { ScaledOperator } from "../base/operator/scaled_operator.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { countQueries } from "../engine/decode/recipe.ts";
import { indicesWhere, rowNorms } from "../engine/verify/row_norms.ts";
import { ROW_TOLERANCE } from "../engine/verify/tolerance.ts";
import { type RecoverOptions, repairsOf, type Reread } from "./attempt.ts";
import { errorFor } from "./judging/verdict_messages.ts";
import type { Finding } from "./recovery_result.ts";
import type { RecoveryPlan } from "./recovery_types.ts";
import type { JudgedRun } from "./running/judged_run.ts";
import { nextPatches, patchRows } from "./running/patch_rows.ts";

/** Reading all again takes less than so many times the products of the plan, as a rule. */
export const COSTLY = 16;

/** The run after its patches, with a plan that would have been right at once. */
export async function patched(first: JudgedRun): Promise<[JudgedRun, RecoveryPlan]> {
  const { plan, terms, verdict, live } = first;
  if (plan.method === "paper" || firstNonFinite(verdict.decoded.matrix.values) >= 0) {
    return [first, plan];
  }
  const patches = nextPatches(first);
  const isRereadBetter = repairsOf(live!.scaled) &&
    (verdict.unsteady.size > 0 || countQueries(patches) > COSTLY * plan.queries);
  const judged = isRereadBetter ? first : await patchRows(first, patches);
  const { matrix, noise } = judged.verdict.decoded;
  return [
    judged,
    judged === first || judged.verdict.fault ? plan : await plan.suitedTo(matrix, noise, terms),
  ];
}

/** The rows with a variable that is tiny against its step. The check cannot vouch for them. */
export function rowsWithTiny({ differences }: ScaledOperator, pattern: Pattern): number[] {
  const { near: { x, scales }, increment } = differences!;
  const isShort = x.map((xj, j) => +isTiny(xj, increment * scales[j]));
  return isShort.includes(1)
    ? indicesWhere(pattern.shape[0], (i) => pattern.row(i).some((j) => isShort[j]))
    : [];
}

/** The rows of a finding that are in doubt. A step that is lost in rounding gives a row of zeros, with which the check agrees. */
function doubtsOf(
  { suspectRows, plan, matrix: { pattern, values } }: Finding,
  scaled: ScaledOperator,
): number[] {
  if (plan.checkQueries === 0) return [...suspectRows];
  const norms = rowNorms(pattern, values), { rowStarts } = pattern;
  const zeros = indicesWhere(
    norms.length,
    (i) => norms[i] === 0 && rowStarts[i + 1] > rowStarts[i],
  );
  // A row that is wider than the right queries has come from exact left products.
  const tiny = rowsWithTiny(scaled, pattern).filter((i) =>
    plan.symmetric || rowStarts[i + 1] - rowStarts[i] <= plan.rightQueries
  );
  return [...new Set([...suspectRows, ...zeros, ...tiny])];
}

/** A finding of which nothing is known, as when the first products were not finite. */
export function blankFinding(plan: RecoveryPlan, queries: number): Finding {
  const matrix = SparseMatrix.zeros(plan.pattern),
    suspectRows = [...Array(plan.pattern.shape[0]).keys()];
  const verdict = {
    expectedError: plan.expectedError,
    measuredError: undefined,
    accurate: false,
    suspectRows,
    diagnostics: [],
  };
  return { plan, matrix, queries, checkQueries: 0, ...verdict, errors: () => matrix.values };
}

/** Why rows were read again. Where the same steps pass to one side, the check has failed by going to both. */
function stepsWarning(doubts: number[], { isUsual, misses, evaluations }: Reread): Diagnostic {
  const rows = doubts.toSorted((a, b) => a - b), where = listed("row", rows);
  const kink =
    `The function has a kink at x, or very near, or bends sharply, in ${where}. These rows hold one-sided derivatives`;
  const other =
    `At the usual step the products have noise or curvature beyond the tolerance in ${where}, ` +
    `so other steps were tried, with ${evaluations} more evaluations. \`typical\` or \`precision\` may save them`;
  return isUsual && misses.length === 0
    ? diagnostic("kink", kink, rows)
    : diagnostic("other-steps", other, rows);
}

/** The finding, once the operator has read its doubtful rows again. Its verdict on them is final. */
export async function reread(
  found: Finding,
  scaled: ScaledOperator,
  options: RecoverOptions,
): Promise<Finding> {
  const [{ plan, plan: { pattern, symmetric } }, doubts] = [found, doubtsOf(found, scaled)];
  if (doubts.length === 0 && !found.failure) return found;
  // The same steps serve all the rows. Only one that a left product has given would cost more.
  const rows = plan.leftQueries > 0 && !symmetric ? doubts : [...Array(pattern.shape[0]).keys()];
  const { seed, signal, concurrency } = options;
  const tolerance = options.tolerance && Math.max(options.tolerance, ROW_TOLERANCE);
  const again = await repairsOf(scaled)!.reread({
    pattern,
    rows,
    overall: options.tolerance ?? plan.tolerance,
    symmetric,
    seed,
    tolerance,
    signal,
    concurrency,
  });
  const queries = found.queries + again.evaluations;
  const merged = (old: Float64Array, fresh: Float64Array): Float64Array => {
    const [all, { rowStarts }] = [old.slice(), again.matrix.pattern];
    for (const i of rows) {
      all.set(fresh.subarray(rowStarts[i], rowStarts[i + 1]), pattern.rowStarts[i]);
    }
    return all;
  };

  const matrix = new SparseMatrix(pattern, merged(found.matrix.values, again.matrix.values));
  const errors = merged(rows === doubts ? found.errors() : matrix.values, again.errors);
  const isSame = found.accurate && matrix.distance(found.matrix) <= ROW_TOLERANCE * matrix.norm();
  const steps = isSame || (again.isUsual && found.checkQueries === 0)
    ? []
    : [stepsWarning(doubts, again)];
  const measuredError = relative(norm(errors), matrix.norm());
  const fault = { kind: "pattern", lines: again.outside, side: "right" } as const;
  return {
    ...found,
    ...{ matrix, queries, measuredError, errors: () => errors },
    accurate: again.misses.length === 0,
    suspectRows: again.outside.length > 0 ? again.outside : again.misses,
    diagnostics: [...again.diagnostics, ...steps, ...found.diagnostics.filter(({ rows }) => !rows)],
    failure: again.outside.length > 0
      ? (result) => errorFor(fault, result, found.measuredError ?? NaN, symmetric)
      : undefined,
  };
}
