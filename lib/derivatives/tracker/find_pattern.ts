// Finds the pattern of a tracked derivative. A false entry does a tracker no harm.

import { newDoubles } from "../../base/numeric/allocate.ts";
import { finiteOrZero } from "../../base/numeric/vectors.ts";
import { OperatorError } from "../../base/operator/operator.ts";
import { finiteCopy } from "../../base/operator/product.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { NotSparseError } from "../../engine/verify/errors.ts";
import type { DifferenceOptions } from "../differences/bounds.ts";
import { searchLimit, Undefined } from "../sparsity/allowance.ts";
import { EvaluationFailure, Evaluator } from "../sparsity/evaluator.ts";
import { Moves, NEAR_LENGTH } from "../sparsity/moves.ts";
import { PatternFinder } from "../sparsity/pattern_finder.ts";
import { summaryOf } from "../sparsity/search_summary.ts";
import type { Call } from "./call.ts";
import { discoverAt } from "./product_pattern.ts";
import type { TrackedPoint } from "./tracked_point.ts";
import { searchWarning, threwWarning } from "./warnings.ts";

/** The pattern of a function, by group tests. */
async function searched(
  call: Call,
  f: Evaluator,
  x: Float64Array,
  value: Float64Array,
  isFar: boolean,
  variables: Pick<DifferenceOptions, "bounds" | "typical">,
): Promise<Pattern> {
  const { symmetric, options: { memoryLimit } } = call.settings;
  const options = { ...variables, symmetric, memoryLimit, mayOverstate: true };
  const finder = new PatternFinder(f, x, value, options, call.nextSeed());
  await (isFar ? finder.searchFar(searchLimit(x.length)) : finder.searchNear()).catch((error) => {
    throw error instanceof Undefined ? new EvaluationFailure(error.cause ?? error) : error;
  });
  const { pattern, diagnostics } = summaryOf([finder]);
  // A tracker adds the entries of other branches when it meets them.
  for (const each of diagnostics) {
    if (each.code !== "domain" && each.code !== "branches") call.point.note(each);
  }
  // A long move is expected to leave the domain, but a short one is not.
  if (!isFar && finder.fault?.cause) call.point.note(threwWarning(finder.fault.message));
  return pattern;
}

/** Whether the pattern is sought in the user's own products, and not in the values of f. */
export function isFoundByProducts({ f, jvp, vjp }: TrackedPoint): boolean {
  return Boolean(jvp && (vjp || !f));
}

/** The entries of the user's own products at a point. */
export async function ofProducts(
  call: Call,
  point: TrackedPoint,
  hint?: Pattern,
): Promise<Pattern> {
  try {
    return await discoverAt(call, point, hint);
  } catch (error) {
    if (error instanceof OperatorError && error.cause instanceof EvaluationFailure) {
      throw error.cause;
    }
    if (!(error instanceof NotSparseError || error instanceof OperatorError)) throw error;
    call.point.note(searchWarning(error.message.split(". ")[0]));
  }
  // Products that are dense or noisy are still a function, whose pattern group tests can find.
  const { x, jvp } = point;
  const many = async (vectors: Float64Array[]): Promise<Float64Array[]> =>
    (await jvp!.round(vectors)).map(finiteOrZero);
  const linear = new Evaluator({ one: async (v) => (await many([v]))[0], many }, {}, jvp!.rows);
  return await searched(call, linear, newDoubles(x.length), newDoubles(jvp!.rows!), false, {});
}

/**
 * The pattern around the point of a call. A far search also finds the branches that long moves reach.
 * Exact products are searched beside x, since some entries vanish at x itself. They are searched at x
 * too, unless the call goes on to check and mend the pattern there.
 */
export async function findPatternAt(
  call: Call,
  isFar: boolean,
  willMend = false,
): Promise<Pattern> {
  const { point, point: { x, f }, settings } = call;
  const variables = { bounds: settings.boundsAround(x), typical: settings.options.typical };
  if (isFoundByProducts(point)) {
    const here = willMend ? undefined : await ofProducts(call, point);
    const beside = Moves.around(x, variables, call.nextSeed(), isFar ? 1 : NEAR_LENGTH).base();
    const more = await call.further(ofProducts(call, point.movedTo(beside), here));
    return here && more ? here.union(more) : here ?? more ?? await ofProducts(call, point);
  }
  if (!point.value || point.isRemembered) await point.evaluate();
  return await searched(
    call,
    f!,
    x,
    finiteCopy("The function at x", point.value!),
    isFar,
    variables,
  );
}
