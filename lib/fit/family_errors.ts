// The errors of fitted coefficients, by fitting noise of the size that each line's residuals show.

import { newDoubles } from "../base/numeric/allocate.ts";
import { gaussians } from "../base/numeric/gaussian.ts";
import { deriveSeed } from "../base/numeric/random.ts";
import { norm } from "../base/numeric/vectors.ts";
import type { FamilySystem } from "./family_system.ts";

/** A line with fewer spare equations than this takes the rest from the mean of all lines. */
const ENOUGH = 0.3;

function unitNoise({ sides }: FamilySystem, purpose: string, draw: number): Float64Array[] {
  return sides.map(({ q, starts }, s) =>
    gaussians((starts.length - 1) * q, deriveSeed(s, purpose, draw))
  );
}

/** Adds the squares of each line to `sums`. */
function addSquares(sums: Float64Array[], products: Float64Array[]): Float64Array[] {
  sums.forEach((sum, s) => {
    const [y, q] = [products[s], products[s].length / sum.length];
    for (let at = 0; at < y.length; at++) sum[Math.floor(at / q)] += y[at] ** 2;
  });
  return sums;
}

const perLine = ({ sides }: FamilySystem): Float64Array[] =>
  sides.map(({ starts }) => newDoubles(starts.length - 1));

/** What noise of size 1 in every product does to a fit. */
export interface Sensitivity {
  /** The squared error of the coefficients. */
  gain: number;
  /** For each line, the share of its noise that stays in the residuals. */
  shares: Float64Array[];
}

export function sensitivityOf(system: FamilySystem, draws = 8): Sensitivity {
  const [before, after] = [perLine(system), perLine(system)];
  let gain = 0;
  for (let draw = 0; draw < draws; draw++) {
    const noise = unitNoise(system, "shares", draw);
    addSquares(before, noise);
    gain += norm(system.solve(noise, 1)) ** 2 / draws;
    addSquares(after, noise);
  }
  return { gain, shares: after.map((sums, s) => sums.map((sum, i) => sum / before[s][i])) };
}

/**
 * The standard errors, and the norm of what lies outside the family, if any equation is to spare.
 * `shared` equations hold for every matrix, and so show nothing.
 */
export function familyErrors(
  system: FamilySystem,
  { shares }: Sensitivity,
  residuals: Float64Array[],
  shared: number,
  draws = 48,
): { errors: Float64Array; outside: number } | undefined {
  const { sides, basis: { size } } = system;
  const squares = addSquares(perLine(system), residuals);
  let [spare, total] = [-size, 0];
  sides.forEach(({ q, starts }, s) =>
    squares[s].forEach((sum, i) => starts[i] < starts[i + 1] && (spare += q, total += sum))
  );
  if (spare <= shared) return undefined;
  const deviations = sides.map(({ q }, s) =>
    squares[s].map((sum, i) => {
      const own = q * shares[s][i] * (1 - shared / spare), lacking = Math.max(0, ENOUGH - own);
      return Math.sqrt((sum + lacking * total / (spare - shared)) / (own + lacking));
    })
  );
  const variances = newDoubles(size);
  for (let draw = 0; draw < draws; draw++) {
    const noise = unitNoise(system, "errors", draw);
    sides.forEach(({ q }, s) => {
      for (let at = 0; at < noise[s].length; at++) {
        noise[s][at] *= deviations[s][Math.floor(at / q)];
      }
    });
    system.solve(noise, 1).forEach((error, k) => variances[k] += error * error / draws);
  }
  return { errors: variances.map(Math.sqrt), outside: norm(deviations[0]) };
}
