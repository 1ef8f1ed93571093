import { progressBar } from "../display/progress.ts";
import { discoveryFacts } from "../display/summary_rows.ts";
import { writeMatrixMarket } from "../io/matrix_market/write.ts";
import { relative } from "../numeric/norm.ts";
import { discover as discoverMatrix } from "../solve/discover.ts";
import { type Command, reportOf } from "./command.ts";
import { hide, loadMatrix, outputPath } from "./inputs.ts";

export const discover: Command = {
  operand: "FILE",
  summary: "Hide a Matrix Market matrix and its pattern behind products, and find both",
  flags: ["out", "tolerance", "max-queries", "symmetric", "no-transpose", "seed"],
  async run(args) {
    const out = await outputPath(args, [args.operand]);
    const [A, notes] = await loadMatrix(args);
    const result = await discoverMatrix(hide(A), {
      tolerance: args.number("tolerance"),
      maxQueries: args.number("max-queries"),
      symmetric: args.has("symmetric"),
      transpose: !args.has("no-transpose"),
      seed: args.number("seed"),
      onProgress: progressBar("Products"),
    });
    if (out !== undefined) await writeMatrixMarket(out, result.matrix);
    const error = relative(result.matrix.distance(A), A.norm());
    return reportOf([
      ...discoveryFacts(result),
      ["error", "Relative error", error, error.toExponential(1)],
      ["out", "Written to", out],
    ], [...notes, ...result.warnings]);
  },
};
