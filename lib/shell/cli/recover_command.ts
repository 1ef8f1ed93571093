import { relative } from "../../base/numeric/vectors.ts";
import { progressBar } from "../../display/progress.ts";
import { patternFacts, planFacts } from "../../display/summary_rows.ts";
import { sharedColoring } from "../../engine/coloring/coloring.ts";
import { recover as recoverMatrix } from "../../recover/recover.ts";
import { type Command, reportOf } from "./command.ts";
import {
  distanceOf,
  loadMatrix,
  onHidden,
  outputPath,
  PLAN_FLAGS,
  recoveryOptions,
  writeResult,
} from "./inputs.ts";

export const recover: Command = {
  operand: "FILE",
  summary: "Hide the matrix of a file behind products, and recover it",
  details: "The methods are auto, paper, coloring, star, acyclic and bicoloring.",
  flags: ["out", "method", "tolerance", "accuracy", "effort", ...PLAN_FLAGS],
  async run(args) {
    const out = await outputPath(args, [args.operand]);
    const [A, notes] = await loadMatrix(args);
    const options = {
      ...recoveryOptions(args),
      onPlanning: progressBar("Planning"),
      onProgress: progressBar("Products"),
    };
    const result = await onHidden(
      A,
      options,
      (hidden, own) => recoverMatrix(hidden, A.pattern, own),
    );
    const { matrix, plan } = result;
    await writeResult(out, matrix);
    const colors = sharedColoring(A.pattern).count;
    const error = relative(distanceOf(A, matrix), A.norm());
    return reportOf(
      [
        ...patternFacts(A.pattern),
        ...planFacts(plan, "Products used", result),
        ["columnColors", "Column colouring", colors, `${colors} products`],
        ["error", "Relative error", error, error.toExponential(1)],
        ["out", "Written to", out],
      ],
      result,
      notes,
    );
  },
};
