// A verdict in words.

import { type Diagnostic, diagnostic, figure, listed } from "../../base/diagnostics.ts";
import type { Differenced } from "../../base/operator/differenced.ts";
import { PatternMismatchError, transposeMismatch } from "../../engine/verify/errors.ts";
import { MOST_NOISE } from "../../engine/verify/margins.ts";
import type { Result } from "../../engine/verify/result.ts";
import { indicesWhere } from "../../engine/verify/row_norms.ts";
import { mayMiss, type Terms } from "../../engine/verify/tolerance.ts";
import type { Fault } from "./verdict.ts";

/** The error for a fault of the input. It carries the result. */
export function errorFor(
  fault: Fault,
  result: Result,
  measured: number,
  symmetric: boolean,
): Error {
  if (fault.kind === "transpose") {
    return transposeMismatch(fault.failing, fault.tested, symmetric, result);
  }
  if (fault.kind === "noise") {
    const level = figure(fault.level);
    const remedy = `Plan with noise: ${level} (--noise ${level} on the command line)`;
    const message = fault.level > MOST_NOISE
      ? `The operator is not linear, or very noisy: the product with a multiple of the check query is off by a relative ${level}`
      : fault.isCertain
      ? `The products have noise of about ${level}, which was not stated: a multiple of the check query does not give that multiple of its product. ${remedy}`
      : `The products seem to have noise of about ${level}, which was not stated: the check is off by that much in most rows. ${remedy}. If they are exact, small entries lie outside the pattern`;
    return new PatternMismatchError(message, result, fault.lines);
  }
  const isRight = fault.side === "right";
  return new PatternMismatchError(
    `The matrix does not fit the pattern. The check product differs from the result's in ${
      listed(isRight ? "row" : "column", fault.lines)
    } (counted from 0), ` +
      `by a relative ${
        figure(measured)
      } of the whole. Add the missing entries to the pattern, let recover() find them with { mend: true }, or use approximate()`,
    result,
    isRight ? fault.lines : [],
  );
}

/** What is behind rows that miss the promise. */
export type Cause = keyof typeof REMEDIES;

const REMEDIES = {
  overflow: [
    "overflow",
    "the values are too large for double precision, or our arithmetic has overflowed",
  ],
  paper: ["amplified", 'Algorithm 1 amplifies rounding over its rounds. Use the method "auto"'],
  peeling: [
    "amplified",
    "this plan computes them from other rows, whose rounding errors are too large for them. Call recover(), which spends more products on them, or plan with { like: result.matrix }",
  ],
  curvature: [
    "rough",
    "the function is curved, kinked or noisy within the step of the differences. recover() adapts the step; or give `typical`, `bounds` or `precision`",
  ],
  rounding: [
    "rough",
    "the step of the differences is lost in the rounding of the function's values. recover() tries longer steps; or give a larger `typical`, or a jvp",
  ],
  noise: [
    "noise",
    'the noise of the products is too large for them. Scale the rows, raise the tolerance, or ask for accuracy: "matrix"',
  ],
  "unplanned noise": [
    "noise",
    "the products have more noise than was planned for. Plan with that noise, or call recover()",
  ],
} as const;

/** The warning for rows that miss the promise. */
export function inaccuracy(rows: number[], cause: Cause, terms: Terms): Diagnostic {
  const [code, remedy] = REMEDIES[cause];
  const noise = cause.endsWith("noise") && terms.noise > 0 ? ` (noise ${figure(terms.noise)})` : "";
  return diagnostic(code, `${mayMiss(terms, rows)}${noise}: ${remedy}`, rows);
}

/** What to know of the variables of a function that is differenced. */
export function incrementWarnings(
  { near: { x, scales, isBounded }, increment }: Differenced,
  isChecked: boolean,
): Diagnostic[] {
  const where = (test: (j: number) => boolean): number[] => indicesWhere(x.length, test);
  const found: Diagnostic[] = [];
  // No increment goes below zero, so a kink there cannot be seen. All zeros are a usual starting point,
  // but some zeros among other values have often been clamped.
  const zeros = isBounded ? [] : where((j) => x[j] === 0);
  if (zeros.length > 0 && zeros.length < x.length) {
    const message =
      `Steps only went up from zero in ${listed("variable", zeros)}. If the function has a ` +
      "kink there, this is its right-hand derivative. Give `bounds` to say which way they may go";
    found.push(diagnostic("one-sided", message));
  }
  const tiny = isChecked ? [] : where((j) => x[j] !== 0 && Math.abs(x[j]) < increment * scales[j]);
  if (tiny.length > 0) {
    const message =
      `The step is longer than ${listed("variable", tiny)} itself, and without the check ` +
      "there is no way to tell whether that does harm. Give `typical`, or keep the check";
    found.push(diagnostic("long-step", message));
  }
  return found;
}

/** The warning for a tolerance that had to give way to noise. */
export function looseTolerance({ noise, tolerance }: Terms): Diagnostic {
  const message = `The products have noise ${figure(noise)}, so the tolerance is only ${
    figure(tolerance)
  }`;
  return diagnostic("loose-tolerance", message);
}
