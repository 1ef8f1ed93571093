import { relative } from "../../base/numeric/norm.ts";
import { ComplexMatrix } from "../../base/sparse/complex_matrix.ts";
import type { SparseMatrix } from "../../base/sparse/sparse_matrix.ts";
import { progressBar } from "../../display/progress.ts";
import { patternFacts, planFacts } from "../../display/summary_rows.ts";
import { sharedColoring } from "../../engine/coloring/coloring.ts";
import { recover as recoverMatrix } from "../../recover/recover.ts";
import { type Command, reportOf } from "./command.ts";
import {
  distanceOf,
  hide,
  hideComplex,
  loadMatrix,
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
    const complex = A instanceof ComplexMatrix && hideComplex(A, options);
    const result = complex
      ? await recoverMatrix(complex[0], A.pattern, complex[1])
      : await recoverMatrix(hide(A as SparseMatrix), A.pattern, options);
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
