import { newDoubles } from "./allocate.ts";
import { kernels } from "./kernels.ts";

/** So many numbers stay in the cache between the kernel and the copy. */
const BATCH = 4096;

/** `length` independent standard normal numbers. They are the same on every machine. */
export function gaussians(length: number, seed: number): Float64Array {
  const { exports, base } = kernels();
  const batch = new Float64Array(kernels().reserve(base + 8 * BATCH), base, BATCH);
  const out = newDoubles(length);
  exports.seed(seed);
  for (let at = 0; at < length; at += BATCH) {
    const count = Math.min(BATCH, length - at);
    exports.fillGaussian(base, count);
    out.set(batch.subarray(0, count), at);
  }
  return out;
}
