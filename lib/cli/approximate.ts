import { progressBar } from "../display/progress.ts";
import {
  guaranteeFacts,
  patternErrorFacts,
  patternFacts,
  planFacts,
} from "../display/summary_rows.ts";
import { writeMatrixMarket } from "../io/matrix_market/write.ts";
import { approximate as approximateMatrix } from "../solve/approximate.ts";
import { type Command, reportOf } from "./command.ts";
import { approximationOptions, hide, loadMatrix, outputPath, PLAN_FLAGS } from "./inputs.ts";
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
    const result = await approximateMatrix(hide(A), S, {
      ...await approximationOptions(args, S),
      tolerance: args.number("tolerance"),
      maxQueries: args.number("max-queries"),
      onProgress: progressBar("Products"),
    });
    if (out !== undefined) await writeMatrixMarket(out, result.matrix);
    return reportOf([
      ...patternFacts(S),
      ...planFacts(result.plan, "Products used", result),
      ...guaranteeFacts(result),
      ["norm", "‖A‖", A.norm()],
      ["error", "Error ‖A − B‖", A.distance(result.matrix)],
      ["estimatedError", "  estimated from products", result.estimatedError],
      ["bestError", "Best error ‖A − S∘A‖", A.distance(A.restrict(S))],
      ["estimatedBestError", "  estimated from products", result.estimatedBestError],
      ["patternError", "Error ‖B − S∘A‖", result.matrix.distance(A.restrict(S))],
      ...patternErrorFacts(result),
      ["out", "Written to", out],
    ], [...notes, ...result.warnings]);
  },
};
