// Chooses the queries of a fit, and refuses a budget that cannot determine it.

import { gaussians } from "../base/numeric/gaussian.ts";
import { deriveSeed } from "../base/numeric/random.ts";
import { distance, norm } from "../base/numeric/vectors.ts";
import { gaussianBlock, open } from "../base/operator/query_block.ts";
import { spaced } from "../paper/core_profile.ts";
import type { ListedBasis } from "./basis.ts";
import { type Sensitivity, sensitivityOf } from "./family_errors.ts";
import { FamilySystem } from "./family_system.ts";

/** A random member must come back to this relative error, half the digits. */
const DETERMINED = 1e-7;
/** A split is good enough if it amplifies errors at most so many times as much as perfectly used equations. */
const GOOD_ENOUGH = 4;

/** The passes of a solve. The normal equations square the condition, and these win it back. */
export const PASSES = 3;

/** Whether a random member of the family comes back from its products. A pivot alone can deceive. */
function determines(system: FamilySystem): boolean {
  const truth = gaussians(system.basis.size, 0);
  const products = system.sides.map(({ q, starts }) => new Float64Array((starts.length - 1) * q));
  system.subtract(products, truth.map((c) => -c));
  return system.dependent < 0 &&
    distance(system.solve(products, PASSES), truth) < DETERMINED * norm(truth);
}

/** Of the numbers of right queries that are allowed, the split of the budget that amplifies errors least. */
export function planFamily(
  basis: ListedBasis,
  norms: Float64Array,
  budget: number,
  [least, most]: number[],
  seed: number,
): [FamilySystem, Sensitivity] {
  const { shape: [m, n], size } = basis;
  const splits = [most, ...spaced(least, most, 3), ...spaced(least, most, 9)];
  let [best, dependent]: [[FamilySystem, Sensitivity] | undefined, number] = [undefined, -1];
  for (const [tried, a] of [...new Set(splits)].entries()) {
    // Perfectly used equations would have the gain size/budget.
    if (best && (tried > 2 || best[1].gain < GOOD_ENOUGH * size / budget)) break;
    // Once a split is found, another must leave an equation for the standard errors.
    if (a * m + (budget - a) * (n - (best ? a : 0)) < size + (best ? 1 : 0)) continue;
    const queries = [
      { side: "right" as const, length: n, count: a },
      { side: "left" as const, length: m, count: budget - a },
    ].filter(({ count }) => count > 0)
      .map((shape) => open(gaussianBlock(shape, deriveSeed(seed, `fit ${shape.side}`))));
    const system = new FamilySystem(basis, norms, queries);
    dependent = Math.max(dependent, system.dependent);
    if (!determines(system)) continue;
    const sensitivity = sensitivityOf(system);
    if (!best || sensitivity.gain < best[1].gain) best = [system, sensitivity];
  }
  if (best) return best;
  const equations = Math.max(most > 0 ? m : 0, least < budget ? n : 0);
  const cause = budget * equations < size
    ? `a product gives only ${equations} equations. Raise it to ${
      Math.ceil(size / equations)
    } or more`
    : `the products of ${
      dependent < 0 ? "some matrix" : `matrix ${dependent}`
    } of the basis are a combination of ` +
      `the others'. Raise it${
        least > 0 ? ", give the operator an rmatvec" : ""
      }, or drop matrices that depend on others`;
  throw new RangeError(`A budget of ${budget} cannot determine the ${size} coefficients: ${cause}`);
}
