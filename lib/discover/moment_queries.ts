// The queries of discovery.

import { newDoubles } from "../base/numeric/allocate.ts";
import { Random } from "../base/numeric/random.ts";
import { checkBlock } from "../base/operator/query_block.ts";
import type { Group, MomentRun } from "./equations.ts";

/** Near 0 and π the cosine is flat, and would not tell angles apart. So one angle in so many is left out at each end. */
const END_GAP = 25;

/** A run with no moments yet, in which the crossing lines that are listed get random angles and signs. */
export function newRun(lines: Int32Array, group: Group, seed: number): MomentRun {
  const random = new Random(seed);

  const offset = 1 + Math.floor(lines.length / END_GAP);
  return {
    group,
    moments: [],
    lines: random.permutation(lines.length).map((k) => lines[k]),
    signs: new Int8Array(lines.length).map(() => random.sign()),
    offset,
    period: lines.length - 1 + 2 * offset,
  };
}

/** The next `count` queries of a run, row-major. */
export function nextMoments(run: MomentRun, length: number, count: number): Float64Array {
  const { lines, signs, offset, period, moments, group: { weights } } = run;
  const z = newDoubles(length * count);
  for (let p = 0; p < lines.length; p++) {
    const factor = signs[p] * (weights ? weights[lines[p]] : 1);
    for (let k = 0; k < count; k++) {
      // The phase is reduced in integers, so that high moments are as exact as low ones.
      const phase = (moments.length + k) * (p + offset) % (2 * period);
      const turn = Math.min(phase, 2 * period - phase) / period;
      z[lines[p] * count + k] = factor * Math.sin(Math.PI * (0.5 - turn));
    }
  }
  return z;
}

/** A random query. Neighbouring angles give almost the same moments, but not the same witness. */
export function witness({ weights }: Group, length: number, seed: number): Float64Array {
  const z = checkBlock(length, 1, seed).draw();
  return weights ? z.map((value, j) => value * weights[j]) : z;
}
