import { planApproximation } from "../../approximate/plan_approximation.ts";
import { tidily } from "../../base/files/atomic.ts";
import { progressBar } from "../../display/progress.ts";
import { guaranteeFacts, patternFacts, planFacts } from "../../display/summary_rows.ts";
import { planRecovery } from "../../recover/plan_recovery.ts";
import { checkVacant, savePlan } from "../io/saved_plan/save.ts";
import { type Command, reportOf, UsageError } from "./command.ts";
import { approximationOptions, PLAN_FLAGS, recoveryOptions } from "./inputs.ts";
import { loadPattern, PATTERN_HELP } from "./pattern_source.ts";

export const plan: Command = {
  operand: "PATTERN",
  summary: "Save a plan in the folder --out, to be answered anywhere",
  details:
    `It plans recovery, or approximation if --epsilon, --delta or --budget is given.\n${PATTERN_HELP}`,
  flags: [
    "out",
    "size",
    "method",
    "tolerance",
    "accuracy",
    "effort",
    "noise",
    "epsilon",
    "delta",
    "budget",
    "graph",
    ...PLAN_FLAGS,
  ],
  async run(args) {
    const out = args.required("out");
    const approximates = args.has("epsilon") || args.has("delta") || args.has("budget");
    for (const flag of ["tolerance", "accuracy", "effort"] as const) {
      if (!approximates || !args.has(flag)) continue;
      throw new UsageError(
        `--${flag} is for recovery, so it does not go with --epsilon, --delta or --budget`,
      );
    }
    await checkVacant(out);
    const S = await loadPattern(args.operand, () => (args.required("size"), args.number("size")!));
    const made = approximates
      ? await planApproximation(S, await approximationOptions(args, S))
      : await planRecovery(S, { ...recoveryOptions(args), onProgress: progressBar("Planning") });
    await tidily(() => savePlan(out, made));
    const next = `save A @ right.npy as right-products.npy${
      made.leftQueries ? ", and A.T @ left.npy as left-products.npy" : ""
    }`;
    return reportOf([
      ["task", "Task", made.task],
      ...patternFacts(S),
      ...planFacts(made, "Products"),
      ...made.task === "approximation" ? guaranteeFacts(made) : [],
      [
        "expectedError",
        "Expected error",
        made.task === "recovery" ? made.expectedError : undefined,
      ],
      ["out", "Written to", out],
      ["next", "Next", next],
    ]);
  },
};
