// A weighted sum of the queries must give the same sum of their products, whatever the pattern. The
// gap between the two is the noise of the operator, or shows that it is not linear.

import { median } from "../numeric/median.ts";
import { norm, relative } from "../numeric/norm.ts";
import { worstFirst } from "../verify/row_norms.ts";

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
  const stride = Math.ceil(sizes.length / 5000);
  const sample = worstFirst(
    sizes.length,
    (i) => (i % stride === 0 || sizes[i] < average / 1000) && sizes[i] > 0,
    (i) => -sizes[i],
  );
  const smallest = sample.slice(0, 3 + sample.length / 20);
  const level = relative(norm(gaps), norm(sizes));
  // Noise in proportion to each row leaves no floor.
  const isProportional = smallest.every((i) =>
    gaps[i] <= 10 * Math.max(level, Number.EPSILON) * sizes[i]
  );
  const floor = isProportional ? 0 : 1.5 * median(smallest.map((i) => gaps[i]));
  return {
    level,
    even: relative(floor, average),
    bent: worstFirst(
      gaps.length,
      (i) => gaps[i] > 1e-3 * sizes[i] && gaps[i] > 1e-13 * average,
      (i) => gaps[i] / sizes[i],
    ),
  };
}
