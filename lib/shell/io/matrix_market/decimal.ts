// Decimal digits to the nearest double. Files that keep every bit have 17 digits in each value, and
// the runtime's own conversion of those would take a third of the time of reading.

/** The powers of ten that are exact in double precision. */
const POWERS = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));

/** a·b − product, exactly, where `product` is a·b rounded (Dekker, 1971). */
function productError(a: number, b: number, product: number): number {
  const aSplit = 134217729 * a, bSplit = 134217729 * b;
  const aHigh = aSplit - (aSplit - a), bHigh = bSplit - (bSplit - b);
  const aLow = a - aHigh, bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/**
 * (head·10^places + tail)·10^exponent, correctly rounded, or NaN where that is not sure. `head` is
 * an integer below 2^53, and `tail` holds the `places` digits that follow it.
 */
export function decimal(head: number, tail: number, places: number, exponent: number): number {
  if (places > 6 || !(Math.abs(exponent) <= 22)) return NaN;
  const power = POWERS[Math.abs(exponent)];
  // One operation on two exact numbers rounds correctly (Clinger, 1990).
  if (places === 0) return exponent < 0 ? head / power : head * power;
  // All the digits are high + low, exactly. The value is first + rest, to about 100 bits.
  const shifted = head * POWERS[places];
  const high = shifted + tail;
  const low = tail - (high - shifted) + productError(head, POWERS[places], shifted);
  const first = exponent < 0 ? high / power : high * power;
  const rest = exponent < 0
    ? (high - first * power - productError(first, power, first * power) + low) / power
    : productError(high, power, first) + low * power;
  const doubt = first * 2 ** -90;
  const value = first + (rest + doubt);
  return value === first + (rest - doubt) ? value : NaN;
}
