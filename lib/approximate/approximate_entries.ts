// accuracy: "entries". The error of probing is spread evenly, so small entries drown in it. We
// approximate L·A·R instead, whose rows and columns are of like size, and scale the result back.

import { distance } from "../base/numeric/vectors.ts";
import { withBlocks } from "../base/operator/blocks.ts";
import type { Operator } from "../base/operator/operator.ts";
import { checkedMap, finiteCopy } from "../base/operator/product.ts";
import { QueryRunner } from "../base/operator/query_runner.ts";
import { expandRows } from "../base/sparse/compress.ts";
import { widestRow } from "../base/sparse/lines.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { checkChoice, checkInteger, type Vector } from "../base/validate.ts";
import { settingsOf, splitOptions } from "../engine/plan/settings.ts";
import { amended } from "./approximation_result.ts";
import { type ApproximateOptions, type Approximation, UNPROVED } from "./approximation_types.ts";
import { ADAPTIVE_OPTIONS, APPROXIMATION_OPTIONS } from "./plan_approximation.ts";
import type { Split } from "./structured/colored_sketch.ts";
import { equilibrate, type Pilot, scaledBy, type Scaling } from "./structured/equilibrate.ts";
import { ProbeDesign } from "./structured/far_probes.ts";
import { type Course, MOST_PROBES } from "./structured/to_tolerance.ts";

/** A scaling that the user has given, or else the one that the operator offers, unless a wrapper has changed its shape. */
function givenScaling(
  { scaling: own, shape: [m, n] }: Operator,
  given?: Vector,
): Scaling | undefined {
  if (given === undefined) {
    return own instanceof Float64Array && own.length === m && m === n
      ? { left: own, right: own }
      : undefined;
  }
  if (m !== n) throw new RangeError(`scaling is the D of D·A·D, but A is ${m}×${n}`);
  const D = finiteCopy("scaling", given, n);
  const bad = D.findIndex((factor) => factor <= 0);
  if (bad >= 0) {
    throw new RangeError(`scaling must be positive, but it is ${D[bad]} at index ${bad}`);
  }
  return { left: D, right: D };
}

function checkEntryOptions(
  { method = "structured", budget, tolerance, checkpoint }: ApproximateOptions,
): void {
  checkChoice('With accuracy "entries", method', method, UNPROVED);
  if (budget === undefined && tolerance === undefined) {
    throw new TypeError('accuracy "entries" carries no proof, so it takes a budget or a tolerance');
  }
  if (checkpoint) {
    throw new TypeError(
      'accuracy "entries" scales its queries, so a checkpoint cannot keep their products',
    );
  }
}

/** The result for A, from that for L·A·R. */
function scaledBack(
  scaled: Approximation,
  { left, right }: Scaling,
  looks: Split[],
): Partial<Approximation> {
  const { pattern } = scaled.matrix;
  const rows = expandRows(pattern.rowStarts);
  const [matrix, standardErrors] = [scaled.matrix, scaled.standardErrors].map(({ values }) =>
    new SparseMatrix(
      pattern,
      values.map((value, e) => value / (left[rows[e]] * right[pattern.columnIndices[e]])),
    )
  );
  const inside = standardErrors.norm();
  // Only products with A itself show what lies outside the pattern in its own units.
  const gaps = looks.map(({ z, y }) => distance(matrix.matvec(z), y));
  const error = gaps.length > 0
    ? Math.max(inside, Math.hypot(...gaps) / Math.sqrt(gaps.length))
    : undefined;
  const inverses = {
    left: left.map((factor) => 1 / factor),
    right: right.map((factor) => 1 / factor),
  };
  const low = scaled.lowRank &&
    scaledBy(scaled.lowRank, inverses, scaled.lowRank.symmetric ?? false);
  const lowRank = low &&
    withBlocks({
      ...low,
      matvec: checkedMap(right.length, low.matvec!),
      rmatvec: checkedMap(left.length, low.rmatvec!),
    });
  return {
    matrix,
    standardErrors,
    estimatedPatternError: Number.isNaN(inside) ? error : inside,
    estimatedError: error,
    estimatedBestError: error && error * Math.sqrt(1 - (inside / error) ** 2),
    ...lowRank && { lowRank },
  };
}

/** Runs `approximateScaled` on the scaled operator. The two parts of a complex one share a pilot, through `course`. */
export async function approximateEntries(
  A: Operator,
  pattern: Pattern,
  options: ApproximateOptions,
  course: Course,
  approximateScaled: (A: Operator, options: ApproximateOptions) => Promise<Approximation>,
): Promise<Approximation> {
  const { scaling: given, ...rest } = options;
  const [planning, running] = splitOptions(A, pattern, rest, [
    ...APPROXIMATION_OPTIONS,
    ...ADAPTIVE_OPTIONS,
  ]);
  checkEntryOptions(options);
  const settings = settingsOf(pattern, planning);
  const limit = options.tolerance === undefined ? "budget" : "maxQueries";
  const most = checkInteger(limit, options[limit] ?? MOST_PROBES, 1);
  let { scaling, looks }: Pilot = {
    scaling: givenScaling(A, given) ?? course.pilot?.scaling,
    looks: [],
  };
  if (!scaling && !course.pilot && most < pattern.shape[1] + (limit === "budget" ? 0 : Infinity)) {
    const runner = new QueryRunner(A, 0, running);
    // The colours of the widest row must be left over.
    const spare = limit === "budget"
      ? most - widestRow(new ProbeDesign(pattern, settings).rest)
      : most;
    ({ scaling, looks } = await equilibrate(runner, settings, spare));
    course.pilot = { scaling, spent: runner.done };
  }
  const spent = course.pilot?.spent ?? 0;
  const result = await approximateScaled(
    scaling ? scaledBy(A, scaling, settings.symmetric, settings.noise) : A,
    {
      ...rest,
      method: options.method ?? "structured",
      [limit]: most - spent,
      onProgress: options.onProgress &&
        (({ done, total }) => options.onProgress!({ done: done + spent, total: total + spent })),
    },
  );
  const own = {
    queries: result.queries + spent,
    ...scaling && { ...scaledBack(result, scaling, looks), epsilon: undefined },
  };
  return amended(result, own);
}
