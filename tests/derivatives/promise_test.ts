import { patterns, SparseMatrix, trackJacobian } from "sparsepeel";
import { rowNorms } from "../../lib/engine/verify/row_norms.ts";
import { assertAtMost, forSeeds } from "../support/oracle.ts";
import { vector } from "../support/problems.ts";
import { slowTest } from "../support/slow.ts";

/** Smooth functions of one variable in its own unit, with their slopes. Half are linear. */
const TERMS = [
  ...Array(4).fill([(t) => t, () => 1]),
  [(t) => t ** 3, (t) => 3 * t * t],
  [Math.log, (t) => 1 / t],
  [(t) => Math.exp(3 * t), (t) => 3 * Math.exp(3 * t)],
  [(t) => t / (1 + t), (t) => (1 + t) ** -2],
];

/** A sum of such terms in each row, with rows and variables over so many decades. */
function anyFunction(next, seed, decades) {
  const n = 5 + Math.floor(80 * next());
  const pattern = patterns.random([n, n], 2 * n, { seed }).union(patterns.diagonal(n));
  const [sizes, units] = [0, 1].map(() => vector(n, () => 10 ** (decades * (next() - 0.7))));
  const { rows, columns } = pattern.toCoordinates();
  const terms = Array.from(rows, () => TERMS[Math.floor(next() * TERMS.length)]);
  const f = (x, weights) => {
    const y = new Float64Array(n);
    rows.forEach((i, e) =>
      y[i] += sizes[i] * weights[e] * terms[e][0](x[columns[e]] / units[columns[e]])
    );
    return y;
  };
  const exact = (x, weights) =>
    new SparseMatrix(
      pattern,
      weights.map((w, e) =>
        sizes[rows[e]] * w * terms[e][1](x[columns[e]] / units[columns[e]]) / units[columns[e]]
      ),
    );
  return { f, exact, pattern, units };
}

/** The worst error among the rows that a result does not call suspect. */
function silentError({ matrix, suspectRows }, exact) {
  const gaps = rowNorms(matrix.pattern, matrix.values.map((value, e) => value - exact.values[e]));
  const shares = rowNorms(exact.pattern, exact.values).map((size, i) => gaps[i] / size);
  return Math.max(0, ...shares.filter((_, i) => !suspectRows.includes(i)));
}

slowTest(
  "on badly scaled smooth functions, no row is wrong in silence, and few calls are in doubt",
  async () => {
    let [calls, doubts] = [0, 0];
    await forSeeds(200, async (next, seed) => {
      const { f, exact, pattern, units } = anyFunction(next, seed, [0, 3, 8][seed % 3]);
      const tracker = trackJacobian(f, { pattern, seed, scheme: seed % 5 ? "forward" : "central" });
      const weights = vector(pattern.nnz, () => 0.5 + next());
      let x = units.map((unit) => unit * (0.5 + next()));
      for (let t = 0; t < 10; t++) {
        x = x.map((xj) => next() < 0.7 ? xj * (1 + 0.2 * (next() - 0.5)) : xj);
        if (t > 4) weights[Math.floor(next() * pattern.nnz)] *= 1 + 10 ** (-4 * next());
        const result = await tracker.at(x, weights);
        // One check product measures an error only to a small factor.
        assertAtMost(silentError(result, exact(x, weights)), 3e-5, `call ${t}`);
        calls++, doubts += +!result.accurate;
      }
    });
    assertAtMost(doubts, calls / 30);
  },
);
