// Estimates of the error against true errors, on matrices that nobody chose:
// `deno task bench:estimates [COUNT [FIRST [METHOD…]]]`.

import { median } from "../lib/base/numeric/vectors.ts";
import {
  figuresOf,
  lossesToXDiag,
  METHODS,
  ROUNDING,
  type Verdict,
  verdictsOn,
} from "../tests/support/estimate_laws.ts";
import { printTable } from "./table.ts";

const [count = 500, first = 0] = Deno.args.slice(0, 2).map(Number);
const methods = Deno.args.length > 2 ? Deno.args.slice(2) : METHODS;
const verdicts: Verdict[] = [];
for (let seed = first; seed < first + count; seed++) {
  verdicts.push(...await verdictsOn(seed, methods));
}
for (const { accurate, method, name, error, estimate } of verdicts) {
  if (accurate && error > ROUNDING && !(error <= 10 * estimate)) {
    console.error(`${method} on ${name}: an error of ${error} is estimated as ${estimate}`);
  }
}

const percent = (share: number): string =>
  Number.isNaN(share) ? "" : `${(100 * share).toFixed(1)}%`;
printTable(
  `${count} matrices`,
  [
    "Method",
    "Runs",
    "Accurate",
    "Over 3×",
    "Over 10×",
    "Estimate / error",
    "Within two bars",
    "Twice the tolerance",
    "Error",
    "Products",
  ],
  methods.map((method) => {
    const own = verdicts.filter((verdict) => verdict.method === method);
    const { accurate, over3, over10, ratio, covered, missed } = figuresOf(own);
    const [error, queries] = [
      median(own.map(({ error }) => error)),
      median(own.map(({ queries }) => queries)),
    ];
    return [
      method,
      own.length,
      ...[accurate, over3, over10].map(percent),
      ratio.toFixed(2),
      percent(covered),
      percent(missed),
      error.toExponential(1),
      queries,
    ];
  }),
);
console.log(`\nOver twice the error of XDiag: ${percent(lossesToXDiag(verdicts))}`);
