// Matrices that nobody chose: a place for each index, a base that decays among those places, and
// some of the troubles that real matrices have. Each is dense and small, so its truth is at hand.

import {
  ndarray,
  type Operator,
  operators,
  Pattern,
  patterns,
  random,
  SparseMatrix,
} from "sparsepeel";

export interface AnyMatrix {
  /** What it was made from. */
  name: string;
  n: number;
  /** The entries, row by row. */
  data: Float64Array;
  symmetric: boolean;
  distance(i: number, j: number): number;
  /** A new operator, with the matrix's noise and graph if it has them. */
  operator(): Operator;
  /** The diagonal, a band and a random pattern. */
  patterns: Pattern[];
}

type Draws = ReturnType<typeof random>;
type Entry = (i: number, j: number) => number;

const filled = (n: number, entry: Entry): Float64Array =>
  new Float64Array(n * n).map((_, at) => entry(Math.floor(at / n), at % n));
const list = (n: number, value: (i: number) => number): number[] =>
  Array.from({ length: n }, (_, i) => value(i));

/** The inverse of a positive definite matrix, in place, by Gauss and Jordan. */
function invert(A: Float64Array, n: number): Float64Array {
  for (let k = 0; k < n; k++) {
    const pivot = 1 / A[k * n + k];
    A[k * n + k] = 1;
    for (let j = 0; j < n; j++) A[k * n + j] *= pivot;
    for (let i = 0; i < n; i++) {
      const factor = A[i * n + k];
      if (i === k || factor === 0) continue;
      A[i * n + k] = 0;
      for (let j = 0; j < n; j++) A[i * n + j] -= factor * A[k * n + j];
    }
  }
  return A;
}

class Maker {
  readonly words: string[] = [];
  readonly draw: Draws;

  constructor(seed: number) {
    this.draw = random(seed);
  }

  /** Spread evenly in the logarithm. */
  between(least: number, most: number): number {
    return least * (most / least) ** this.draw.uniform();
  }

  has(word: string, odds: number): boolean {
    return this.draw.uniform() < odds && this.words.push(word) > 0;
  }

  pick<T>(choices: Record<string, () => T>): T {
    const [word, make] = Object.entries(choices)[this.draw.integer(Object.keys(choices).length)];
    this.words.push(word);
    return make();
  }

  /** A property of each place: the same everywhere, smooth, in a few materials, or random. */
  field(along: number[], least: number, most: number): number[] {
    const [waves, phase] = [this.between(2, 20), 7 * this.draw.uniform()];
    const [cuts, levels] = [
      list(1 + this.draw.integer(4), this.draw.uniform),
      list(5, () => this.between(least, most)),
    ];
    return this.pick({
      even: () => along.map(() => levels[0]),
      smooth: () =>
        along.map((t) => least * (most / least) ** ((1 + Math.sin(waves * t + phase)) / 2)),
      materials: () => along.map((t) => levels[cuts.filter((cut) => cut < t).length]),
      rough: () => along.map(() => this.between(least, most)),
    });
  }
}

/** The distances between n indices, about 1 between neighbouring sites, and the share of the way that each lies along the first axis. */
function placesOf(make: Maker): { n: number; distance: Entry; along: number[] } {
  const { uniform, integer, gaussian } = make.draw;
  const copies = make.has("several at a site", 0.3) ? 2 + integer(2) : 1;
  const sites = Math.round(make.between(100, 400) / copies);
  const width = make.pick({
    line: () => 1,
    "line too": () => 1,
    plane: () => 3 + integer(Math.floor(Math.sqrt(sites))),
  });
  const [length, jitter] = [Math.ceil(sites / width), make.has("jittered", 0.4) ? 0.8 : 0];
  const points = list(sites, (k) => k).map((
    k,
  ) => [
    Math.floor(k / width) + jitter * uniform(),
    k % width + (width > 1 ? jitter * uniform() : 0),
  ]);
  const [n, isStrided] = [sites * copies, copies > 1 && make.has("strided", 0.5)];
  const blur = copies > 1 && make.has("nearly equal", 0.5) ? make.between(1e-8, 1e-4) : 0;
  const places = list(n, (i) => isStrided ? i % sites : Math.floor(i / copies)).map((k) =>
    points[k].map((x) => x + blur * gaussian())
  );
  const period = make.has("periodic", 0.2) ? length : Infinity;
  const between = filled(n, (i, j) => {
    const gap = Math.abs(places[i][0] - places[j][0]);
    return Math.hypot(Math.min(gap, Math.abs(period - gap)), places[i][1] - places[j][1]);
  });
  return { n, distance: (i, j) => between[i * n + j], along: places.map(([x]) => x / length) };
}

function baseOf(make: Maker, { n, distance, along }: ReturnType<typeof placesOf>): Float64Array {
  const { uniform, gaussian, integer } = make.draw;
  const kernel = (shape: (r: number) => number): Float64Array => {
    const reach = make.field(along, 0.5, 20);
    return filled(
      n,
      (i, j) => shape(distance(i, j) * Math.sqrt(2 / (reach[i] ** 2 + reach[j] ** 2))),
    );
  };
  const matern = (r: number): number => (1 + r) * Math.exp(-r);
  return make.pick({
    exponential: () => kernel((r) => Math.exp(-r)),
    gaussian: () => kernel((r) => Math.exp(-r * r)),
    power: () => kernel((r) => (1 + r) ** -3),
    waves: () => kernel((r) => Math.cos(3 * r) * Math.exp(-r)),
    "random signs": () => kernel((r) => gaussian() * Math.exp(-r)),
    inverse: () => {
      const [shift, stiffness] = [make.field(along, 0.01, 3), make.field(along, 0.2, 5)];
      const M = filled(
        n,
        (i, j) => i !== j && distance(i, j) < 1.45 ? -Math.min(stiffness[i], stiffness[j]) : 0,
      );
      for (let i = 0; i < n; i++) {
        M[i * n + i] = M.subarray(i * n, (i + 1) * n).reduce((sum, x) => sum - x, shift[i]);
      }
      return invert(M, n);
    },
    posterior: () => {
      const [reach, from] = [make.between(2, 20), uniform() / 3];
      const C = filled(n, (i, j) => matern(distance(i, j) / reach));
      // One noisy observation after another, in a part of the domain.
      for (let k = 0; k < n; k++) {
        if (along[k] < from || along[k] > 0.85 || uniform() < 0.5) continue;
        const column = C.slice(k * n, (k + 1) * n),
          total = Math.abs(column[k]) + make.between(1e-5, 1);
        for (let at = 0; at < n * n; at++) {
          C[at] -= column[Math.floor(at / n)] * column[at % n] / total;
        }
      }
      return C;
    },
    layers: () => {
      // A Gauss–Newton matrix: each sample gives each layer an outer product of inputs and slopes.
      const [C, widths] = [new Float64Array(n * n), list(3, () => 4 + integer(18))],
        sizes = list(3, () => make.between(0.1, 1));
      const cuts = [0, ...list(2, () => integer(n)).sort((a, b) => a - b)];
      for (let samples = make.between(10, 100); samples > 0; samples--) {
        const [inputs, slopes] = [list(66, () => Math.max(0, gaussian() + 0.5)), list(n, gaussian)];
        const g = list(n, (i) => {
          const layer = cuts.findLastIndex((cut) => cut <= i), k = i - cuts[layer];
          return sizes[layer] * inputs[22 * layer + k % widths[layer]] *
            slopes[i - k % widths[layer]];
        });
        for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) C[i * n + j] += g[i] * g[j];
      }
      return C;
    },
  });
}

export function anyMatrix(seed: number): AnyMatrix {
  const make = new Maker(seed), { uniform, gaussian, integer } = make.draw;
  const places = placesOf(make), { n, distance, along } = places;
  let data = baseOf(make, places);
  const change = (entry: (value: number, i: number, j: number) => number): void => {
    data = filled(n, (i, j) => entry(data[i * n + j], i, j));
  };
  const size = Math.sqrt(data.reduce((sum, x) => sum + x * x, 0)) / n;
  if (make.has("low rank", 0.25)) {
    const [weight, U] = [
      size * make.between(1e-3, 3),
      Array.from({ length: 1 + integer(8) }, () => list(n, gaussian)),
    ];
    change((x, i, j) => U.reduce((sum, u) => sum + weight * u[i] * u[j], x));
  }
  if (make.has("stride", 0.15)) {
    const [stride, weight] = [2 + integer(40), size * make.between(0.01, 3)];
    change((x, i, j) => (i - j) % stride === 0 ? x + weight : x);
  }
  if (make.has("stray entries", 0.15)) {
    const [share, weight] = [make.between(0.005, 1), size * make.between(1e-4, 0.3)];
    change((x) => uniform() < share ? x + weight * gaussian() : x);
  }
  if (make.has("decades", 0.3)) {
    const scales = make.field(along, 1, make.between(10, 1e4));
    change((x, i, j) => x * scales[i] * scales[j]);
  }
  if (make.has("zero rows", 0.15)) {
    const share = uniform() / 2, alive = list(n, () => +(uniform() > share));
    change((x, i, j) => x * alive[i] * alive[j]);
  }
  const symmetric = !make.has("not symmetric", 0.25), unit = make.between(1e-6, 1e6);
  const [drift, weights] = [
    symmetric ? 0 : 0.3 * uniform(),
    list(n, () => symmetric ? 1 : make.between(0.5, 2)),
  ];
  change((x, i, j) =>
    unit * weights[i] *
    (i > j ? (symmetric ? data[j * n + i] : x * Math.exp(-drift * distance(i, j))) : x)
  );

  const graph = make.has("graph", 0.4)
    ? Pattern.fromDense(ndarray(filled(n, (i, j) => +(distance(i, j) < 1.45)), [n, n]))
    : undefined;
  const noise = make.has("noise", 0.15) ? make.between(1e-7, 1e-2) : 0;
  const exact = { ...operators.fromDense(ndarray(data, [n, n]), { symmetric }), graph };
  const scattered = patterns.random([n, n], n, { seed }).union(patterns.diagonal(n));
  return {
    ...{ name: `${seed}: ${make.words.join(", ")}`, n, data, symmetric, distance },
    operator: () => noise ? operators.noisy(exact, noise, { seed }) : exact,
    patterns: [
      patterns.diagonal(n),
      patterns.banded(n, 3 + 2 * integer(3)),
      symmetric ? scattered.union(scattered.transpose()) : scattered,
    ],
  };
}

/** S∘A. */
export function truthOn({ n, data }: AnyMatrix, S: Pattern): SparseMatrix {
  return SparseMatrix.fromFunction(S, (i, j) => data[i * n + j]);
}
