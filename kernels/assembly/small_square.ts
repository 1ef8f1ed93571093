// AssemblyScript. Two small square systems at once, one in each lane. They are too short for
// vectors of their own, and cheaper to solve again than to keep.

export const SMALL: i32 = 8;

/** The equations, each with its right-hand side, one lane for each system. */
const SYSTEM = <i32> memory.data(16 * SMALL * (SMALL + 1), 16);

function both(first: i32, second: i32): v128 {
  return v128.load64_lane(second, v128.load64_zero(first), 1);
}

/**
 * Gaussian elimination with partial pivoting, by selects in place of branches. The second system
 * follows the first in `rows`, `y` and `x` if `pair` is 1, and is the first again if it is 0.
 */
export function solveSmallSquares(rows: i32, s: i32, pair: i32, y: i32, x: i32): void {
  const width = 16 * (s + 1);
  const end = SYSTEM + s * width;
  const next = 8 * s * pair;
  for (let u = 0; u <= s; u++) {
    let first = u < s ? load<i32>(rows + 4 * u) : y;
    let second = u < s ? load<i32>(rows + 4 * (u + s * pair)) : y + next;
    for (let at = SYSTEM + 16 * u; at < end; at += width, first += 8, second += 8) {
      v128.store(at, both(first, second));
    }
  }
  for (let pivot = SYSTEM, length = width; pivot < end; pivot += width + 16, length -= 16) {
    for (let other = pivot + width; other < end; other += width) {
      const larger = f64x2.gt(f64x2.abs(v128.load(other)), f64x2.abs(v128.load(pivot)));
      for (let i = 0; i < length; i += 16) {
        const a = v128.load(pivot + i);
        const b = v128.load(other + i);
        const change = v128.and(v128.xor(a, b), larger);
        v128.store(pivot + i, v128.xor(a, change));
        v128.store(other + i, v128.xor(b, change));
      }
    }
    const inverse = f64x2.div(f64x2.splat(1), v128.load(pivot));
    v128.store(pivot, inverse);
    for (let other = pivot + width; other < end; other += width) {
      const factor = f64x2.mul(v128.load(other), inverse);
      for (let i = 16; i < length; i += 16) {
        v128.store(
          other + i,
          f64x2.sub(v128.load(other + i), f64x2.mul(factor, v128.load(pivot + i))),
        );
      }
    }
  }
  for (let u = s - 1; u >= 0; u--) {
    const row = SYSTEM + u * width;
    const value = f64x2.mul(v128.load(row + 16 * s), v128.load(row + 16 * u));
    store<f64>(x + 8 * u, f64x2.extract_lane(value, 0));
    store<f64>(x + 8 * u + next, f64x2.extract_lane(value, 1));
    for (let above = SYSTEM; above < row; above += width) {
      v128.store(
        above + 16 * s,
        f64x2.sub(v128.load(above + 16 * s), f64x2.mul(value, v128.load(above + 16 * u))),
      );
    }
  }
}
