// AssemblyScript. Vectors are addresses of doubles, and lengths are in bytes.

function twoDots(a: i32, b0: i32, b1: i32, bytes: i32, out: i32): void {
  const paired = bytes & ~15;
  let s0 = f64x2.splat(0), s1 = s0;
  for (let i: i32 = 0; i < paired; i += 16) {
    const x = v128.load(a + i);
    s0 = f64x2.add(s0, f64x2.mul(x, v128.load(b0 + i)));
    s1 = f64x2.add(s1, f64x2.mul(x, v128.load(b1 + i)));
  }
  if (paired < bytes) {
    const x = v128.load64_zero(a + paired);
    s0 = f64x2.add(s0, f64x2.mul(x, v128.load64_zero(b0 + paired)));
    s1 = f64x2.add(s1, f64x2.mul(x, v128.load64_zero(b1 + paired)));
  }
  v128.store(out, f64x2.add(f64x2.shuffle(s0, s1, 0, 2), f64x2.shuffle(s0, s1, 1, 3)));
}

/** The dot products of `a` with the vectors whose `count` addresses are listed, four at a time. */
export function dots(a: i32, list: i32, count: i32, bytes: i32, out: i32): void {
  const paired = bytes & ~15;
  const last = count - 1;
  for (let k: i32 = 0; k < count; k += 4) {
    if (count - k <= 2) {
      twoDots(a, load<i32>(list + 4 * k), load<i32>(list + 4 * last), bytes, out + 8 * k);
      return;
    }
    // A short group repeats its last vector, so each product is summed alike wherever it falls.
    const b0 = load<i32>(list + 4 * k);
    const b1 = load<i32>(list + 4 * k, 4);
    const b2 = load<i32>(list + 4 * k, 8);
    const b3 = load<i32>(list + 4 * min(k + 3, last));
    let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
    for (let i: i32 = 0; i < paired; i += 16) {
      const x = v128.load(a + i);
      s0 = f64x2.add(s0, f64x2.mul(x, v128.load(b0 + i)));
      s1 = f64x2.add(s1, f64x2.mul(x, v128.load(b1 + i)));
      s2 = f64x2.add(s2, f64x2.mul(x, v128.load(b2 + i)));
      s3 = f64x2.add(s3, f64x2.mul(x, v128.load(b3 + i)));
    }
    if (paired < bytes) {
      const x = v128.load64_zero(a + paired);
      s0 = f64x2.add(s0, f64x2.mul(x, v128.load64_zero(b0 + paired)));
      s1 = f64x2.add(s1, f64x2.mul(x, v128.load64_zero(b1 + paired)));
      s2 = f64x2.add(s2, f64x2.mul(x, v128.load64_zero(b2 + paired)));
      s3 = f64x2.add(s3, f64x2.mul(x, v128.load64_zero(b3 + paired)));
    }
    v128.store(out + 8 * k, f64x2.add(f64x2.shuffle(s0, s1, 0, 2), f64x2.shuffle(s0, s1, 1, 3)));
    v128.store(
      out + 8 * k,
      f64x2.add(f64x2.shuffle(s2, s3, 0, 2), f64x2.shuffle(s2, s3, 1, 3)),
      16,
    );
  }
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
