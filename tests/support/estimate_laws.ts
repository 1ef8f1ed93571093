// Runs each method on a matrix that nobody chose, and sets its estimate beside its true error.

import { approximate, bases, fit, random, reconstruct } from "sparsepeel";
import { distance, median, norm } from "../../lib/base/numeric/vectors.ts";
import { type AnyMatrix, anyMatrix, truthOn } from "./any_matrix.ts";

/** Errors below this share of the entries are rounding. */
export const ROUNDING = 1e-11;

export interface Verdict {
  method: string;
  name: string;
  accurate: boolean;
  /** The true error and its estimate, as shares of the true entries. */
  error: number;
  estimate: number;
  /** The share of the entries within two standard errors. */
  covered: number;
  queries: number;
  /** For a run that has converged: its error over its tolerance. */
  miss?: number;
}

type Measured = Omit<Verdict, "method" | "name">;

function compared(
  result: { accurate: boolean; totalQueries: number },
  [found, truth, bars]: Float64Array[],
  estimate = norm(bars),
): Measured {
  const size = norm(truth), slack = ROUNDING * size / Math.sqrt(truth.length);
  return {
    accurate: result.accurate,
    queries: result.totalQueries,
    error: distance(found, truth) / size,
    estimate: estimate / size,
    covered: truth.filter((x, e) => Math.abs(found[e] - x) <= 2 * bars[e] + slack).length /
      truth.length,
  };
}

/** The nearest Toeplitz band has the means of the diagonals. All is in the Frobenius norm of the matrix. */
async function fitted(
  { n, data, operator }: AnyMatrix,
  half: number,
  options: { budget: number; seed: number },
): Promise<Measured> {
  const result = await fit(operator(), bases.toeplitz(n, 2 * half + 1), options);
  const means = result.coefficients.map((_, k) => {
    let sum = 0;
    for (let i = Math.max(0, half - k); i < n && i + k - half < n; i++) {
      sum += data[i * n + i + k - half];
    }
    return sum / (n - Math.abs(k - half));
  });
  return compared(result, [result.coefficients, means, result.standardErrors]);
}

const PROVED = ["auto", "paper", "rows", "coloring", "hutchinson", "sqrt-nnz", "joint"];
export const METHODS = [
  "structured",
  "probing",
  "xdiag",
  "tolerance",
  "entries",
  ...PROVED,
  "reconstruct",
  "fit",
];

/** The verdicts on one matrix. A method is left out where it refuses the budget or the pattern. */
export async function verdictsOn(seed: number, methods = METHODS): Promise<Verdict[]> {
  const [problem, { uniform, integer }] = [anyMatrix(seed), random(-1 - seed)];
  const { name, n, data, symmetric, operator } = problem, verdicts: Verdict[] = [];
  const budgets = [0, 1, 2, 3].map(() => Math.round(16 * (Math.min(100, n / 2) / 16) ** uniform()));
  const tolerances = [0, 1, 2].map(() =>
    Math.max(10 ** (-0.7 - 4 * uniform()), 10 * (operator().noise ?? 0))
  );
  const [half, few] = [1 + integer(6), 1 + integer(8)];
  for (const [k, S] of problem.patterns.entries()) {
    const [truth, budget, tolerance] = [truthOn(problem, S).values, budgets[k], tolerances[k]];
    for (const method of methods.filter((each) => each !== "reconstruct" && each !== "fit")) {
      if (method === "hutchinson" && k > 0) continue;
      const options =
        { tolerance: { tolerance }, entries: { budget, accuracy: "entries" } }[method] ??
          { budget, method };
      const result = await approximate(operator(), S, { ...options, seed } as object).catch(
        (error) => {
          if (!/budget .* too small/.test(error.message)) {
            throw new Error(`${method} on ${name}`, { cause: error });
          }
        },
      );
      if (!result) continue;
      const own = compared(
        result,
        [result.matrix.values, truth, result.standardErrors.values],
        result.estimatedPatternError ?? NaN,
      );
      const miss = method === "tolerance" && result.converged ? own.error / tolerance : undefined;
      verdicts.push({
        method,
        name: `${name}; pattern ${k}, budget ${budget}, n = ${n}`,
        ...own,
        miss,
      });
    }
  }
  if (methods.includes("reconstruct") && symmetric) {
    const result = await reconstruct(operator(), {
      budget: budgets[3],
      distance: problem.distance,
      seed,
    });
    verdicts.push({
      method: "reconstruct",
      name,
      ...compared(
        result,
        [result.matrix.data, data, result.standardErrors.data],
        result.estimatedError,
      ),
    });
  }
  if (methods.includes("fit")) {
    verdicts.push({
      method: "fit",
      name: `${name}; budget ${few}`,
      ...await fitted(problem, half, { budget: few, seed }),
    });
  }
  return verdicts;
}

/** The figures of the laws, as shares. */
export function figuresOf(verdicts: Verdict[]): Record<string, number> {
  const share = <T>(all: T[], test: (each: T) => boolean): number =>
    all.filter(test).length / all.length;
  const telling = verdicts.filter(({ accurate, error }) => accurate && error > ROUNDING);
  return {
    accurate: share(verdicts, ({ accurate }) => accurate),
    over3: share(telling, ({ error, estimate }) => !(error <= 3 * estimate)),
    over10: share(telling, ({ error, estimate }) => !(error <= 10 * estimate)),
    ratio: median(telling.map(({ error, estimate }) => estimate / error)),
    covered: median(telling.map(({ covered }) => covered)),
    missed: share(verdicts.filter(({ miss }) => miss !== undefined), ({ miss }) => miss! > 2),
  };
}

/** The share of the runs in which the structured method has over twice the error of XDiag. */
export function lossesToXDiag(verdicts: Verdict[]): number {
  const rival = new Map(
    verdicts.filter(({ method }) => method === "xdiag").map(({ name, error }) => [name, error]),
  );
  const own = verdicts.filter(({ method, name }) => method === "structured" && rival.has(name));
  return own.filter(({ name, error }) => error > Math.max(ROUNDING, 2 * rival.get(name)!)).length /
    own.length;
}
