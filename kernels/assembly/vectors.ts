// AssemblyScript. Vectors are addresses of doubles, and lengths are in bytes.

function addProduct(sum: v128, x: v128, y: v128): v128 {
  return f64x2.add(sum, f64x2.mul(x, y));
}

/** The totals of two pairs. */
function totals(first: v128, second: v128): v128 {
  return f64x2.add(f64x2.shuffle(first, second, 0, 2), f64x2.shuffle(first, second, 1, 3));
}

/**
 * `width` dot products in one loop: 2 or 4, a constant once this is inlined. A list that is one
 * short repeats its last vector, so each product is summed alike wherever it falls.
 */
function someDots(width: i32, a: i32, list: i32, last: i32, bytes: i32, out: i32): void {
  const paired = bytes & ~15;
  const b0 = load<i32>(list), b1 = load<i32>(min(list + 4, last));
  const b2 = load<i32>(min(list + 8, last)), b3 = load<i32>(min(list + 12, last));
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
  for (let i: i32 = 0; i < paired; i += 16) {
    const x = v128.load(a + i);
    s0 = addProduct(s0, x, v128.load(b0 + i));
    s1 = addProduct(s1, x, v128.load(b1 + i));
    if (width == 2) continue;
    s2 = addProduct(s2, x, v128.load(b2 + i));
    s3 = addProduct(s3, x, v128.load(b3 + i));
  }
  if (paired < bytes) {
    const x = v128.load64_zero(a + paired);
    s0 = addProduct(s0, x, v128.load64_zero(b0 + paired));
    s1 = addProduct(s1, x, v128.load64_zero(b1 + paired));
    s2 = addProduct(s2, x, v128.load64_zero(b2 + paired));
    s3 = addProduct(s3, x, v128.load64_zero(b3 + paired));
  }
  v128.store(out, totals(s0, s1));
  if (width == 4) v128.store(out, totals(s2, s3), 16);
}

/** The dot products of `a` with the vectors whose `count` addresses are listed, four at a time. */
export function dots(a: i32, list: i32, count: i32, bytes: i32, out: i32): void {
  const last = list + 4 * (count - 1);
  for (; count > 2; count -= 4, list += 16, out += 32) {
    inline.always(someDots(4, a, list, last, bytes, out));
  }
  if (count > 0) inline.always(someDots(2, a, list, last, bytes, out));
}

/** target −= factor·source, over whole pairs of doubles. */
export function subtractPairs(target: i32, factor: f64, source: i32, bytes: i32): void {
  const both = f64x2.splat(factor);
  for (let i: i32 = 0; i < bytes; i += 16) {
    v128.store(
      target + i,
      f64x2.sub(v128.load(target + i), f64x2.mul(both, v128.load(source + i))),
    );
  }
}

/** target −= factor·source, over any length. */
export function subtract(target: i32, factor: f64, source: i32, bytes: i32): void {
  const paired = bytes & ~15;
  subtractPairs(target, factor, source, paired);
  if (paired < bytes) {
    store<f64>(target + paired, load<f64>(target + paired) - factor * load<f64>(source + paired));
  }
}

/** Sets whole pairs of doubles to zero. For short lengths this beats a call of memory.fill. */
export function clearPairs(target: i32, bytes: i32): void {
  for (let i: i32 = 0; i < bytes; i += 16) v128.store(target + i, f64x2.splat(0));
}

export function copy(target: i32, source: i32, bytes: i32): void {
  for (let i: i32 = 0; i < bytes; i += 8) store<f64>(target + i, load<f64>(source + i));
}

export function swap(a: i32, b: i32): void {
  const held = load<f64>(a);
  store<f64>(a, load<f64>(b));
  store<f64>(b, held);
}
