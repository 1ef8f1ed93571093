// What every result says of itself. docs/troubleshooting.md has a row for each code.

/** The kinds of warning. The last five arise in Python alone. */
export type DiagnosticCode =
  | "amplified"
  | "branches"
  | "check-failed"
  | "checkpoint"
  | "domain"
  | "entries-added"
  | "kink"
  | "large-error"
  | "long-step"
  | "loose-tolerance"
  | "no-proof"
  | "no-value"
  | "noise"
  | "not-converged"
  | "not-finite"
  | "one-sided"
  | "other-method"
  | "other-steps"
  | "outside-pattern"
  | "overflow"
  | "precision"
  | "random-outputs"
  | "random-values"
  | "rough"
  | "rounding-floor"
  | "slow-search"
  | "undefined"
  | "underdetermined"
  | "unfinished"
  | "unverified"
  | "vjp-undefined"
  | "within-error-bars"
  | "wrong-known"
  | "ipopt-format"
  | "not-derivative"
  | "one-mode"
  | "unbatched"
  | "uncompiled";

/** One warning, for programs and for people. */
export interface Diagnostic {
  /** Its kind. Codes stay as they are, while messages may be reworded. */
  readonly code: DiagnosticCode;
  /** The cause and the remedy. */
  readonly message: string;
  /** The rows that it is about, counted from 0. Absent where it is not about rows. */
  readonly rows?: readonly number[];
}

/** The fields by which a program can judge the result of any call. */
export interface Assessment {
  /** All the products that this call has made, checks included. For a function, its evaluations. */
  readonly totalQueries: number;
  /** Whether the call has kept its promise, as far as its checks can tell. */
  readonly accurate: boolean;
  /** Reasons to trust the result less than usual. Most often there are none. */
  readonly diagnostics: readonly Diagnostic[];
  /** The messages of the diagnostics. */
  readonly warnings: readonly string[];
}

export function diagnostic(
  code: DiagnosticCode,
  message: string,
  rows?: readonly number[],
): Diagnostic {
  return rows ? { code, message, rows } : { code, message };
}

/** The one place where warnings are made, so none comes without a code. */
export function reporting(
  diagnostics: readonly Diagnostic[],
): Pick<Assessment, "diagnostics" | "warnings"> {
  return { diagnostics, warnings: diagnostics.map(({ message }) => message) };
}

/** A class with the given fields. A result needs a class only so that a notebook can know it. */
export function classOf<Fields>(): new (fields: Fields) => Fields {
  return class {
    constructor(fields: Fields) {
      Object.assign(this, fields);
    }
  } as new (fields: Fields) => Fields;
}

/** A size for a message, to two digits. */
export function figure(x: number): string {
  return x.toExponential(1);
}

/** "row 3", or "rows 3, 8, 9, 20, 21, … (77 in all)". */
export function listed(noun: string, indices: readonly number[], plural = `${noun}s`): string {
  const more = indices.length > 5 ? `, … (${indices.length} in all)` : "";
  return `${indices.length > 1 ? plural : noun} ${indices.slice(0, 5).join(", ")}${more}`;
}
