import { progressBar } from "../../display/progress.ts";
import { patternFacts, planFacts } from "../../display/summary_rows.ts";
import { measures } from "../../engine/coloring/measures.ts";
import { planRecovery } from "../../recover/plan_recovery.ts";
import { readPattern } from "../io/read_matrix.ts";
import { type Command, reportOf } from "./command.ts";
import { recoveryOptions } from "./inputs.ts";
import { loadPattern, PATTERN_HELP } from "./pattern_source.ts";

export const analyze: Command = {
  operand: "PATTERN",
  summary: "Measure a pattern, and count the products that recovery takes",
  details: PATTERN_HELP,
  flags: ["size", "tolerance", "accuracy", "effort", "noise", "symmetric", "no-transpose", "seed"],
  async run(args) {
    // A missing file is a failure, and not a misspelt builder.
    const pattern = /[./]/.test(args.operand)
      ? await readPattern(args.operand)
      : await loadPattern(args.operand, () => (args.required("size"), args.number("size")!));
    const plan = await planRecovery(pattern, {
      ...recoveryOptions(args),
      check: false,
      onProgress: progressBar("Planning"),
    });
    const { maxRowNnz, sqrtNnz, columnColors, degeneracy } = measures(pattern);
    return reportOf([
      ...patternFacts(pattern),
      ["maxRowNnz", "Most entries in a row", maxRowNnz],
      ["sqrtNnz", "Square root of the entries", sqrtNnz],
      ["columnColors", "Column colouring", columnColors, `${columnColors} products`],
      ["degeneracy", "Degeneracy", degeneracy],
      ...planFacts(plan, "Planned products"),
      ["expectedError", "Expected error", plan.expectedError],
    ]);
  },
};
