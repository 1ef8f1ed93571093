// Functions as users have them: with thresholds, limiters, transforms and inner solves.

import FFT from "fft.js";
import { Pattern } from "sparsepeel";
import { vector } from "./problems.ts";

type Vec = Float64Array;

/** A point with no symmetry, inside (0, 1). */
export const wave = (n: number): Vec => vector(n, (i) => 0.5 + 0.3 * Math.sin(i));

/** The stencil (1, −2, 1), with zeros outside. */
export const secondDifference = (u: Vec): Vec =>
  u.map((ui, i) => (u[i - 1] ?? 0) - 2 * ui + (u[i + 1] ?? 0));

/** The entry i of a vector that is closed to a ring. */
export const around = (u: Vec, i: number): number => u[(i + u.length) % u.length];

/** Row i has the columns i + offset, around a ring. */
export function ringPattern(n: number, offsets: number[]): Pattern {
  const rows = Array.from({ length: n * offsets.length }, (_, e) => e % n);
  const columns = rows.map((i, e) => (i + offsets[Math.floor(e / n)] + n) % n);
  return Pattern.fromCoordinates([n, n], rows, columns);
}

/** The convolution with a kernel of odd length, by FFT, cut to the length of u. */
export function fftFilter(u: ArrayLike<number>, kernel: ArrayLike<number>): Vec {
  const size = 2 ** Math.ceil(Math.log2(u.length + kernel.length));
  const fft = new FFT(size);
  const [a, b] = [u, kernel].map((values) => {
    const spectrum = new Float64Array(2 * size);
    fft.transform(spectrum, vector(2 * size, (k) => k % 2 ? 0 : values[k / 2] ?? 0));
    return spectrum;
  });
  const product = a.map((_, k) =>
    k % 2 ? a[k - 1] * b[k] + a[k] * b[k - 1] : a[k] * b[k] - a[k + 1] * b[k + 1]
  );
  fft.inverseTransform(a, product);
  return vector(u.length, (i) => a[2 * (i + (kernel.length >> 1))]);
}

/** A square blur of a square image, by FFT. The lines are padded so that they do not run into each other. */
export function fftBlur(side: number, width: number): (image: Vec) => Vec {
  const [line, reach] = [side + width, width >> 1];
  const kernel = vector(
    (width - 1) * line + width,
    (k) =>
      k % line < width
        ? Math.exp(-((k % line - reach) ** 2 + (Math.floor(k / line) - reach) ** 2) / width ** 2)
        : 0,
  );
  return (image) => {
    const padded = vector(
      side * line,
      (k) => k % line < side ? image[Math.floor(k / line) * side + k % line] : 0,
    );
    const blurred = fftFilter(padded, kernel);
    return image.map((_, k) => blurred[Math.floor(k / side) * line + k % side]);
  };
}

/** The identity, but for rounding: a dense reflection, made twice. */
export function throughDenseSolve(u: Vec): Vec {
  const v = wave(u.length);
  const length = v.reduce((sum, vi) => sum + vi * vi, 0);
  const reflect = (y: Vec): Vec => {
    const along = y.reduce((sum, yi, i) => sum + yi * v[i], 0) / length;
    return y.map((yi, i) => yi - 2 * along * v[i]);
  };
  return reflect(reflect(u));
}

/** The z with z³ + z = x. Newton's method goes on for all until every residual is small. */
export function innerNewton(x: Vec, tolerance = 1e-10): Vec {
  let z = x.slice();
  while (z.some((zi, i) => Math.abs(zi ** 3 + zi - x[i]) >= tolerance)) {
    z = z.map((zi, i) => zi - (zi ** 3 + zi - x[i]) / (3 * zi * zi + 1));
  }
  return z;
}

export const minmod = (a: number, b: number): number =>
  a * b > 0 ? (Math.abs(a) < Math.abs(b) ? a : b) : 0;

export const vanLeer = (a: number, b: number): number => a * b > 0 ? 2 * a * b / (a + b) : 0;

/** Advection on a ring, by upwind fluxes with limited slopes. */
export function advection(limiter: (a: number, b: number) => number): (u: Vec) => Vec {
  return (u) => {
    const flux = u.map((ui, i) => ui + limiter(ui - around(u, i - 1), around(u, i + 1) - ui) / 2);
    return flux.map((out, i) => u.length * (around(flux, i - 1) - out));
  };
}

/** A chain of basins. Water runs over a weir only downhill. */
export function weirs(h: Vec): Vec {
  const over = (i: number): number =>
    i < 0 ? 1 : i === h.length - 1 ? h[i] / 2 : 10 * Math.max(h[i] - h[i + 1], 0) ** 1.5;
  return h.map((_, i) => over(i - 1) - over(i));
}

export const bump = (n: number): Vec =>
  vector(n, (i) => Math.exp(-100 * ((i + 0.5) / n - 0.3) ** 2));

export const squarePulse = (n: number): Vec =>
  vector(n, (i) => Math.abs((i + 0.5) / n - 0.3) < 0.1 ? 1 : 0);

/** Δu + exp u on a square grid. */
export function bratu(side: number): (u: Vec) => Vec {
  return (u) => {
    const out = new Float64Array(u.length);
    for (let k = 0; k < u.length; k++) {
      const column = k % side;
      out[k] = Math.exp(u[k]) / 100 - 4 * u[k] +
        (column > 0 ? u[k - 1] : 0) + (column < side - 1 ? u[k + 1] : 0) +
        (k >= side ? u[k - side] : 0) + (k + side < u.length ? u[k + side] : 0);
    }
    return out;
  };
}
