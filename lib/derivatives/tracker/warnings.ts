// What a tracker tells its user. Each message names a cause that was measured, and the remedy.

import {
  type Diagnostic,
  diagnostic,
  type DiagnosticCode,
  figure,
  listed,
} from "../../base/diagnostics.ts";

/** Why a row misses its tolerance. */
export type Cause = keyof typeof CAUSES;

/** For each cause: its code, what has been seen, and the remedy. */
const CAUSES = {
  kink: [
    "rough",
    "The function has a kink or a singular point at x, or very near it",
    "These rows hold one-sided derivatives, which is good enough for most solvers",
  ],
  curvature: [
    "rough",
    "The function curves too sharply for the step of the differences",
    'Give the usual size of the variables as `typical`, or use the scheme "central"',
  ],
  rounding: [
    "rough",
    "The function's values are so much larger than its slopes that rounding blurs the differences, or they are lost in the rounding altogether",
    "Take large constants out of the function, or give exact products",
  ],
  lost: [
    "rough",
    "The function's values are so large that any usual slope is lost in the rounding, and is read as 0",
    "Take large constants out of the function, or give exact products",
  ],
  mixing: [
    "rough",
    "Some entries were computed from much larger rows, and have taken on their errors",
    "Scale the rows to a like size",
  ],
  unexamined: [
    "rough",
    "The check has failed. Earlier repairs have cost so much that no evaluations were spent on finding the cause",
    "To learn it, call a new tracker at this point",
  ],
  noise: [
    "noise",
    "The function's values are noisy",
    "Compute them more precisely, or give their `precision`",
  ],
  flat: [
    "noise",
    "The function is flat over short steps and not over long ones, as with rounded outputs or an inner solve that starts from its last answer",
    "Compute it more precisely, or give its `precision`",
  ],
  outside: [
    "outside-pattern",
    "The derivative has entries outside the pattern",
    "The pattern stays as it is, so expect errors of about their size. For a solver that needs a fixed pattern, call `findPattern` at several points first",
  ],
  undefined: [
    "undefined",
    "The derivative is not finite, or the function is undefined on both sides of x",
    "Those entries have been set to 0",
  ],
} as const;

/** A warning for each kind of trouble among the suspect rows. */
export function suspectWarnings(causes: [row: number, Cause][], tolerance: number): Diagnostic[] {
  const found = new Map<DiagnosticCode, Diagnostic>();
  const start = { message: `Some rows may miss the tolerance of ${figure(tolerance)}`, rows: [] };
  for (const [cause, [code, seen, remedy]] of Object.entries(CAUSES)) {
    const own = causes.filter((each) => each[1] === cause).map(([i]) => i);
    if (own.length === 0) continue;
    const { message, rows } = found.get(code) ?? start;
    const more = `${message}. ${seen}, in ${listed("row", own)}. ${remedy}`;
    found.set(code, diagnostic(code, more, [...rows!, ...own]));
  }
  return [...found.values()];
}

export function addedWarning(rows: number[]): Diagnostic {
  const message =
    `The pattern lacked entries in ${listed("row", rows)}. They have been added. A solver ` +
    "that has fixed the structure, such as Ipopt, cannot take them. For that, call `findPattern` " +
    "at several points before the solve, and turn `mend` off";
  return diagnostic("entries-added", message, rows);
}

export function threwWarning(cause: string): Diagnostic {
  const message =
    `The function threw an error some way from x (${cause}). That was taken for the edge ` +
    "of its domain, in this call alone. If its variables are bounded, give `bounds`";
  return diagnostic("domain", message);
}

export const SINGLE_PRODUCTS_WARNING = diagnostic(
  "precision",
  "The products are doubles, but have only the digits of single precision. The default tolerance has been loosened to suit",
);

export function reverseWarning(columns: Uint8Array): Diagnostic {
  const some = listed("column", [...columns.keys()].filter((j) => columns[j]));
  const message =
    `The vjp is not finite in ${some}, though the jvp is. Those columns were read by the jvp, ` +
    "which may take many more products. As a rule, the cause is a branch of `where` that is undefined where it is not taken";
  return diagnostic("vjp-undefined", message);
}

export function searchWarning(cause: string): Diagnostic {
  const message =
    `The pattern could not be found from few products. ${cause}. It was found by group tests instead, which take more products. If you know the pattern, give it`;
  return diagnostic("slow-search", message);
}

export function noValueWarning(fault: string): Diagnostic {
  const message =
    `${fault}, so there is no derivative at this point. The last matrix was returned, and ` +
    "all its rows are suspect. Most solvers then take a shorter step";
  return diagnostic("no-value", message);
}
