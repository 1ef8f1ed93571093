import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import {
  approximate,
  checkpoint,
  discover,
  fit,
  jacobian,
  patterns,
  planRecovery,
  reconstruct,
  recover,
  SparseMatrix,
  sparsity,
  trackJacobian,
  writeMatrixMarket,
} from "sparsepeel";
import { cli, inFolder, ROOT } from "../support/files.ts";
import { counted, rejection, uniform } from "../support/oracle.ts";

const text = (file) => readFileSync(ROOT + file, "utf8");
const CODES = /type DiagnosticCode =[^;]*/.exec(text("lib/base/diagnostics.ts"))[0]
  .match(/(?<=")[a-z-]+(?=")/g);

const n = 40;
const [diagonal, band] = [patterns.diagonal(n), patterns.banded(n, 3)];
const [sparse, dense] = [band, patterns.blockDiagonal([n])].map((S) => SparseMatrix.random(S));
const vector = (value, length = n) => Float64Array.from({ length }, (_, i) => value(i));
const x = vector((i) => 1 + i / n);
const each = (g) => (u) => u.map(g);
const carried = async (promise) => (await rejection(promise)).result;
const differenced = async (g, at, options, more) =>
  await recover(await jacobian(each(g), at, options), diagonal, more);
const tracked = (g, options) => trackJacobian(each(g), { pattern: diagonal, ...options }).at(x);
const noisy = (next = uniform(1)) => (u) => Math.sin(u) + 1e-3 * next();

/** For each code, a call that gives it, and whether that call is still accurate. */
const CASES = {
  amplified: [false, () => {
    const A = SparseMatrix.random(patterns.grid2d(40));
    return recover(A, A.pattern, { method: "paper" });
  }],
  branches: [false, () => {
    const together = (u) => [u.filter((uj) => uj > 0.1).length > 1 ? 1 : 0];
    return sparsity(together, new Float64Array(500), { seed: 1 });
  }],
  "check-failed": [false, () => carried(recover(sparse, diagonal))],
  checkpoint: [true, async (folder) => {
    await recover(sparse, band, { checkpoint: checkpoint(folder) });
    return await recover(sparse, band, { checkpoint: checkpoint(folder) });
  }],
  domain: [true, () => sparsity(each((u) => Math.sqrt(1 - u)), vector(() => 0.99))],
  "entries-added": [true, () => tracked((ui, i, u) => ui ** 2 + (i === 7 ? u[20] : 0))],
  kink: [true, () => differenced((u, i) => Math.abs(u - x[i]), x)],
  "large-error": [true, () => {
    const A = SparseMatrix.random(dense.pattern, { symmetric: true });
    return reconstruct(A, { budget: 10, graph: band, symmetric: true });
  }],
  "long-step": [true, () => differenced(Math.sin, vector(() => 1e-12), {}, { check: false })],
  "loose-tolerance": [
    true,
    () => recover(counted(sparse, { matvec: (v) => Float32Array.from(sparse.matvec(v)) }), band),
  ],
  "no-proof": [true, () => approximate(sparse, diagonal, { method: "probing", budget: 8 })],
  "no-value": [false, async () => {
    const tracker = trackJacobian(each(Math.log));
    await tracker.at(x);
    return await tracker.at(vector(() => -1));
  }],
  noise: [false, () => tracked(noisy(), { tolerance: 1e-5 })],
  "not-converged": [false, () => approximate(dense, diagonal, { tolerance: 1e-6, maxQueries: 20 })],
  "not-finite": [
    true,
    () => sparsity((u) => u.map((ui, i) => i === 3 && ui !== x[3] ? NaN : ui), x),
  ],
  "one-sided": [true, () => differenced(Math.sin, vector((i) => i % 2))],
  "other-method": [true, () => {
    return approximate(dense, patterns.banded(n, 21), {
      method: "structured",
      budget: 15,
      symmetric: true,
      check: false,
    });
  }],
  "other-steps": [true, () => differenced(Math.log, vector(() => 1e-6))],
  "outside-pattern": [
    false,
    () => tracked((ui, i, u) => ui ** 2 + (u[i + 1] ?? 0), { mend: false }),
  ],
  overflow: [false, async () => {
    const plan = await planRecovery(band, { vectors: "gaussian", check: false, transpose: false });
    const huge = sparse.matmat(plan.right);
    huge.data.forEach((y, k) => huge.data[k] = 1.7e308 * Math.sign(y));
    return await plan.decode(huge);
  }],
  precision: [true, () => tracked(noisy())],
  "random-outputs": [true, () => sparsity(each(noisy()), x)],
  rough: [false, () => tracked((u) => 1e18 + u)],
  "rounding-floor": [true, () => {
    const next = uniform(1);
    return sparsity(each((u) => u * (1 + 1e-15 * next())), vector(() => 1, 300));
  }],
  "slow-search": [true, () => trackJacobian({ jvp: (_, v) => dense.matvec(v) }).at(x)],
  undefined: [false, () => tracked((u, i) => i === 3 && u !== x[3] ? NaN : u)],
  underdetermined: [
    false,
    () =>
      fit(
        sparse,
        [...Array(n).keys()].map((k) => SparseMatrix.fromFunction(diagonal, (i) => +(i === k))),
        { budget: 1 },
      ),
  ],
  unfinished: [false, () => carried(discover(dense))],
  unverified: [
    false,
    () => approximate(dense, diagonal, { method: "probing", budget: 8, check: false }),
  ],
  "vjp-undefined": [true, () => {
    const A = SparseMatrix.random(patterns.arrowhead(n));
    const vjp = (_, w) => A.rmatvec(w).with(5, NaN);
    return trackJacobian({ jvp: (_, v) => A.matvec(v), vjp }, { pattern: A.pattern }).at(x);
  }],
  "within-error-bars": [true, () => {
    const unit = (i) => 10 ** (i % 7 - 3);
    const S = patterns.banded(300, 41);
    const A = SparseMatrix.fromFunction(S, (i, j) => unit(i) * unit(j) * 0.7 ** Math.abs(i - j));
    return approximate(A, patterns.diagonal(300), { method: "probing", budget: 8 });
  }],
  "wrong-known": [
    true,
    () =>
      recover(sparse, band, { known: SparseMatrix.fromFunction(diagonal, () => 9), mend: true }),
  ],
};

for (const [code, [accurate, call]] of Object.entries(CASES)) {
  Deno.test(
    `the warning ${code} comes with its code and its verdict`,
    inFolder(async (folder) => {
      const { diagnostics, warnings, ...result } = await call(folder);
      assert.ok(diagnostics.some((each) => each.code === code), JSON.stringify(diagnostics));
      assert.equal(result.accurate, accurate);
      assert.deepEqual(warnings, diagnostics.map(({ message }) => message));
      for (const { code } of diagnostics) assert.ok(CODES.includes(code));
    }),
  );
}

Deno.test("a diagnostic names its rows, and has none where they do not apply", async () => {
  assert.deepEqual((await CASES.undefined[1]()).diagnostics[0].rows, [3]);
  assert.ok(!("rows" in (await CASES["loose-tolerance"][1]()).diagnostics[0]));
});

Deno.test(
  "the command line shows the codes",
  inFolder(async (folder) => {
    await writeMatrixMarket(`${folder}/S.mtx`, band);
    assert.match((await cli("recover", `${folder}/S.mtx`)).err, /^warning: .* \[random-values\]$/m);
    const report = JSON.parse((await cli("recover", `${folder}/S.mtx`, "--json")).out);
    assert.deepEqual([report.totalQueries, report.accurate, report.diagnostics[0].code], [
      4,
      true,
      "random-values",
    ]);
  }),
);

Deno.test("every code is provoked by a test, and has its row on the page on trouble", () => {
  const python = readdirSync(`${ROOT}python/tests`).filter((name) => name.endsWith(".py")).flatMap((
    name,
  ) => text(`python/tests/${name}`).match(/(?<=\.code == ")[a-z-]+/g) ?? []);
  assert.deepEqual(
    [...new Set([...Object.keys(CASES), "random-values", ...python])].sort(),
    CODES.toSorted(),
  );
  const rows = text("docs/troubleshooting.md").match(/(?<=^\| `)[a-z-]+(?=`)/gm);
  assert.deepEqual([...new Set(rows)].sort(), CODES.toSorted());
});
