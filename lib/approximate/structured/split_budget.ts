// A budget for a matrix that is not symmetric. Decay wants it all for colours, and low rank wants half
// for left products. So the colours are first asked in pairs. Then either the pairs are parted, which
// loses nothing against probing, or the rest goes to the left.

import { free, newDoubles } from "../../base/numeric/allocate.ts";
import { type ColorBlock, open } from "../../base/operator/query_block.ts";
import type { Approximation } from "../approximation_types.ts";
import type { AdaptiveProbing } from "./adaptive_probing.ts";
import { isPastDeflation, probingOf } from "./estimate_entries.ts";

/** Asks the second colour of each pair, and puts the single colours in place of the pairs. */
async function partPairs({ probes, runner }: AdaptiveProbing, fine: ColorBlock): Promise<void> {
  const [{ block: { count: pairs }, y: sums }] = probes;
  const count = fine.count - pairs;
  const seconds = {
    ...fine,
    count,
    colors: fine.colors.map((color) => Math.max(-1, color - pairs)),
  };
  const [{ y: parts }] = await runner.askFurther([open(seconds)], "queries");
  const y = newDoubles(sums.length + parts.length);
  for (let i = 0, at = 0; at < y.length; i++, at += fine.count) {
    for (let l = 0; l < pairs; l++) y[at + l] = sums[i * pairs + l];
    for (let l = 0; l < count; l++) {
      y[at + pairs + l] = parts[i * count + l];
      y[at + l] -= parts[i * count + l];
    }
  }
  free(sums, parts);
  probes[0] = { ...probes[0], block: fine, y };
}

/** In `fine`, the entries of a row must differ in colour modulo `pairs`. */
export async function spendOnEitherSide(
  probing: AdaptiveProbing,
  fine: ColorBlock,
  pairs: number,
): Promise<Approximation> {
  await probing.ask(
    { ...fine, count: pairs, colors: fine.colors.map((color) => color % pairs) },
    fine,
  );
  const plain = probingOf(probing.sketch);
  // Twice the colours halve the variance, and where there is decay, they deepen it.
  const hoped = plain.variance / 2 * Math.sqrt(Math.min(1, plain.calibrations[0].share));
  const projection = isPastDeflation(plain)
    ? undefined
    : probing.bestProjection(fine.count - pairs, hoped);
  if (projection) return probing.conclude(probing.assess(await probing.project(projection)), fine);
  await partPairs(probing, fine);
  return probing.conclude(probing.assess(probingOf(probing.sketch)), fine);
}
