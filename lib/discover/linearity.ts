// A weighted sum of the queries must give the same sum of their products, whatever the pattern. The
// gap between the two is the noise of the operator, or shows that it is not linear.

import { median, norm, relative } from "../base/numeric/vectors.ts";
import { DEVIATION_PER_MEDIAN, SUSPICIOUS } from "../engine/verify/margins.ts";
import { worstFirst } from "../engine/verify/row_norms.ts";

/** The rows that are looked at for a floor, besides all that are so many times smaller than the average. */
const [SAMPLED_ROWS, TINY_ROW] = [5000, 1000];
/** The floor is that of the smallest rows: a few, and one in so many. */
const [FEW_SMALLEST, ONE_IN] = [3, 20];
/** A row is bent if its gap is this share of itself, and more than rounding leaves of an average row. */
const [BENT, ROUNDING_OF_AVERAGE] = [1e-3, 1e-13];

export interface Linearity {
  /** The gap against the whole product. */
  level: number;
  /** The gap that even the smallest rows have, against the size of an average row. */
  even: number;
  /** The rows whose gap is a large part of themselves and stands out of the rounding, the worst first. */
  bent: number[];
}

/** What the gaps of the rows say, given the size of each row. */
export function linearityOf(gaps: Float64Array, sizes: Float64Array): Linearity {
  const average = norm(sizes) / Math.sqrt(sizes.length);
  const stride = Math.ceil(sizes.length / SAMPLED_ROWS);
  const sample = worstFirst(
    sizes.length,
    (i) => (i % stride === 0 || sizes[i] < average / TINY_ROW) && sizes[i] > 0,
    (i) => -sizes[i],
  );
  const smallest = sample.slice(0, FEW_SMALLEST + sample.length / ONE_IN);
  const level = relative(norm(gaps), norm(sizes));
  // Noise in proportion to each row leaves no floor.
  const isProportional = smallest.every((i) =>
    gaps[i] <= SUSPICIOUS * Math.max(level, Number.EPSILON) * sizes[i]
  );
  const floor = isProportional ? 0 : DEVIATION_PER_MEDIAN * median(smallest.map((i) => gaps[i]));
  return {
    level,
    even: relative(floor, average),
    bent: worstFirst(
      gaps.length,
      (i) => gaps[i] > BENT * sizes[i] && gaps[i] > ROUNDING_OF_AVERAGE * average,
      (i) => gaps[i] / sizes[i],
    ),
  };
}
