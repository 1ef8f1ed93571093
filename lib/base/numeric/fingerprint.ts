/** A 64-bit hash of a vector's bits. */
export function fingerprint(z: Float64Array): string {
  const words = new Int32Array(z.buffer, z.byteOffset, 2 * z.length);
  let [a, b] = [1, 2];
  for (let k = 0; k < words.length; k++) {
    a = Math.imul(a ^ words[k], 0x85ebca6b), a ^= a >>> 15;
    b = Math.imul(b + words[k], 0xc2b2ae35) + a | 0, b ^= b >>> 13;
  }
  return `${a} ${b}`;
}
