// Small operations on vectors: norms, sums and products.

/** The largest magnitude in x, or NaN if x holds one. */
export function maxAbs(x: Float64Array, start = 0, end = x.length): number {
  let most = 0;
  for (let i = start; i < end; i++) most = Math.max(most, Math.abs(x[i]));
  return most;
}

/** Four sums at once, so that an addition need not wait for the one before it. */
function sumOfSquares(x: Float64Array, start: number, end: number): number {
  let a = 0, b = 0, c = 0, d = 0, i = start;
  for (; i + 3 < end; i += 4) {
    a += x[i] * x[i];
    b += x[i + 1] * x[i + 1];
    c += x[i + 2] * x[i + 2];
    d += x[i + 3] * x[i + 3];
  }
  for (; i < end; i++) a += x[i] * x[i];
  return a + b + (c + d);
}

/** The Euclidean norm, also of entries whose squares would overflow or underflow. */
export function norm(x: Float64Array, start = 0, end = x.length): number {
  let sum = sumOfSquares(x, start, end);
  if (!(sum <= 1e-280 || sum === Infinity)) return Math.sqrt(sum);
  const scale = maxAbs(x, start, end);
  if (!(scale > 0 && scale < Infinity)) return scale;
  sum = 0;
  for (let i = start; i < end; i++) sum += (x[i] / scale) ** 2;
  return scale * Math.sqrt(sum);
}

/** ‖x − y‖. */
export function distance(x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += (x[i] - y[i]) ** 2;
  return sum > 1e-280 && sum < Infinity ? Math.sqrt(sum) : norm(x.map((value, i) => value - y[i]));
}

/** error/scale, where no error at all counts as 0 on any scale. */
export function relative(error: number, scale: number): number {
  return error === 0 ? 0 : error / scale;
}

/** The position of the first NaN or infinity, or −1. */
export function firstNonFinite(x: Float64Array): number {
  if (sumOfSquares(x, 0, x.length) < Infinity) return -1;
  for (let i = 0; i < x.length; i++) if (x[i] - x[i] !== 0) return i;
  return -1;
}

/** A vector with 0 in the place of all that is not finite. It may be the same one. */
export function finiteOrZero(vector: Float64Array): Float64Array {
  return firstNonFinite(vector) < 0 ? vector : vector.map((y) => Number.isFinite(y) ? y : 0);
}

export function dot(x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i] * y[i];
  return sum;
}

/** Scaling by it rounds nothing. */
export function nearestPowerOfTwo(x: number): number {
  return 2 ** Math.round(Math.log2(x));
}

/** The dot product of `length` numbers of a, from p on, with as many of b, from q on. */
export function runDot(
  a: Float64Array,
  p: number,
  b: Float64Array,
  q: number,
  length: number,
): number {
  let even = 0, odd = 0, l = 0;
  for (; l + 1 < length; l += 2) even += a[p + l] * b[q + l], odd += a[p + l + 1] * b[q + l + 1];
  return even + odd + (l < length ? a[p + l] * b[q + l] : 0);
}

/** Adds `factor` times q numbers of `source` to as many of `target`. */
export function addRow(
  target: Float64Array,
  to: number,
  factor: number,
  source: Float64Array,
  from: number,
  q: number,
): void {
  for (let k = 0; k < q; k++) target[to + k] += factor * source[from + k];
}

/** target += factor·source, for two vectors of one length. */
export function addScaled(target: Float64Array, factor: number, source: Float64Array): void {
  addRow(target, 0, factor, source, 0, target.length);
}

/** The middle one of some numbers, the upper of two, or 0 if there are none. */
export function median(numbers: ArrayLike<number>): number {
  return Float64Array.from(numbers).sort()[numbers.length >> 1] ?? 0;
}
