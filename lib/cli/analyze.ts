import { patternFacts, planFacts } from "../display/summary_rows.ts";
import { readMatrixMarket } from "../io/matrix_market/read.ts";
import { measures } from "../peeling/measures.ts";
import { planRecovery } from "../plan/recovery/plan_recovery.ts";
import { type Command, reportOf } from "./command.ts";
import { recoveryOptions } from "./inputs.ts";

export const analyze: Command = {
  operand: "FILE",
  summary: "Measure a pattern, and count the products that recovery takes",
  flags: ["tolerance", "accuracy", "noise", "symmetric", "no-transpose", "seed"],
  async run(args) {
    const { pattern } = await readMatrixMarket(args.operand);
    const plan = await planRecovery(pattern, { ...recoveryOptions(args), check: false });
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
