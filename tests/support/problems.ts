// Systems of equations with analytic Jacobians, written from their definitions.

import { type Pattern, SparseMatrix } from "sparsepeel";
import { Random } from "../../lib/base/numeric/random.ts";

type Add = (i: number, j: number, value: number) => void;

export interface Problem {
  f(x: Float64Array): Float64Array;
  exact(x: Float64Array): SparseMatrix;
  pattern: Pattern;
  start: Float64Array;
  /** Whether f is a gradient. */
  symmetric: boolean;
}

/** `entries` adds up the Jacobian, and names every entry of the pattern, also where it is zero. */
export function problemOf(
  start: ArrayLike<number>,
  f: Problem["f"],
  entries: (x: Float64Array, add: Add) => void,
  symmetric = false,
): Problem {
  const exact = (x: Float64Array): SparseMatrix => {
    const [rows, columns, values]: number[][] = [[], [], []];
    entries(x, (i, j, value) => (rows.push(i), columns.push(j), values.push(value)));
    return SparseMatrix.fromCoordinates([x.length, x.length], rows, columns, values);
  };
  const x = Float64Array.from(start);
  return { f, exact, pattern: exact(x).pattern, start: x, symmetric };
}

export const vector = (length: number, entry: (i: number) => number): Float64Array =>
  Float64Array.from({ length }, (_, i) => entry(i));

/** fᵢ = 2uᵢ − uᵢ₋₁ − uᵢ₊₁ + r(uᵢ). */
export function chain(
  start: Float64Array,
  r: (u: number) => number,
  slope: (u: number) => number,
): Problem {
  return problemOf(
    start,
    (u) => u.map((ui, i) => 2 * ui - (u[i - 1] ?? 0) - (u[i + 1] ?? 0) + r(ui)),
    (u, add) =>
      u.forEach((ui, i) => {
        add(i, i, 2 + slope(ui));
        if (i > 0) add(i, i - 1, -1), add(i - 1, i, -1);
      }),
  );
}

/** The gradient of Σ kᵢ(uᵢ²/2 + dᵢ²/2 + dᵢ⁴/4) with dᵢ = uᵢ − uᵢ₋₁. By default one half is stiff. */
export function stiffBar(k = vector(60, (i) => i < 30 ? 1e12 : 1)): Problem {
  const stretch = (u: Float64Array, i: number): number => u[i] - (u[i - 1] ?? 0);
  const force = (u: Float64Array, i: number): number =>
    i < u.length ? k[i] * (stretch(u, i) + stretch(u, i) ** 3) : 0;
  return problemOf(
    vector(k.length, (i) => 0.5 + 0.3 * Math.sin(i)),
    (u) => u.map((ui, i) => k[i] * ui + force(u, i) - force(u, i + 1)),
    (u, add) =>
      u.forEach((_, i) => {
        const stiffness = k[i] * (1 + 3 * stretch(u, i) ** 2);
        add(i, i, k[i] + stiffness);
        if (i > 0) {
          add(i - 1, i - 1, stiffness), add(i, i - 1, -stiffness), add(i - 1, i, -stiffness);
        }
      }),
    true,
  );
}

/** Robertson's three reactions, on a full pattern. */
export function robertson(start = [1, 0, 0]): Problem {
  return problemOf(
    start,
    ([a, b, c]) =>
      Float64Array.of(-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b),
    ([, b, c], add) =>
      [-0.04, 1e4 * c, 1e4 * b, 0.04, -1e4 * c - 6e7 * b, -1e4 * b, 0, 6e7 * b, 0].forEach((
        value,
        k,
      ) => add(Math.floor(k / 3), k % 3, value)),
  );
}

/** One step of backward Euler for y′ = f(y). */
export function backwardEuler(
  { f, exact, pattern }: Problem,
  from: Float64Array,
  dt: number,
): Problem {
  return {
    f: (y) => f(y).map((rate, i) => y[i] - from[i] - dt * rate),
    exact(y) {
      const J = exact(y);
      return SparseMatrix.fromFunction(pattern, (i, j) => +(i === j) - dt * J.get(i, j));
    },
    pattern,
    start: from,
    symmetric: false,
  };
}

/** The Brusselator on a periodic grid. All the u come first, and then all the v. */
export function brusselator(side: number, diffusion = 1e4): Problem {
  const n = side * side;
  const around = (i: number): number[] => {
    const [base, x, y] = [i < n ? 0 : n, i % side, Math.floor(i % n / side)];
    return [[1, 0], [side - 1, 0], [0, 1], [0, side - 1]].map(([dx, dy]) =>
      base + (x + dx) % side + side * ((y + dy) % side)
    );
  };
  const bump = (k: number): number => (k / (side - 1) * (1 - k / (side - 1))) ** 1.5;
  return problemOf(
    vector(2 * n, (i) => i < n ? 22 * bump(Math.floor(i / side)) : 27 * bump(i % side)),
    (w) =>
      w.map((wi, i) => {
        const [u, v] = [w[i % n], w[n + i % n]];
        return diffusion * (around(i).reduce((sum, j) => sum + w[j], 0) - 4 * wi) +
          (i < n ? 1 + u * u * v - 4.4 * u : 3.4 * u - u * u * v);
      }),
    (w, add) =>
      w.forEach((_, i) => {
        const [u, v] = [w[i % n], w[n + i % n]];
        for (const j of around(i)) add(i, j, diffusion), add(i, i, -diffusion);
        add(i, i % n, i < n ? 2 * u * v - 4.4 : 3.4 - 2 * u * v);
        add(i, n + i % n, i < n ? u * u : -u * u);
      }),
  );
}

/** The ground state of −u″ + u³ = λu with a mean square of 1. The last unknown is λ, which borders the system. */
export function bordered(n = 200): Problem {
  const c = (n + 1) ** 2;
  return problemOf(vector(n + 1, (i) => i < n ? Math.sin(Math.PI * (i + 1) / (n + 1)) : 0), (x) => {
    const u = x.subarray(0, n);
    return x.map((xi, i) =>
      i < n
        ? c * (2 * xi - (u[i - 1] ?? 0) - (u[i + 1] ?? 0)) + xi ** 3 - x[n] * xi
        : (n - u.reduce((sum, ui) => sum + ui * ui, 0)) / 2
    );
  }, (x, add) => {
    for (let i = 0; i < n; i++) {
      add(i, i, 2 * c + 3 * x[i] ** 2 - x[n]), add(i, n, -x[i]), add(n, i, -x[i]);
      if (i > 0) add(i, i - 1, -c), add(i - 1, i, -c);
    }
  }, true);
}

/**
 * When does a damped pendulum that is let go at 1.5 radians first hang straight down? Trapezoidal
 * collocation, with the angle and the speed at each node, and last the final time.
 */
export function collocation(intervals = 60): Problem {
  const last = 2 * intervals + 2;
  const rate = (x: Float64Array, i: number): number =>
    i % 2 ? -Math.sin(x[i - 1]) - 0.1 * x[i] : x[i + 1];
  const half = 0.5 / intervals;
  return problemOf(
    vector(last + 1, (i) => i === last ? 1 : i % 2 ? -(i - 1) * half : 1.5 * (1 - i * half)),
    (x) =>
      x.map((xi, i) =>
        i === last
          ? x[last - 2]
          : i < 2
          ? xi - (i ? 0 : 1.5)
          : xi - x[i - 2] - half * x[last] * (rate(x, i) + rate(x, i - 2))
      ),
    (x, add) => {
      add(0, 0, 1), add(1, 1, 1), add(last, last - 2, 1);
      for (let i = 2; i < last; i++) {
        add(i, i, 1), add(i, i - 2, -1), add(i, last, -half * (rate(x, i) + rate(x, i - 2)));
        for (const k of [i, i - 2]) {
          if (i % 2) {
            add(i, k - 1, half * x[last] * Math.cos(x[k - 1])), add(i, k, 0.1 * half * x[last]);
          } else add(i, k + 1, -half * x[last]);
        }
      }
    },
  );
}

/**
 * Power flow in polar form on a seeded ring with chords, from a flat start. Each bus has an angle and
 * a voltage. Every twentieth is a slack bus, and the others draw a load.
 */
export function powerFlow(buses = 120): Problem {
  const random = new Random(7);
  const lines = Array.from({ length: 1.5 * buses }, (_, k) => {
    const from = k < buses ? k : random.below(buses);
    const b = 5 * 10 ** (2 * random.uniform());
    return {
      from,
      to: (from + (k < buses ? 1 : 2 + random.below(12))) % buses,
      b,
      g: k % 4 ? b / 4 : 0,
    };
  }).flatMap((line) => [line, { ...line, from: line.to, to: line.from }]).filter(({ from }) =>
    from % 20 > 0
  );
  const loads = vector(2 * buses, (i) => random.uniform() * (i % 2 ? 0.2 : 0.6));
  const isSlack = (i: number): boolean => (i >> 1) % 20 === 0;
  const flows = (x: Float64Array) =>
    lines.map(({ from, to, g, b }) => {
      const [i, j] = [2 * from, 2 * to];
      const [cos, sin] = [Math.cos(x[i] - x[j]), Math.sin(x[i] - x[j])];
      return { i, j, g, b, v: x[i + 1], w: x[j + 1], p: g * cos - b * sin, q: b * cos + g * sin };
    });
  return problemOf(vector(2 * buses, (i) => i % 2), (x) => {
    const mismatch = x.map((xi, i) => isSlack(i) ? xi - i % 2 : loads[i]);
    for (const { i, g, b, v, w, p, q } of flows(x)) {
      mismatch[i] += g * v * v - v * w * p;
      mismatch[i + 1] += b * v * v - v * w * q;
    }
    return mismatch;
  }, (x, add) => {
    x.forEach((_, i) => isSlack(i) && add(i, i, 1));
    for (const { i, j, g, b, v, w, p, q } of flows(x)) {
      add(i, i, v * w * q),
        add(i, j, -v * w * q),
        add(i, i + 1, 2 * g * v - w * p),
        add(i, j + 1, -v * p);
      add(i + 1, i, -v * w * p),
        add(i + 1, j, v * w * p),
        add(i + 1, i + 1, 2 * b * v - w * q),
        add(i + 1, j + 1, -v * q);
    }
  });
}
