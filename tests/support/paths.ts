// Functions that nobody chose, with their exact derivatives, and paths that lead through odd points.

import { type Pattern, patterns, SparseMatrix, type TrackerOptions } from "sparsepeel";
import { uniform } from "./uniform.ts";

type Curve = (t: number) => number;
type Term = readonly [value: Curve, slope: (t: number, side: number) => number];
type Has = (trait: string) => boolean;

/** A function with its exact derivative, and the usual size of each row of that. */
interface Model {
  f(x: Float64Array): Float64Array;
  exact(x: Float64Array, side: number): Float64Array;
  usual: number[];
}

export interface Point {
  x: Float64Array;
  /** What makes the point odd, or false if it is ordinary. */
  oddity: string | false;
  isSingle: boolean;
}

export interface Path {
  traits: string[];
  pattern: Pattern;
  /** It rounds its input and its output to single precision, if that is asked for. */
  f(x: Float64Array, isSingle: boolean): Float64Array | Float32Array;
  errorsOf(matrix: SparseMatrix, x: Float64Array): number[];
  points: Point[];
  units: Float64Array;
  options: TrackerOptions & { seed: number };
}

/** Terms in one variable, which is about 1 in its own unit: the value and the slope. */
const LINEAR: Term = [(t) => t, () => 1];
const SMOOTH: Term[] = [
  [(t) => t ** 3, (t) => 3 * t * t],
  [(t) => t ** 4, (t) => 4 * t ** 3],
  [(t) => Math.log(t + 0.01), (t) => 1 / (t + 0.01)],
  [(t) => Math.exp(3 * t), (t) => 3 * Math.exp(3 * t)],
  [(t) => t / (1 + t), (t) => (1 + t) ** -2],
  [(t) => 2 * t + Math.sin(t), (t) => 2 + Math.cos(t)],
];
/** These have their kink, or their stationary point, at 1. At a kink, or within 1e-7 of it, `side` chooses a slope. */
const KINK: Term = [(t) => t + Math.max(t - 1, 0), (t, side) => t + 1e-7 * side > 1 ? 2 : 1];
const STATIONARY: Term = [(t) => (t - 1) ** 2, (t) => 2 * (t - 1)];

/** What a function may have besides smooth terms. Each comes with a chance of a third. */
const TRAITS = ["kinks", "constants", "scales", "stationary rows", "single precision", "symmetry"];

function anyPattern(next: () => number, n: number, seed: number): Pattern {
  const kind = Math.floor(4 * next());
  if (kind === 0) return patterns.banded(n, 1 + 2 * Math.floor(3 * next()));
  if (kind === 1 && n < 25) return patterns.arrowhead(n);
  return patterns.random([n, n], Math.ceil(3 * n * next()), { seed }).union(patterns.diagonal(n));
}

/** Each output is a sum of terms, with a size of its own and perhaps a large constant. */
function sumsOfTerms(next: () => number, S: Pattern, has: Has, units: Float64Array): Model {
  const n = S.shape[0];
  const sizes = units.map(() => has("scales") ? 10 ** (12 * next() - 6) : 1);
  const constants = sizes.map(() => has("constants") && next() < 0.3 ? 10 ** (7 * next()) : 0);
  const isStationary = sizes.map(() => +(has("stationary rows") && next() < 0.15));
  const { rows, columns } = S.toCoordinates();
  const terms = Array.from(rows, (i) => {
    if (isStationary[i]) return STATIONARY;
    if (has("kinks") && next() < 0.2) return KINK;
    return next() < 0.5 ? LINEAR : SMOOTH[Math.floor(next() * SMOOTH.length)];
  });
  const weights = Float64Array.from(rows, (i) => sizes[i] * (0.5 + next()));
  const f = (x: Float64Array): Float64Array => {
    const y = sizes.map((size, i) => size * constants[i]);
    rows.forEach((i, e) => y[i] += weights[e] * terms[e][0](x[columns[e]] / units[columns[e]]));
    return y;
  };
  const exact = (x: Float64Array, side: number): Float64Array =>
    weights.map((w, e) =>
      w * terms[e][1](x[columns[e]] / units[columns[e]], side) / units[columns[e]]
    );
  const usual = Array.from(
    { length: n },
    (_, i) => sizes[i] / Math.min(...Array.from(S.row(i), (j) => units[j])),
  );
  return { f, exact, usual };
}

/** The gradient of a sum of terms w·g(s)·h(t) in two variables each, and of quadratic ones. */
function gradientOfPairs(next: () => number, S: Pattern, has: Has, units: Float64Array): Model {
  const FACTORS: Curve[][] = [
    [(t) => t, () => 1, () => 0],
    [(t) => t * t, (t) => 2 * t, () => 2],
    [Math.exp, Math.exp, Math.exp],
  ];
  const { rows, columns } = S.toCoordinates();
  const pairs = Array.from(rows, (i, e) => [i, columns[e]]).filter(([i, j]) => j < i).map((
    [i, j],
  ) => ({
    i,
    j,
    g: FACTORS[Math.floor(3 * next() ** 2)],
    h: FACTORS[Math.floor(3 * next() ** 2)],
    w: has("scales") ? 10 ** (6 * next() - 3) : 0.5 + next(),
  }));
  const own = units.map(() => has("scales") ? 10 ** (6 * next() - 3) : 0.5 + next());
  const constants = own.map(() => has("constants") && next() < 0.3 ? 10 ** (7 * next()) : 0);
  const f = (x: Float64Array): Float64Array => {
    const t = x.map((xj, j) => xj / units[j]);
    const y = t.map((tj, j) => own[j] * (tj + constants[j]));
    for (const { i, j, g, h, w } of pairs) {
      y[i] += w * g[1](t[i]) * h[0](t[j]);
      y[j] += w * g[0](t[i]) * h[1](t[j]);
    }
    return y.map((yj, j) => yj / units[j]);
  };
  const exact = (x: Float64Array): Float64Array => {
    const t = x.map((xj, j) => xj / units[j]);
    const H = Array.from(own, (w, i) => new Float64Array(own.length).with(i, w));
    for (const { i, j, g, h, w } of pairs) {
      H[i][i] += w * g[2](t[i]) * h[0](t[j]);
      H[j][j] += w * g[0](t[i]) * h[2](t[j]);
      H[i][j] = H[j][i] = w * g[1](t[i]) * h[1](t[j]);
    }
    return SparseMatrix.fromFunction(S, (i, j) => H[i][j] / units[i] / units[j]).values;
  };
  return { f, exact, usual: Array.from(own, (w, i) => w / units[i] ** 2) };
}

/** What makes a point odd. Each changes some variables, which are given in their units. */
const ODDITIES: Record<string, Curve> = {
  "on kinks": () => 1,
  "just short of kinks": () => 1 - 2e-8,
  "flat": (t) => 1e-5 * t,
  "at zero": () => 0,
  "far out": (t) => 4 * t,
  "in single precision": (t) => t,
};

/** A function, and a path of so many points. The last `calm` of them are ordinary, or all but that at `oddAt`. */
export function anyPath(seed: number, { length = 10, calm = 4, oddAt = -1 } = {}): Path {
  const next = uniform(seed);
  const traits = TRAITS.filter(() => next() < 1 / 3);
  const has: Has = (trait) => traits.includes(trait);
  const n = 4 + Math.floor(45 * next());
  const S = anyPattern(next, n, seed);
  const pattern = has("symmetry") ? S.union(S.transpose()) : S;
  // Powers of two, so that a variable can stand exactly on a kink.
  const units = new Float64Array(n).map(() =>
    has("scales") ? 2 ** Math.round(40 * next() - 27) : 1
  );
  const { f, exact, usual } = (has("symmetry") ? gradientOfPairs : sumsOfTerms)(
    next,
    pattern,
    has,
    units,
  );
  let t: Float64Array = units.map(() => 0.5 + next());
  const points = Array.from({ length }, (_, k) => {
    t = t.map((tj) => next() < 0.7 ? tj * (1 + 0.2 * (next() - 0.5)) : tj);
    const names = Object.keys(ODDITIES);
    const isOdd = oddAt >= 0 ? k === oddAt : k < length - calm && next() < 0.3;
    const oddity = isOdd && names[Math.floor(next() * names.length)];
    const share = next();
    const x = t.map((tj, j) => units[j] * (oddity && next() < share ? ODDITIES[oddity](tj) : tj));
    return { x, oddity, isSingle: has("single precision") || oddity === "in single precision" };
  });
  const isTyped = next() < 0.5;
  const rounded = (x: Float64Array): Float64Array | Float32Array => {
    const y = Float32Array.from(f(x.map(Math.fround)));
    return isTyped ? y : Float64Array.from(y);
  };
  /** The error of each row against its norm, or against a usual size where it is all but zero. Any slope between those of a kink is right. */
  const errorsOf = (matrix: SparseMatrix, x: Float64Array): number[] => {
    const sides = [-1, 1].map((side) => exact(x, side));
    return usual.map((size, i) => {
      let [gap, norm] = [0, 0];
      pattern.row(i).forEach((j, k) => {
        const [left, right] = sides.map((values) => values[pattern.rowStarts[i] + k]);
        const value = matrix.get(i, j);
        gap += Math.max(left - value, value - right, 0) ** 2;
        norm += Math.min(Math.abs(left), Math.abs(right)) ** 2;
      });
      return Math.sqrt(gap) / (Math.sqrt(norm) > 1e-6 * size ? Math.sqrt(norm) : size);
    });
  };
  return {
    traits,
    pattern,
    f: (x, isSingle) => isSingle ? rounded(x) : f(x),
    errorsOf,
    points,
    units,
    options: { seed, symmetric: has("symmetry"), scheme: next() < 0.15 ? "central" : "forward" },
  };
}
