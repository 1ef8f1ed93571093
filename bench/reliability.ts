// False alarms and silent errors on correct inputs, of `recover` and of trackers:
// `deno task bench:reliability [COUNT [FIRST]]`.

import { planRecovery, recover, type Recovery } from "sparsepeel";
import { correctInput, PRODUCTS, shareOfPromise } from "../tests/support/inputs.ts";
import { printTable } from "./table.ts";
import { reportLaws } from "./tracker_laws.ts";

const [count = 10_000, first = 0] = Deno.args.map(Number);
const tallies = new Map(
  PRODUCTS.flatMap((products) => ["recover", "plan.run"].map((call) => `${products}, \`${call}\``))
    .map((name) => [name, { inputs: 0, alarms: 0, flagged: 0, wrong: 0, worst: 0, products: 0 }]),
);
for (let seed = first; seed < first + count; seed++) {
  for (const call of ["recover", "plan.run"]) {
    const input = await correctInput(seed);
    const { A, truth: { pattern }, options } = input;
    const tally = tallies.get(`${input.products}, \`${call}\``)!;
    const run = async (): Promise<Recovery> => {
      if (call === "recover") return await recover(A, pattern, options);
      const noise = input.products === "single precision" ? 2 ** -23 : A.noise;
      return await (await planRecovery(pattern, {
        ...options,
        noise,
        symmetric: A.symmetric,
        transpose: Boolean(A.rmatvec),
      })).run(A);
    };
    tally.inputs++;
    try {
      const { matrix, accurate, queries, checkQueries } = await run();
      const share = accurate ? shareOfPromise(matrix, input) : 0;
      tally.products += queries + checkQueries;
      tally.flagged += +!accurate;
      tally.worst = Math.max(tally.worst, share);
      if (!(share <= 2)) {
        tally.wrong++, console.error(`Seed ${seed}, ${call}: ${share} times the promise`);
      }
    } catch (error) {
      tally.alarms++;
      console.error(`Seed ${seed}, ${call}: ${error}`);
    }
  }
}
printTable(
  `${count} correct inputs`,
  [
    "Products",
    "Inputs",
    "Errors raised",
    "Wrong in silence",
    "Worst / promise",
    "Flagged",
    "Mean products",
  ],
  [...tallies].map((
    [name, t],
  ) => [
    name,
    t.inputs,
    t.alarms,
    t.wrong,
    t.worst.toFixed(2),
    t.flagged,
    (t.products / t.inputs).toFixed(1),
  ]),
);
await reportLaws(count, first);
