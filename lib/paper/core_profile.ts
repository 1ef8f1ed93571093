import { free } from "../base/numeric/allocate.ts";
import { sidesOf } from "../base/sparse/lines.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import { type CoreSize, RISING, type Sweep, sweep } from "./core_sweep.ts";
import { degeneracy } from "./degeneracy.ts";

/** The size of the core that peeling at two thresholds leaves. */
export interface ProfiledCore extends CoreSize {
  thresholds: [row: number, column: number];
}

/** How a pattern peels at every pair of thresholds. */
export interface CoreProfile {
  cores: ProfiledCore[];
  /** Whether peeling at these thresholds is known to leave nothing. */
  peels(row: number, column: number): boolean;
}

/** Beyond this degeneracy the fixed thresholds are sampled, which keeps the work O(nnz). */
const MOST_SWEEPS = 64;

const profiles = new WeakMap<Pattern, CoreProfile>();

/**
 * A non-empty core has one threshold below the degeneracy d. So 2d sweeps, each with one threshold
 * fixed, meet every core and every least pair of thresholds that leaves none.
 */
export function coreProfile(pattern: Pattern): CoreProfile {
  const known = profiles.get(pattern);
  if (known) return known;
  const d = degeneracy(pattern);
  const sides = sidesOf(pattern);
  const cores: ProfiledCore[] = [];
  const frontier = [[d, d]];
  const isSymmetric = pattern.isSymmetric();
  for (const fixed of spaced(0, d - 1, MOST_SWEEPS)) {
    let swept: Sweep | undefined;
    for (const rising of [0, 1]) {
      const pair = (level: number): [number, number] => rising ? [fixed, level] : [level, fixed];
      // On a symmetric pattern the second sweep would be the mirror of the first.
      const mirrors = isSymmetric && swept !== undefined;
      swept = mirrors ? swept! : sweep(sides, pair(RISING));
      for (const { level, rows, columns, entries } of swept.cores) {
        const size = mirrors ? { rows: columns, columns: rows } : { rows, columns };
        cores.push({ ...size, entries, thresholds: pair(level) });
      }
      frontier.push(pair(swept.level));
      free(swept.levels);
    }
  }
  const profile: CoreProfile = {
    cores,
    peels: (row, column) => frontier.some(([a, b]) => a <= row && b <= column),
  };
  profiles.set(pattern, profile);
  return profile;
}

/** The integers from `first` to `last`, thinned evenly to at most `most`. Both ends stay. */
export function spaced(first: number, last: number, most: number): number[] {
  const length = Math.max(0, Math.min(most, last - first + 1));
  return Array.from(
    { length },
    (_, k) => first + Math.round(k * (last - first) / (length - 1 || 1)),
  );
}
