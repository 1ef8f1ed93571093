import { approximate as approximateMatrix } from "../../approximate/approximate.ts";
import type { EntryOptions } from "../../approximate/approximation_types.ts";
import { progressBar } from "../../display/progress.ts";
import {
  guaranteeFacts,
  patternErrorFacts,
  patternFacts,
  planFacts,
} from "../../display/summary_rows.ts";
import { type Command, reportOf } from "./command.ts";
import {
  approximationOptions,
  distanceOf,
  loadMatrix,
  onHidden,
  outputPath,
  PLAN_FLAGS,
  writeResult,
} from "./inputs.ts";
import { loadPattern, PATTERN_HELP } from "./pattern_source.ts";

export const approximate: Command = {
  operand: "FILE",
  summary: "Hide a matrix behind products, and approximate it on a pattern",
  details:
    `${PATTERN_HELP}\nThe methods are auto, structured, probing, xdiag, paper, joint, hutchinson, rows, coloring and sqrt-nnz.`,
  flags: [
    "pattern",
    "epsilon",
    "delta",
    "budget",
    "tolerance",
    "max-queries",
    "accuracy",
    "graph",
    "out",
    "method",
    ...PLAN_FLAGS,
  ],
  async run(args) {
    const source = args.required("pattern");
    const out = await outputPath(args, [args.operand, source]);
    const [A, notes] = await loadMatrix(args);
    const S = await loadPattern(source, () => {
      if (A.shape[0] === A.shape[1]) return A.shape[0];
      throw new Error(`The builder ${source} is square, but the matrix is ${A.shape.join("×")}`);
    });
    const options = {
      ...await approximationOptions(args, S),
      tolerance: args.number("tolerance"),
      maxQueries: args.number("max-queries"),
      accuracy: args.text("accuracy") as EntryOptions["accuracy"],
      onProgress: progressBar("Products"),
    };
    const result = await onHidden(A, options, (hidden, own) => approximateMatrix(hidden, S, own));
    await writeResult(out, result.matrix);
    return reportOf(
      [
        ...patternFacts(S),
        ...planFacts(result.plan, "Products used", result),
        ...guaranteeFacts(result),
        ["norm", "‖A‖", A.norm()],
        ["error", "Error ‖A − B‖", distanceOf(A, result.matrix)],
        ["estimatedError", "  estimated from products", result.estimatedError],
        ["bestError", "Best error ‖A − S∘A‖", distanceOf(A, A.restrict(S))],
        ["estimatedBestError", "  estimated from products", result.estimatedBestError],
        ["patternError", "Error ‖B − S∘A‖", distanceOf(A.restrict(S), result.matrix)],
        ...patternErrorFacts(result),
        ["out", "Written to", out],
      ],
      result,
      notes,
    );
  },
};
