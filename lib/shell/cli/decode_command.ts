import { join } from "node:path";
import { diagnostic, figure } from "../../base/diagnostics.ts";
import { resultFacts } from "../../display/summary_rows.ts";
import { decodeAnyFolder } from "../io/saved_plan/decode_folder.ts";
import { listFolder } from "../io/saved_plan/save.ts";
import { type Command, reportOf } from "./command.ts";
import { outputPath, writeResult } from "./inputs.ts";

export const decode: Command = {
  operand: "DIR",
  summary: "Decode and check the products in the folder of a plan, and write the matrix to --out",
  details:
    "It reads right-products.npy and left-products.npy, or parts such as right-products.0-8.npy\n" +
    "for the queries 0 to 7. It changes none of them.",
  flags: ["out", "workers"],
  async run(args) {
    args.required("out");
    const inputs = (await listFolder(args.operand) ?? []).filter((name) =>
      /\.(npy|json)$/.test(name)
    );
    const out = (await outputPath(args, inputs.map((name) => join(args.operand, name))))!;
    const result = await decodeAnyFolder(
      args.operand,
      { workers: args.number("workers") },
      "either",
    );
    const error = "expectedError" in result ? result.measuredError ?? result.expectedError : 0;
    // A script may not read warnings, so a matrix that misses its promise by far is not written.
    if (!result.accurate && !(error < 0.01)) throw new Error(result.warnings.join(". "));
    const message = `The relative error is about ${
      figure(error)
    }. The plan's --noise and --tolerance allow that much`;
    await writeResult(out, result.matrix);
    const rough = error < 0.01 ? [] : [diagnostic("large-error", message)];
    return reportOf([...resultFacts(result), ["out", "Written to", out]], result, rough);
  },
};
