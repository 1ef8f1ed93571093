import { progressBar } from "../display/progress.ts";
import { patternFacts, planFacts } from "../display/summary_rows.ts";
import { writeMatrixMarket } from "../io/matrix_market/write.ts";
import { relative } from "../numeric/norm.ts";
import { sharedColoring } from "../peeling/coloring.ts";
import { recover as recoverMatrix } from "../solve/recover.ts";
import { type Command, reportOf } from "./command.ts";
import { hide, loadMatrix, outputPath, PLAN_FLAGS, recoveryOptions } from "./inputs.ts";

export const recover: Command = {
  operand: "FILE",
  summary: "Hide a Matrix Market matrix behind products, and recover it",
  details: "The methods are auto, paper, coloring, star, acyclic and bicoloring.",
  flags: ["out", "method", "tolerance", "accuracy", ...PLAN_FLAGS],
  async run(args) {
    const out = await outputPath(args, [args.operand]);
    const [A, notes] = await loadMatrix(args);
    const result = await recoverMatrix(hide(A), A.pattern, {
      ...recoveryOptions(args),
      onProgress: progressBar("Products"),
    });
    const { matrix, plan, warnings } = result;
    if (out !== undefined) await writeMatrixMarket(out, matrix);
    const colors = sharedColoring(A.pattern).count;
    const error = relative(matrix.distance(A), A.norm());
    return reportOf([
      ...patternFacts(A.pattern),
      ...planFacts(plan, "Products used", result),
      ["columnColors", "Column colouring", colors, `${colors} products`],
      ["error", "Relative error", error, error.toExponential(1)],
      ["out", "Written to", out],
    ], [...notes, ...warnings]);
  },
};
