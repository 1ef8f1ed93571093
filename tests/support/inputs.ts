// Seeded inputs that are correct, but as awkward as users' are.

import {
  jacobian,
  type Operator,
  type Pattern,
  patterns,
  type RecoveryOptions,
  SparseMatrix,
} from "sparsepeel";
import { Random } from "../../lib/base/numeric/random.ts";

/** The largest error of a row against its own norm. A row of zeros must be exactly that. */
export function worstRowError(B: SparseMatrix, A: SparseMatrix): number {
  if (!B.pattern.equals(A.pattern)) {
    const both = B.pattern.union(A.pattern);
    return worstRowError(B.restrict(both), A.restrict(both));
  }
  const starts = A.pattern.rowStarts;
  let worst = 0;
  for (let i = 0; i < A.shape[0]; i++) {
    let [error, size] = [0, 0];
    for (let e = starts[i]; e < starts[i + 1]; e++) {
      [error, size] = [Math.hypot(error, B.values[e] - A.values[e]), Math.hypot(size, A.values[e])];
    }
    worst = Math.max(worst, error === 0 ? 0 : error / size);
  }
  return worst;
}

/** Values of both signs, whose sizes are spread evenly over some decades: each alone, or row by row. */
export function overDecades(
  S: Pattern,
  what: "values" | "rows",
  decades: number,
  seed = 1,
): SparseMatrix {
  const random = new Random(seed);
  const size = (): number => 10 ** (-decades * random.uniform());
  const rows = Array.from({ length: S.shape[0] }, size);
  return SparseMatrix.fromFunction(
    S,
    (i) => random.sign() * (1 + random.uniform()) * (what === "rows" ? rows[i] : size()),
  );
}

/** A product with relative noise, spread evenly over it or else in proportion to each entry. */
export function withNoise(
  y: Float64Array,
  noise: number,
  isEven: boolean,
  draw: (i: number) => number,
): Float64Array {
  const level = Math.sqrt(y.reduce((sum, value) => sum + value * value, 0) / y.length);
  return y.map((value, i) => value + noise * draw(i) * (isEven ? level : value));
}

export const VALUES = ["one sign", "one heavy row", "lognormal entries", "lognormal rows"] as const;
export const PRODUCTS = [
  "exact",
  "single precision",
  "stated noise",
  "forward differences",
  "central differences",
] as const;

export interface Input {
  values: typeof VALUES[number];
  products: typeof PRODUCTS[number];
  A: Operator;
  truth: SparseMatrix;
  options: RecoveryOptions;
  /** The default tolerance for these products, from the manual. */
  tolerance: number;
}

export function anyShape(random: Random, symmetric: boolean): Pattern {
  const [n, seed] = [20 + random.below(100), random.below(1e6)];
  const side = Math.ceil(Math.sqrt(n));
  const S = [
    () => patterns.banded(n, 3 + 2 * random.below(3)),
    () => patterns.arrowhead(n, 1 + random.below(3)),
    () => patterns.grid2d(side).union(patterns.arrowhead(side * side, random.below(2))),
    () =>
      patterns.random([n, symmetric ? n : 20 + random.below(100)], n * (2 + random.below(4)), {
        seed,
      }),
    () => patterns.randomDegenerate([n, n], 2 + random.below(3), { seed }),
  ][random.below(5)]();
  return symmetric ? S.union(S.transpose()) : S;
}

const bell = (random: Random): number =>
  Math.sqrt(-2 * Math.log(1 - random.uniform())) * Math.cos(2 * Math.PI * random.uniform());

function valuesOn(
  S: Pattern,
  kind: Input["values"],
  symmetric: boolean,
  random: Random,
): SparseMatrix {
  const heavy = [random.below(S.shape[0]), 10 ** (3 + 9 * random.uniform())];
  const spread = 2 + 5 * random.uniform();
  const scales = Array.from(
    { length: S.shape[0] },
    (_, i) =>
      kind === "one heavy row" && i === heavy[0]
        ? heavy[1]
        : kind === "lognormal rows"
        ? Math.exp(spread * bell(random))
        : 1,
  );
  const hasZeros = random.below(4) === 0;
  const A = SparseMatrix.fromFunction(S, (i, j) => {
    const size = kind === "one sign"
      ? 1 + random.uniform()
      : kind === "lognormal entries"
      ? random.sign() * Math.exp(spread * bell(random))
      : bell(random);
    return hasZeros && random.below(4) === 0
      ? 0
      : size * (symmetric ? Math.sqrt(scales[i] * scales[j]) : scales[i]);
  });
  return symmetric
    ? SparseMatrix.fromFunction(S, (i, j) => A.get(Math.min(i, j), Math.max(i, j)))
    : A;
}

/** f(x) = W·g(x), or with symmetry the gradient of g(x)ᵀW·g(x)/2, for g(x) = x + sin(ωx)/2ω. */
async function differenced(
  W: SparseMatrix,
  symmetric: boolean,
  hasLeft: boolean,
  central: boolean,
  random: Random,
): Promise<[Operator, SparseMatrix]> {
  const [decades, hasZeros, omega] = [
    random.below(3),
    random.below(3) === 0,
    10 ** (3 * random.uniform() ** 3),
  ];
  const x = new Float64Array(W.shape[1]).map(() =>
    hasZeros && random.below(3) === 0
      ? 0
      : bell(random) * 10 ** (decades * (2 * random.uniform() - 1))
  );
  const g = (y: Float64Array): Float64Array => y.map((t) => t + Math.sin(omega * t) / (2 * omega));
  const slope = (t: number): number => 1 + Math.cos(omega * t) / 2;
  const f = (y: Float64Array): Float64Array =>
    W.matvec(g(y)).map((sum, i) => symmetric ? sum * slope(y[i]) : sum);
  const sums = W.matvec(g(x));
  const truth = SparseMatrix.fromFunction(
    W.pattern,
    (i, j) =>
      W.get(i, j) * (slope(x[j]) * (symmetric ? slope(x[i]) : 1)) -
      (symmetric && i === j ? sums[i] * omega * Math.sin(omega * x[i]) / 2 : 0),
  );
  const vjp = hasLeft && !symmetric
    ? (_: Float64Array, w: Float64Array) => truth.rmatvec(w)
    : undefined;
  return [
    await jacobian({ f, vjp }, x, { symmetric, scheme: central ? "central" : "forward" }),
    truth,
  ];
}

export async function correctInput(seed: number): Promise<Input> {
  const random = new Random(seed);
  const [values, products] = [VALUES[seed % 4], PRODUCTS[seed % 5]];
  const [symmetric, hasLeft] = [random.below(3) === 0, random.below(4) > 0];
  const isDifferenced = products.endsWith("differences");
  const S = anyShape(random, symmetric);
  const W = valuesOn(
    symmetric && isDifferenced ? S.union(patterns.diagonal(S.shape[0])) : S,
    values,
    symmetric,
    random,
  );
  const input = { values, products, options: { seed } };
  if (isDifferenced) {
    const central = products.startsWith("central");
    const [A, truth] = await differenced(W, symmetric, hasLeft, central, random);
    return { ...input, A, truth, tolerance: central ? 2.9e-7 : 1.2e-4 };
  }
  const noise = products === "stated noise" ? 10 ** (-6 - 5 * random.uniform()) : undefined;
  const isEven = random.below(3) === 0;
  const spoil = (y: Float64Array): ArrayLike<number> => {
    if (!noise) return products === "exact" ? y : Float32Array.from(y);
    return withNoise(y, noise, isEven, () => bell(random));
  };
  const A: Operator = {
    shape: W.shape,
    symmetric,
    noise,
    matvec: (x) => spoil(W.matvec(x)),
    rmatvec: hasLeft ? (y) => spoil(W.rmatvec(y)) : undefined,
  };
  return {
    ...input,
    A,
    truth: W,
    tolerance: noise ? 1000 * noise : products === "exact" ? 1e-9 : 1.2e-4,
  };
}

/** The error of a result as a multiple of what was promised, for the whole matrix or for its worst row. */
export function shareOfPromise(B: SparseMatrix, { truth, tolerance }: Input): number {
  return Math.max(
    B.distance(truth) / truth.norm() / tolerance,
    worstRowError(B, truth) / Math.max(tolerance, 1e-5),
  );
}

/** The symmetric matrix that has the upper triangle of one on a symmetric pattern. */
export function mirrored(A: SparseMatrix): SparseMatrix {
  return SparseMatrix.fromFunction(A.pattern, (i, j) => A.get(Math.min(i, j), Math.max(i, j)));
}
