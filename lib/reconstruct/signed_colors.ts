// The fixed probes: a colouring that keeps the indices of one colour far apart, with random signs.

import { deriveSeed, type Random } from "../base/numeric/random.ts";
import { type ColorBlock, type DenseBlock, givenBlock } from "../base/operator/query_block.ts";
import { signSketch } from "../paper/sketch.ts";
import type { Distances } from "./distances.ts";

/** An index feels another by (d + SOFTENING)⁻⁶, which is about the variance of their entry. The softening keeps that finite at 0. */
const SOFTENING = 0.3;
/** The colours settle within so many sweeps. */
const SWEEPS = 8;

function addFelt(felt: Float64Array, distances: Float32Array, sign: number): void {
  for (let j = 0; j < felt.length; j++) {
    const cube = (distances[j] + SOFTENING) * (distances[j] + SOFTENING) *
      (distances[j] + SOFTENING);
    felt[j] += sign / (cube * cube);
  }
}

/** So many probes, fewer than n. In sweeps from one end, each index takes the colour that it feels least. */
export function signedColors({ n, between }: Distances, count: number, random: Random): ColorBlock {
  const row = (i: number): Float32Array => between.subarray(i * n, (i + 1) * n);
  const fromEnd = row(row(0).reduce((far, d, j, all) => d > all[far] ? j : far, 0));
  const order = Int32Array.from(fromEnd.keys()).sort((i, j) => fromEnd[i] - fromEnd[j] || i - j);
  const [colors, sizes] = [new Int32Array(n).fill(-1), new Int32Array(count)];
  const felt = Array.from({ length: count }, () => new Float64Array(n));
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const i of order) {
      const old = colors[i];
      if (old >= 0 && sizes[old] === 1) continue;
      const own = (row(i)[i] + SOFTENING) ** -6;
      const feels = (c: number): number => sizes[c] === 0 ? -1 : felt[c][i] - (c === old ? own : 0);
      let best = 0;
      for (let c = 1; c < count; c++) if (feels(c) < feels(best)) best = c;
      if (best === old) continue;
      if (old >= 0) addFelt(felt[old], row(i), -1), sizes[old]--;
      addFelt(felt[colors[i] = best], row(i), 1), sizes[best]++;
    }
  }
  const signs = Int8Array.from(colors, () => random.sign());
  return { kind: "colors", side: "right", length: n, count, colors, repeats: 1, signs };
}

/** Random signs measure an error that sits in a few entries exactly, where Gaussian numbers may miss it. */
export function signChecks(n: number, count: number, seed: number): DenseBlock {
  return givenBlock(
    "right",
    signSketch(n, count, { seed: deriveSeed(seed, "checks") }).data,
    count,
  );
}
