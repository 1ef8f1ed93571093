// The end of a call: the matrix that is returned, the verdict on it, and the next guess.

import { FLOAT32_NOISE } from "../../base/operator/operator.ts";
import { columnPositions } from "../../base/sparse/lines.ts";
import { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { indicesAbove } from "../../engine/verify/row_norms.ts";
import { precisionWarning } from "../differences/precision.ts";
import type { Call } from "./call.ts";
import { SINGULAR } from "./causes.ts";
import { entriesAfter, withReader } from "./constants.ts";
import { type Draft, failing, isHidden, rowMarks } from "./draft.ts";
import type { Guess } from "./guess.ts";
import { joinMirrors } from "./mirrors.ts";
import { type Cause, SINGLE_PRODUCTS_WARNING } from "./warnings.ts";

export interface Outcome {
  /** The rows that may miss the tolerance, each with its cause. */
  suspects: [row: number, Cause][];
  tolerance: number;
  /** The error of each row, against its norm. */
  errors: Float64Array;
  /** Its entries are the matrix. */
  next: Guess;
}

/** The cause of a suspect row. Rounding and noise that are known need no diagnosis. */
function causeOf(
  call: Call,
  { guess, causes, reading, errors }: Draft,
  hasKinks: boolean,
  i: number,
): Cause {
  const cause = causes.get(i);
  if (cause === "undefined" || isHidden(cause)) return cause;
  if (guess.outside.has(i)) return "outside";
  if (guess.noise?.precisions?.[i] && (!cause || cause === "noise")) return "noise";
  // Noise that no measurement has confirmed is likelier to be one more kink, in a function that has some.
  if (cause === "noise" && !guess.noise && hasKinks) return "kink";
  if (cause === "kink" && call.isExact) return "noise";
  // A bend that no increment resolves is a singular point.
  if (cause === "curvature" && errors[i] >= SINGULAR) return "kink";
  if (cause) return cause === "stationary" ? "curvature" : cause;
  if (reading.blurs[i] >= reading.misfit(i)) return "rounding";
  return errors[i] <= call.goals(guess)(i) ? "curvature" : guess.suspects.get(i) ?? "unexamined";
}

/** The matrix of a guess. What was read of a stationary row is curvature, so it becomes zero. */
export function matrixOf(
  { readers: { pattern, options }, entries, stationary }: Guess,
): SparseMatrix {
  const [values, marks] = [entries.values.slice(), rowMarks(pattern, stationary)];
  const mirrors = options.symmetric && stationary.length > 0 ? columnPositions(pattern) : undefined;
  marks.forEach((mark, e) => mark && (values[e] = values[mirrors?.[e] ?? e] = 0));
  return new SparseMatrix(pattern, values);
}

export async function conclude(call: Call, last: Draft): Promise<Outcome> {
  const tolerance = call.tolerance(last.guess);
  const draft = call.settings.symmetric
    ? joinMirrors(last, call.isExact ? call.precision(last.guess) : tolerance, tolerance)
    : last;
  const { guess, errors } = draft;
  const rows = indicesAbove(errors, tolerance);
  const hasKinks = [...guess.suspects.values(), ...draft.causes.values()].includes("kink");
  const suspects = rows.map((i): [number, Cause] => [i, causeOf(call, draft, hasKinks, i)]);
  if (guess.isSingle && !call.point.isSingle && call.precision(guess) === FLOAT32_NOISE) {
    call.point.note(call.isExact ? SINGLE_PRODUCTS_WARNING : precisionWarning(FLOAT32_NOISE));
  }
  const next: Guess = {
    ...guess,
    calls: guess.calls + 1,
    entries: entriesAfter(call, draft, draft.values),
    directCalls: Math.max(0, guess.directCalls - 1),
    outside: rows.some((i) => guess.outside.has(i)) ? guess.outside : new Set(),
    suspects: new Map(suspects),
    stationary: [...draft.causes.keys()].filter((i) => draft.causes.get(i) === "stationary"),
    account: call.close(failing(call, draft).length === 0, guess),
  };
  return { suspects, tolerance, errors, next: await withReader(call, next) };
}
