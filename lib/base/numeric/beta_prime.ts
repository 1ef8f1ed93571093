// The tail of the beta prime distribution, that of χ²(2a)/χ²(2b).

/** log Γ(x) by Stirling's series, after a shift to where it is accurate to rounding. */
function logGamma(x: number): number {
  let product = 1;
  for (; x < 20; x++) product *= x;
  const w = 1 / (x * x);
  const series = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w / 1680))) / x;
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series - Math.log(product);
}

/** The continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method. */
function fraction(a: number, b: number, u: number): number {
  let [value, c, d] = [1, 1, 0];
  for (let k = 1; k < 1e5; k++) {
    const m = k >> 1;
    const term = u * (k & 1 ? -(a + m) * (a + b + m) : m * (b - m)) / ((a + k - 1) * (a + k));
    [c, d] = [1 + term / c || 1e-300, 1 / (1 + term * d || 1e-300)];
    value *= c * d;
    if (Math.abs(c * d - 1) < 1e-15) break;
  }
  return 1 / value;
}

/** P(X > x), and x times the density at x. */
function tail(a: number, b: number, x: number): [beyond: number, slope: number] {
  const slope = Math.exp(
    a * Math.log(x) - (a + b) * Math.log1p(x) + logGamma(a + b) - logGamma(a) - logGamma(b),
  );
  const beyond = x / (1 + x) < (a + 1) / (a + b + 2)
    ? 1 - slope / a * fraction(a, b, x / (1 + x))
    : slope / b * fraction(b, a, 1 / (1 + x));
  return [beyond, slope];
}

/**
 * The mean of the worst `delta` of the outcomes, for b > 1. It is the least of x + E(X − x)⁺/δ, taken
 * at the upper δ-quantile. So a quantile that is a little off still gives an upper bound.
 */
export function worstMean(a: number, b: number, delta: number): number {
  const mean = a / (b - 1);
  let x = mean;
  // Newton's method on log P(X > x) against log x, which is concave.
  for (let k = 0; k < 200; k++) {
    const [beyond, slope] = tail(a, b, x);
    const step = beyond > 0 ? Math.log(beyond / delta) * beyond / slope : -1;
    const most = 4 / Math.sqrt(Math.min(a, b));
    x *= Math.exp(Math.max(-most, Math.min(most, step)));
    if (Math.abs(step) < 1e-7) break;
  }
  return x + (mean * tail(a + 1, b - 1, x)[0] - x * tail(a, b, x)[0]) / delta;
}
