// What a tracker tells its user. Each message names a cause that was measured, and the remedy.

import { figure, listed } from "../../engine/verify/wording.ts";

/** Why a row misses its tolerance. */
export type Cause =
  | "curvature"
  | "rounding"
  | "lost"
  | "kink"
  | "noise"
  | "flat"
  | "outside"
  | "mixing"
  | "undefined"
  | "unexamined";

/** A tracker warns once of each kind of trouble. */
export type Trouble =
  | "rough"
  | "noise"
  | "outside"
  | "undefined"
  | "added"
  | "precision"
  | "threw"
  | "reverse"
  | "search"
  | "no value"
  | "noisy"
  | "not finite"
  | "floors";

/** For each cause: its kind of trouble, what has been seen, and the remedy. */
const CAUSES: Record<Cause, [Trouble, string, string]> = {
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
    "The function's values are so much larger than its slopes that rounding blurs the differences",
    "Take large constants out of the function, or give exact products",
  ],
  lost: [
    "rough",
    "The function's values are so large that any usual slope is lost in their rounding, and is read as 0",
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
    "outside",
    "The derivative has entries outside the pattern",
    "The pattern stays as it is, so expect errors of about their size. For a solver that needs a fixed pattern, call `findPattern` at several points first",
  ],
  undefined: [
    "undefined",
    "The derivative is not finite, or the function is undefined on both sides of x",
    "Those entries have been set to 0",
  ],
};

/** A warning for each kind of trouble among the suspect rows. */
export function suspectWarnings(
  causes: [row: number, Cause][],
  tolerance: number,
): Map<Trouble, string> {
  const warnings = new Map<Trouble, string>();
  for (const [cause, [kind, seen, remedy]] of Object.entries(CAUSES)) {
    const rows = causes.filter((each) => each[1] === cause).map(([i]) => i);
    if (rows.length === 0) continue;
    const start = warnings.get(kind) ?? `Some rows may miss the tolerance of ${figure(tolerance)}`;
    warnings.set(kind, `${start}. ${seen}, in ${listed("row", rows)}. ${remedy}`);
  }
  return warnings;
}

export function addedWarning(rows: number[]): string {
  return `The pattern lacked entries in ${listed("row", rows)}. They have been added. A solver ` +
    "that has fixed the structure, such as Ipopt, cannot take them. For that, call `findPattern` " +
    "at several points before the solve, and turn `mend` off";
}

export function threwWarning(message: string): string {
  return `The function threw an error some way from x (${message}). That was taken for the edge ` +
    "of its domain, in this call alone. If its variables are bounded, give `bounds`";
}

export const SINGLE_PRODUCTS_WARNING =
  "The products are doubles, but have only the digits of single precision. The default tolerance has been loosened to suit";

export function reverseWarning(columns: Uint8Array): string {
  const some = [...columns.keys()].filter((j) => columns[j]);
  return `The vjp is not finite in ${
    listed("column", some)
  }, though the jvp is. Those columns were read by the jvp, ` +
    "which may take many more products. As a rule, the cause is a branch of `where` that is undefined where it is not taken";
}

export function searchWarning(cause: string): string {
  return `The pattern could not be found from few products. ${cause}. It was found by group tests instead, which take more products. If you know the pattern, give it`;
}

export function noValueWarning(fault: string): string {
  return `${fault}, so there is no derivative at this point. The last matrix was returned, and ` +
    "all its rows are suspect. Most solvers then take a shorter step";
}
