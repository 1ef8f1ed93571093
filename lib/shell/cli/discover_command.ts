import { relative } from "../../base/numeric/vectors.ts";
import { ComplexMatrix } from "../../base/sparse/complex_matrix.ts";
import { discover as discoverMatrix } from "../../discover/discover.ts";
import { progressBar } from "../../display/progress.ts";
import { discoveryFacts } from "../../display/summary_rows.ts";
import { type Command, reportOf } from "./command.ts";
import { hide, loadMatrix, outputPath, writeResult } from "./inputs.ts";

export const discover: Command = {
  operand: "FILE",
  summary: "Hide the matrix of a file and its pattern behind products, and find both",
  flags: ["out", "tolerance", "max-queries", "symmetric", "no-transpose", "seed"],
  async run(args) {
    const out = await outputPath(args, [args.operand]);
    const [A, notes] = await loadMatrix(args);
    if (A instanceof ComplexMatrix) {
      throw new Error(`discover cannot take complex values, which ${args.operand} has`);
    }
    const result = await discoverMatrix(hide(A), {
      tolerance: args.number("tolerance"),
      maxQueries: args.number("max-queries"),
      symmetric: args.has("symmetric"),
      transpose: !args.has("no-transpose"),
      seed: args.number("seed"),
      onProgress: progressBar("Products"),
    });
    await writeResult(out, result.matrix);
    const error = relative(result.matrix.distance(A), A.norm());
    return reportOf(
      [
        ...discoveryFacts(result),
        ["error", "Relative error", error, error.toExponential(1)],
        ["out", "Written to", out],
      ],
      result,
      notes,
    );
  },
};
