import { Random } from "./random.ts";

/** `length` independent standard normal numbers. */
export function gaussians(length: number, seed: number): Float64Array {
  const random = new Random(seed);
  const out = new Float64Array(length);
  for (let i = 0; i < length;) {
    const u = 2 * random.uniform() - 1;
    const v = 2 * random.uniform() - 1;
    const square = u * u + v * v;
    if (square >= 1 || square === 0) continue;
    const factor = Math.sqrt(-2 * Math.log(square) / square);
    out[i++] = u * factor;
    if (i < length) out[i++] = v * factor;
  }
  return out;
}
