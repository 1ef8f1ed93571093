// The check of a discovery: each row against a fresh random product.

import { newDoubles } from "../base/numeric/allocate.ts";
import type { Answer } from "../base/operator/query_block.ts";
import { SAFE } from "../engine/verify/margins.ts";
import type { FoundEntries } from "./found_entries.ts";
import type { Standard } from "./line_solver.ts";

/** A gap of so many times the noise of a row's own products may be that noise. */
const OWN_NOISE = 8;
/** A row is loose if its errors are so many times what its own noise forces on it. */
const LOOSE = 6;
/** One product can understate an error tenfold, and among few rows one such would spoil the whole matrix. So a gap may take √rows over this of its allowance, and at most half. */
const FEW_ROWS = 60;
/** A gap is a surprise from this share of the row's resolution on, unless it is within rounding of the row. */
const [OF_RESOLUTION, WITHIN_ROUNDING] = [1 / 4, 1e-13];

export interface FoundCheck {
  residual: Float64Array;
  /** The rows that break the promise. */
  failing: number[];
  /** Those, and the rows that came near. */
  doubtful: number[];
  /** Whether a row is much worse than it claims. */
  isSurprising: boolean;
}

/** `sizes` are about the norms of the rows, and `even` is the noise that every row has. */
export function checkFound(
  found: FoundEntries,
  { z, y }: Answer,
  { allowed, noise }: Standard,
  sizes: Float64Array,
  even: number,
): FoundCheck {
  const { heads, links, numbers, resolutions } = found;
  const check: FoundCheck = {
    residual: newDoubles(y.length),
    failing: [],
    doubtful: [],
    isSurprising: false,
  };
  const first = found.first(1);

  const share = Math.min(0.5, Math.sqrt(y.length) / FEW_ROWS);
  for (let i = 0; i < y.length; i++) {
    let [sum, variance, squares] = [y[i], 0, 0];
    for (let end = heads[i]; end >= 0; end = links[2 * end]) {
      const term = numbers[end & ~1] * z[links[2 * end + 1] - first];
      sum -= term, squares += term * term, variance += numbers[end | 1] ** 2;
    }
    const size = Math.max(sizes[i], Math.sqrt(squares));
    const own = noise.relative * size + even + (noise.floors?.[i] ?? 0);
    const [gap, error] = [Math.abs(check.residual[i] = sum), Math.sqrt(variance)];
    const unavoidable = OWN_NOISE * own * Math.sqrt(1 + found.degrees[i]);
    const isLoose = SAFE * error > Math.max(allowed[i], LOOSE * unavoidable);
    const exceeds = (limit: number): boolean => isLoose || !(gap <= Math.max(limit, unavoidable));
    if (exceeds(share * allowed[i])) check.failing.push(i);
    if (exceeds(share * allowed[i] / SAFE)) check.doubtful.push(i);
    check.isSurprising ||= exceeds(
      Math.max(OWN_NOISE * error, OF_RESOLUTION * resolutions[i], WITHIN_ROUNDING * size),
    );
  }
  return check;
}
