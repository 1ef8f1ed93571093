// What there is to say of a pattern, a plan or a result, for terminals, notebooks and JSON alike.

import type { Approximation, Guarantee } from "../approximate/approximation_types.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import type { Discovery } from "../discover/discovery_types.ts";
import type { ComplexResult } from "../engine/complex_values.ts";
import type { Plan } from "../engine/plan/plan.ts";
import type { Result } from "../engine/verify/result.ts";
import type { Recovery } from "../recover/recovery_types.ts";

/** A JSON key, a label (empty for JSON only), a value, and perhaps a text for the value. */
export type Fact = [key: string, label: string, value: unknown, text?: string];

/** A value for people: whole numbers in full, others to three digits. */
export function plain(value: unknown): string {
  if (typeof value !== "number" || Number.isSafeInteger(value)) return String(value);
  const size = Math.abs(value);
  return size < 1e-3 || size >= 1e6 ? value.toExponential(2) : String(+value.toPrecision(3));
}

/** The facts that are known and labelled, as rows of a table. */
export function factRows(facts: Fact[]): string[][] {
  return facts.filter(([, label, value]) => label && value !== undefined)
    .map(([, label, value, text]) => [label, text ?? plain(value)]);
}

function guaranteeText({ epsilon, delta }: Guarantee): string {
  if (epsilon === undefined) return "none";
  if (epsilon === 0) return "exactly optimal";
  return `ε = ${plain(epsilon)}${delta === "mean" ? " in the mean square" : `, δ = ${delta}`}`;
}

export function sizeText({ shape, nnz }: Pattern): string {
  return `${shape.join("×")}, ${nnz} entries`;
}

export function patternFacts({ shape, nnz }: Pattern): Fact[] {
  return [["shape", "Shape", shape, shape.join("×")], ["nnz", "Entries", nnz]];
}

/** What a plan costs, against the least that any could. */
export function planFacts(
  plan: Plan,
  label: string,
  spent: Pick<Result, "queries" | "checkQueries"> = plan,
): Fact[] {
  const { rightQueries, leftQueries, lowerBound } = plan;
  const { queries, checkQueries } = spent;
  const split = queries === plan.queries
    ? `${rightQueries} right, ${leftQueries} left`
    : `adapted; the plan has ${plan.queries}`;
  const check = checkQueries > 0 ? `, and ${checkQueries} to check` : "";
  const optimal = queries === lowerBound ? " (the plan is optimal)" : "";
  return [
    ["method", "Method", plan.method],
    ["queries", label, queries, `${queries} (${split})${check}`],
    ["rightQueries", "", rightQueries],
    ["leftQueries", "", leftQueries],
    ["checkQueries", "", checkQueries],
    ["rounds", "Rounds", plan.rounds],
    ["lowerBound", "Lower bound", lowerBound, `${lowerBound}${optimal}`],
  ];
}

export function guaranteeFacts(guarantee: Guarantee): Fact[] {
  return [
    ["epsilon", "Guarantee", guarantee.epsilon ?? null, guaranteeText(guarantee)],
    ["delta", "", guarantee.delta],
  ];
}

export function patternErrorFacts(
  { estimatedPatternError, structure }: Omit<Approximation, "matrix">,
): Fact[] {
  const found = [structure?.decay && "decay", structure?.rank && `rank ${structure.rank}`].filter(
    Boolean,
  );
  return [
    ["estimatedPatternError", "Estimated ‖B − S∘A‖", estimatedPatternError],
    ["structure", "Structure found", structure, found.join(", ") || "none"],
  ];
}

function checkFact({ measuredError: error }: Pick<Recovery, "measuredError">): Fact {
  return ["measuredError", "Error seen by the check", error ?? null, plain(error ?? "not checked")];
}

/** What a result says of itself, without a look at A. */
export function resultFacts(
  result: Recovery | Approximation | ComplexResult<Recovery | Approximation>,
): Fact[] {
  const own: Fact[] = "expectedError" in result
    ? [
      ["expectedError", "Expected error", result.expectedError],
      checkFact(result),
      ["added", "Entries added to the pattern", result.added?.nnz],
    ]
    : [
      ...guaranteeFacts(result),
      ["norm", "‖B‖", result.matrix.norm()],
      ["estimatedError", "Estimated ‖A − B‖", result.estimatedError],
      ["estimatedBestError", "Estimated best error", result.estimatedBestError],
      ...patternErrorFacts(result),
    ];
  return [
    ...patternFacts(result.matrix.pattern),
    ...planFacts(result.plan, "Products", result),
    ...own,
  ];
}

export function discoveryFacts(result: Discovery): Fact[] {
  const { queries, checkQueries } = result;
  return [
    ...patternFacts(result.matrix.pattern),
    ["queries", "Products", queries, `${queries}, and ${checkQueries} to check`],
    ["checkQueries", "", checkQueries],
    ["rounds", "Rounds", result.rounds.length],
    ["resolution", "Smallest visible share of a row", result.resolution],
    checkFact(result),
  ];
}
