// Teaches the library's objects to show themselves. It is done from here, so that the stages below
// know nothing of figures.

import { RecipeApproximationPlan } from "../approximate/approximation_plan.ts";
import { ApproximationResult } from "../approximate/approximation_result.ts";
import type { Approximation } from "../approximate/approximation_types.ts";
import type { Assessment } from "../base/diagnostics.ts";
import { dense, type NdArray } from "../base/numeric/dense.ts";
import { norm } from "../base/numeric/vectors.ts";
import { ComplexMatrix } from "../base/sparse/complex_matrix.ts";
import { Pattern } from "../base/sparse/pattern.ts";
import { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import { DiscoveryResult } from "../discover/discovery_types.ts";
import { type ComplexResult, JoinedResult } from "../engine/complex_values.ts";
import { FamilyFitResult } from "../fit/fit.ts";
import { LowerBoundResult } from "../paper/lower_bound.ts";
import { LineSchedule } from "../paper/schedule.ts";
import { DecayCurve, ReconstructionResult } from "../reconstruct/reconstruction_result.ts";
import { RecipeRecoveryPlan } from "../recover/recovery_plan.ts";
import { RecoveryResult } from "../recover/recovery_result.ts";
import type { Recovery } from "../recover/recovery_types.ts";
import { chart } from "./chart.ts";
import { draw } from "./draw.ts";
import { escapeHtml } from "./escape.ts";
import { Figure } from "./figure.ts";
import { showFigure } from "./notebook.ts";
import {
  discoveryFacts,
  type Fact,
  factRows,
  guaranteeFacts,
  patternFacts,
  plain,
  planFacts,
  resultFacts,
  sizeText,
} from "./summary_rows.ts";
import { alignedText } from "./text_table.ts";

type Bundle = Record<string, unknown> | Promise<Record<string, unknown>>;

function teach<T>(
  kind: { prototype: T },
  text: (self: T) => string,
  bundle: (self: T) => Bundle,
): void {
  const methods = { "Jupyter.display": bundle, "Deno.customInspect": text };
  for (const [name, method] of Object.entries({ ...methods, "nodejs.util.inspect.custom": text })) {
    Object.defineProperty(kind.prototype, Symbol.for(name), {
      configurable: true,
      value(this: T): unknown {
        return method(this);
      },
    });
  }
}

export function teachFigure<T>(
  kind: { prototype: T },
  text: (self: T) => string,
  figure: (self: T) => Figure,
): void {
  teach(kind, text, (self) => showFigure(figure(self), text(self)));
}

const warningFacts = ({ diagnostics = [] }: Partial<Assessment>): Fact[] =>
  diagnostics.map(({ code, message }) => ["", "Warning", `${message} [${code}]`]);

/** A table of the object's own facts, and of its warnings if it is a result. */
function teachTable<T>(kind: { prototype: T }, title: string, own: (self: T) => Fact[]): void {
  const facts = (self: T): Fact[] => [...own(self), ...warningFacts(self as Partial<Assessment>)];
  const indented = ([label, value]: string[]): string[] => [`  ${label}`, value];
  const text = (self: T): string => `${title}\n${alignedText(factRows(facts(self)).map(indented))}`;
  const cell = (tag: string, content: string, more = ""): string =>
    `<${tag} style="text-align:left"${more}>${escapeHtml(content)}</${tag}>`;
  teach(kind, text, (self) => {
    const rows = factRows(facts(self)).map(([label, value]) =>
      `<tr>${cell("td", label)}${cell("td", value)}</tr>`
    );
    const head = `<thead><tr>${cell("th", title, ' colspan="2"')}</tr></thead>`;
    return {
      "text/html": `<table>${head}<tbody>${rows.join("")}</tbody></table>`,
      "text/plain": text(self),
    };
  });
}

/** A matrix from a complex file has a pattern only. */
const hasValues = (A: SparseMatrix & { header?: { field: string } }): boolean =>
  A.header?.field !== "complex";

teachFigure(Figure, String, (figure) => figure);

teachFigure<Pattern>(Pattern, (S) => `Pattern ${sizeText(S)}`, (S) => draw(S));
teachFigure(
  SparseMatrix,
  (A) =>
    `SparseMatrix ${sizeText(A.pattern)}, ${hasValues(A) ? `norm ${plain(A.norm())}` : "complex"}`,
  (A) => draw(hasValues(A) ? A : A.pattern),
);
teachFigure(
  LineSchedule,
  (s) =>
    `Schedule on ${sizeText(s.pattern)}: ${s.length} steps in ${s.rounds} rounds${
      s.complete ? "" : ", a core is left"
    }`,
  (s) => draw(s),
);
teachTable(RecipeRecoveryPlan, "Recovery plan", (plan) => [
  ...patternFacts(plan.pattern),
  ...planFacts(plan, "Products"),
  ["", "Queries", plan.vectors],
  ["", "Expected error", plan.expectedError],
]);
teachTable(RecipeApproximationPlan, "Approximation plan", (plan) => [
  ...patternFacts(plan.pattern),
  ...planFacts(plan, "Products"),
  ...guaranteeFacts(plan),
]);
teachFigure(
  ComplexMatrix,
  (A) => `ComplexMatrix ${sizeText(A.pattern)}, norm ${plain(A.norm())}`,
  (A) => draw(A),
);
// Sketches and products are the ndarray package's own, so they keep its text in a terminal.
Object.defineProperty(
  Object.getPrototypeOf(dense(new Float64Array(), 0, 0)),
  Symbol.for("Jupyter.display"),
  {
    configurable: true,
    value(this: NdArray): Bundle {
      return showFigure(draw(this), `ndarray ${this.shape.join("×")}`);
    },
  },
);
teachTable(
  JoinedResult as unknown as { prototype: ComplexResult<Recovery | Approximation> },
  "Complex matrix",
  resultFacts,
);
teachTable(LowerBoundResult, "Lower bound", ({ queries, witnesses }) => [
  ["", "Products", queries],
  ...witnesses.map((
    { rows, columns, nnz },
  ): Fact => [
    "",
    "Witness",
    `${nnz} entries in ${rows.length} rows and ${columns.length} columns`,
  ]),
]);
teachTable(RecoveryResult, "Recovered matrix", resultFacts);
teachTable(ApproximationResult, "Approximation", resultFacts);
teachTable(FamilyFitResult, "Fit", (result) => [
  ["", "Products", result.queries],
  ["", "Distance from the family", result.estimatedBestError],
  ...Array.from(result.coefficients.subarray(0, 12), (c, k): Fact => [
    "",
    `Coefficient ${k} of ${result.coefficients.length}`,
    `${plain(c)} ± ${plain(result.standardErrors[k])}`,
  ]),
]);
teachTable(DiscoveryResult, "Discovered matrix", discoveryFacts);
teachTable(ReconstructionResult, "Reconstructed matrix", (result) => [
  ["", "Shape", result.matrix.shape.join("×")],
  ["", "Products", result.queries],
  ["", "‖B‖", norm(result.matrix.data)],
  ["", "Estimated ‖A − B‖", result.estimatedError],
]);
teachFigure(
  DecayCurve,
  ({ distances, sizes }) =>
    `Decay from ${plain(sizes[0])} to ${plain(sizes.at(-1))} at the distance ${
      plain(distances.at(-1))
    }`,
  ({ distances, sizes }) =>
    chart([{ name: "", x: distances, y: sizes }], {
      title: "How the entries decay",
      x: "distance",
      y: "size of an entry",
      log: "y",
    }),
);
