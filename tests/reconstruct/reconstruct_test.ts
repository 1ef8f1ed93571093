import assert from "node:assert/strict";
import { approximate, checkpoint, inverse, patterns, reconstruct, SparseMatrix } from "sparsepeel";
import { Random } from "../../lib/base/numeric/random.ts";
import { distancesOf } from "../../lib/reconstruct/distances.ts";
import { Posterior } from "../../lib/reconstruct/posterior.ts";
import { signedColors } from "../../lib/reconstruct/signed_colors.ts";
import { Staircase } from "../../lib/reconstruct/staircase.ts";
import { assertAtMost, forSeeds, normal } from "../support/oracle.ts";
import { sweep } from "../support/slow.ts";

const range = (n) => Array.from({ length: n }, (_, i) => i);
const dotOf = (x, y) => x.reduce((sum, xi, i) => sum + xi * y[i], 0);

/** A symmetric matrix as an operator that counts its products. */
function counted(n, entry, spoil = (y) => y) {
  const rows = range(n).map(() => new Float64Array(n));
  for (let i = 0; i < n; i++) for (let j = 0; j <= i; j++) rows[i][j] = rows[j][i] = entry(j, i);
  const A = {
    shape: [n, n],
    symmetric: true,
    rows,
    calls: 0,
    matvec: (x) => (A.calls++, spoil(rows.map((row) => dotOf(row, x)))),
  };
  return A;
}

/** The error, against the matrix and as it is, and the share of the entries within two standard errors. */
function scores({ matrix, standardErrors }, { rows }) {
  let [squares, size, covered] = [0, 0, 0];
  rows.forEach((row, i) =>
    row.forEach((entry, j) => {
      const gap = Math.abs(matrix.get(i, j) - entry);
      squares += gap ** 2, size += entry ** 2, covered += +(gap <= 2 * standardErrors.get(i, j));
    })
  );
  return {
    relative: Math.sqrt(squares / size),
    error: Math.sqrt(squares),
    covered: covered / rows.length ** 2,
  };
}

/** Random entries that fall by e with each step along a line. */
const decaying = (n, seed, spoil?) =>
  ((draw) => counted(n, (i, j) => draw() * Math.exp(i - j), spoil))(normal(seed));
const line = (n) => range(n).map((i) => [i]);

/** Solves a small system by Gauss–Jordan elimination, for several right-hand sides. */
function solved(K, sides) {
  const rows = K.map((row, i) => [...row, ...sides.map((side) => side[i])]);
  rows.forEach((pivot, p) => {
    for (const row of rows.filter((other) => other !== pivot)) {
      const factor = row[p] / pivot[p];
      pivot.forEach((value, c) => row[c] -= factor * value);
    }
  });
  return sides.map((_, s) => rows.map((row, i) => row[K.length + s] / row[i]));
}

Deno.test("the posterior is that of one dense solve over all the entries", async () => {
  await forSeeds(10, (next, seed) => {
    const [n, k, noise] = [9 + seed % 6, 3 + seed % 2, 1e-3];
    const A = decaying(n, seed);
    const layout = new Staircase(
      signedColors(distancesOf(A, { positions: line(n) }), k, new Random(seed)),
    );
    const V = counted(n, () => 10 ** (-3 * next())).rows;
    const posterior = new Posterior(layout, noise);
    layout.forRows((i, at, from) =>
      range(n).slice(from).forEach((j) => posterior.variances[at + j] = V[i][j])
    );
    posterior.refit();
    const products = range(k).map((c) =>
      Float64Array.from(A.rows, (row) => dotOf(row, range(n).map((j) => +(layout.colors[j] === c))))
    );
    const mean = posterior.mean(products, layout.zeros());

    // The unknowns are the entries on and above the diagonal. One on the diagonal has twice the variance.
    // The sums within a block on the diagonal are counted once, with twice the noise.
    const entries = range(n).flatMap((i) => range(n).slice(i).map((j) => [i, j]));
    const prior = entries.map(([i, j]) => V[i][j] * (i === j ? 2 : 1));
    const sums = range(k).flatMap((c) => range(n).map((row) => [c, row]));
    const H = sums.map(([c, row]) =>
      entries.map(([i, j]) =>
        +(i === row && layout.colors[j] === c || j === row && layout.colors[i] === c)
      )
    );
    const K = H.map((a, p) =>
      H.map((b, q) => dotOf(a, b.map((h, e) => h * prior[e])) + (p === q ? noise : 0))
    );
    const columns = entries.map((_, e) => H.map((row) => row[e]));
    const [weights, ...spreads] = solved(K, [products.flatMap((y) => [...y]), ...columns]);
    entries.forEach(([i, j], e) => {
      const at = layout.offsets[i] + j;
      assertAtMost(
        Math.abs(mean[at] - prior[e] * dotOf(columns[e], weights)),
        1e-5,
        `mean ${i} ${j}`,
      );
      if (layout.colors[i] === layout.colors[j]) return;
      assertAtMost(Math.abs(posterior.seen[at] - prior[e] * dotOf(columns[e], spreads[e])), 1e-6);
    });
  });
});

Deno.test("a decaying matrix is found within its budget, at any scale, with honest errors", async () => {
  await forSeeds(6, async (next, seed) => {
    const [n, budget, scale] = [
      60 + Math.floor(60 * next()),
      14 + seed % 12,
      10 ** (200 * next() - 100),
    ];
    const plain = decaying(n, seed);
    const A = counted(n, (i, j) => scale * plain.rows[i][j]);
    const result = await reconstruct(A, { positions: line(n), budget, softModes: seed % 3, seed });
    const { relative, error, covered } = scores(result, A);
    assert.deepEqual([A.calls, result.queries, result.warnings], [budget, budget, []]);
    assertAtMost(relative, 3 * Math.exp(-(budget - 4) / 2));
    assert.ok(
      covered > 0.85 && error < 2 * result.estimatedError && result.estimatedError < 4 * error,
      `${[covered, relative, error / result.estimatedError]}`,
    );
    assert.equal(result.matrix.get(3, 17), result.matrix.get(17, 3));
    assert.ok(result.decay.sizes[0] > 100 * result.decay.sizes.at(-1));
  });
});

Deno.test("a smooth kernel gains from the mean of low rank", async () => {
  const A = counted(150, (i, j) => (1 + (j - i) / 3) * Math.exp((i - j) / 3));
  assertAtMost(
    scores(await reconstruct(A, { positions: line(150), budget: 26 }), A).relative,
    2e-3,
  );
});

Deno.test("noise of 1e-4 is measured, and costs no more than itself", async () => {
  const draw = normal(9);
  const A = decaying(120, 1, (y) => y.map((yi) => yi + 1e-4 * draw()));
  const result = await reconstruct(A, { positions: line(120), budget: 40 });
  const { relative, covered } = scores(result, A);
  assert.ok(relative < 1e-3 && covered > 0.85, `${relative} ${covered}`);
});

Deno.test("a periodic cell takes its own distance, and an inverse its graph", async () => {
  const [around, draw] = [(i, j) => Math.min(j - i, 100 - j + i), normal(2)];
  const A = counted(100, (i, j) => draw() * Math.exp(-around(i, j)));
  assertAtMost(scores(await reconstruct(A, { distance: around, budget: 24 }), A).relative, 2e-4);
  assert.ok(scores(await reconstruct(A, { positions: line(100), budget: 24 }), A).relative > 1e-3);
  const M = SparseMatrix.fromFunction(patterns.grid2d(10), (i, j) => i === j ? 5 : -1);
  const { matrix } = await reconstruct(inverse(M), { budget: 30 });
  const column = M.matvec(range(100).map((i) => matrix.get(i, 45)));
  assertAtMost(Math.hypot(...column.map((y, i) => y - +(i === 45))), 2e-2);
});

Deno.test("known products are kept, though their vectors are dependent, and soft modes sharpen the lowest eigenvalues", async () => {
  const springs = decaying(90, 3).rows.map((row) => row.map(Math.abs));
  const A = counted(
    90,
    (i, j) => i === j ? dotOf(springs[i], range(90).map((l) => +(l !== i))) : -springs[i][j],
  );
  const knownProducts = { vectors: range(90).map(() => [1, 2, 0]) };
  const positions = range(30).map((i) => [3 * i, 0, 0]);
  const drift = ({ matrix }, v) =>
    Math.hypot(
      ...range(90).map((i) => dotOf(range(90).map((j) => matrix.get(i, j) - A.rows[i][j]), v)),
    );
  const [ones, slowest] = [
    Array(90).fill(1),
    range(90).map((i) => Math.cos(Math.PI * (i + 0.5) / 90)),
  ];
  const plain = await reconstruct(A, { positions, budget: 16 });
  const known = await reconstruct(A, { positions, budget: 16, knownProducts });
  const soft = await reconstruct(A, { positions, budget: 20, knownProducts, softModes: 4 });
  assertAtMost(drift(known, ones), drift(plain, ones) / 10);
  assertAtMost(drift(soft, slowest), drift(known, slowest) / 3);
});

sweep(
  "known products do no harm, however wrong they are, and right ones raise no alarm",
  [4, 60],
  async (runs) => {
    await forSeeds(runs, async (next, seed) => {
      const [draw, n, noise] = [normal(seed), 60, seed % 2 ? 0 : 10 ** (-2 - 6 * next())];
      const A = decaying(n, seed, (y) => y.map((yi) => yi + noise * draw()));
      // The last vector is only rounding, as a linear molecule's turn about its axis is.
      const vectors = range(n).map((i) => [1, i / n, 1e-16 * draw()]);
      const run = (flaw) => {
        const productOf = (row, c) => dotOf(row, vectors.map((v) => v[c]));
        const products = A.rows.map((
          row,
        ) => [productOf(row, 0), productOf(row, 1) + flaw * draw(), 0]);
        return reconstruct(A, {
          positions: line(n),
          budget: 18,
          knownProducts: { vectors, products },
        });
      };
      const right = await run(0);
      assert.deepEqual(right.warnings, []);
      for (const flaw of [10 ** (-6 * next()), 1]) {
        const result = await run(flaw);
        assertAtMost(scores(result, A).error, 2 * scores(right, A).error);
        if (flaw === 1) assert.match(result.warnings.join(), /do not agree.* in column 1 /);
      }
    });
  },
);

Deno.test("a matrix with no decay gets an honest estimate, and a warning that names other calls", async () => {
  const A = counted(80, normal(4));
  const result = await reconstruct(A, { positions: line(80), budget: 20 });
  assertAtMost(Math.abs(Math.log(result.estimatedError / scores(result, A).error)), 0.4);
  assert.match(result.warnings.join(), /do not decay.*discover\(\).*approximate\(\)/);
});

Deno.test("every budget gives a finite matrix, and one of n reads it", async () => {
  for (const n of [1, 2, 6, 7, 13]) {
    for (let budget = Math.min(n, 5); budget <= n + 1; budget++) {
      for (const A of [decaying(n, n), counted(n, () => 0), counted(n, (i, j) => +(i === j))]) {
        const knownProducts = {
          vectors: range(n).map((i) => [+(i === 0)]),
          products: A.rows.map((row) => [row[0]]),
        };
        const result = await reconstruct(A, {
          positions: range(n).map((i) => [n === 6 ? 0 : i]),
          budget,
          knownProducts,
          softModes: +(budget > 6),
        });
        assert.ok(
          result.matrix.data.every(Number.isFinite) &&
            result.standardErrors.data.every(Number.isFinite),
        );
        assertAtMost(A.calls, Math.min(n, budget));
        if (budget >= n) assert.equal(scores(result, A).error, 0);
      }
    }
  }
});

Deno.test("the fixed probes are one round, and a run that is resumed asks nothing twice", async () => {
  const [A, folder] = [decaying(60, 5), await Deno.makeTempDir()];
  const options = { positions: line(60), budget: 20, softModes: 4, checkpoint: checkpoint(folder) };
  for (const fatal of [7, 18]) {
    const failing = {
      ...A,
      matvec: (x) => A.calls === fatal ? Promise.reject(new Error("lost")) : A.matvec(x),
    };
    await assert.rejects(reconstruct(failing, options), /lost/);
  }
  const resumed = await reconstruct(A, options);
  assert.equal(A.calls, 20);
  await Deno.remove(folder, { recursive: true });
  let [running, most] = [0, 0];
  const seen = [];
  const slow = async (x) => {
    most = Math.max(most, ++running);
    await new Promise((resolve) => setTimeout(resolve, 100));
    return running--, A.matvec(x);
  };
  const onProgress = ({ done, total }) => seen.push([done, total]);
  const whole = await reconstruct({ ...A, matvec: slow }, {
    ...options,
    checkpoint: undefined,
    concurrency: 99,
    onProgress,
  });
  assert.deepEqual([most, seen], [16, range(20).map((k) => [k + 1, 20])]);
  assert.deepEqual(resumed.matrix.data, whole.matrix.data);
});

Deno.test("bad input is refused before any product is paid for", async () => {
  const A = decaying(30, 6);
  const good = { positions: line(30), budget: 10 };
  for (
    const [change, cause] of [
      [{ positions: line(7) }, /row of coordinates for each of the 30 indices.* 7×1/],
      [{ positions: line(30).with(4, [NaN]) }, /positions must be finite, but row 4/],
      [{ positions: undefined }, /just one of positions, distance and graph/],
      [{ distance: () => 1 }, /just one of/],
      [
        { positions: undefined, distance: (i, j) => 1 / (j - i) },
        /finite.* from 0 to 0 is Infinity/,
      ],
      [{ positions: undefined, graph: patterns.diagonal(9) }, /graph must be 30×30/],
      [{ symmetric: false }, /needs a symmetric matrix/],
      [{ memoryLimit: 1000 }, /memoryLimit is/],
      [{ budget: 6, softModes: 2 }, /the least is 7/],
      [{ budget: undefined }, /budget/],
      [{ knownProducts: { vectors: line(29) } }, /columns of length 30/],
      [{ knownProducts: { vectors: line(30), products: line(3) } }, /must be 30×1/],
    ]
  ) await assert.rejects(reconstruct(A, { ...good, ...change }), cause);
  await assert.rejects(reconstruct({ ...A, symmetric: undefined }, good), /say so with/);
  assert.equal(A.calls, 0);
});

Deno.test("approximate points here for a full pattern, and says when another method stands in", async () => {
  const A = decaying(60, 7);
  await assert.rejects(
    approximate(A, patterns.banded(60, 119), { budget: 20 }),
    /use reconstruct\(\)/,
  );
  const result = await approximate(A, patterns.banded(60, 21), {
    budget: 15,
    method: "structured",
  });
  assert.match(
    result.warnings.join(),
    /too small for the method "structured".* was used in its place/,
  );
  const named = await approximate(A, patterns.banded(60, 3), { budget: 15, method: "structured" });
  assert.doesNotMatch(named.warnings.join(), /in its place/);
});
