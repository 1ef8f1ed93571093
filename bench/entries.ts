// Error bars, and the errors of single entries: `deno task bench:entries [bars|peers] [NAME]`.

import { approximate, inverse, SparseMatrix } from "sparsepeel";
import { median } from "../lib/base/numeric/vectors.ts";
import { Random } from "../lib/base/numeric/random.ts";
import { gaussians } from "../lib/base/numeric/gaussian.ts";
import { Envelope } from "../lib/base/numeric/envelope.ts";
import {
  barsAgainstErrors,
  type Case,
  GENERAL,
  type InverseCase,
  relativeErrors,
  SYMMETRIC,
  VARIANCES,
  WIDE_GRAPHS,
} from "../tests/support/structured.ts";
import { printTable } from "./table.ts";

const SEEDS = Array.from({ length: 10 }, (_, seed) => seed);
/** Errors below this are rounding, which the error bars do not model. */
const ROUNDING = 1e-12;
const mean = (numbers: number[]): number => numbers.reduce((a, b) => a + b, 0) / numbers.length;
const rms = (numbers: number[]): number => Math.sqrt(mean(numbers.map((x) => x * x)));

async function barsRow(
  name: string,
  { A, pattern, graph, wanted }: Case,
  budget: number,
): Promise<string[]> {
  const row = [name, String(budget)];
  for (const accuracy of ["matrix", "entries"] as const) {
    const runs = [];
    for (const seed of SEEDS) {
      runs.push(
        barsAgainstErrors(
          await approximate(A, pattern, { method: "structured", graph, budget, accuracy, seed }),
          wanted,
        ),
      );
    }
    const telling = runs.filter(({ error }) => error > ROUNDING);
    row.push(median(runs.map(({ error }) => error)).toExponential(1));
    if (telling.length === 0) {
      row.push("", "", "");
      continue;
    }
    row.push(
      mean(telling.map(({ covered }) => covered)).toFixed(2),
      (rms(telling.map(({ length, error }) => length * error)) /
        rms(telling.map(({ error }) => error))).toFixed(1),
      String(telling.filter(({ estimate }) => !(estimate > 1 / 3 && estimate < 3)).length),
    );
  }
  return row;
}

/**
 * The simple Rao–Blackwellised estimate of Sidén, Lindgren, Bolin and Villani (2018). A sample x of
 * N(0, M⁻¹) takes one solve and a root of M, and then Var xᵢ = 1/Mᵢᵢ + E (xᵢ − (Mx)ᵢ/Mᵢᵢ)².
 */
function raoBlackwellised(
  { M, A, pattern }: InverseCase,
): (samples: number, seed: number) => Promise<SparseMatrix> {
  const [n] = M.shape;
  const root = new Envelope(Int32Array.from({ length: n }, (_, i) => M.pattern.row(i)[0]));
  const { firsts, offsets, values } = root;
  for (let i = 0; i < n; i++) {
    for (let j = firsts[i]; j <= i; j++) values[offsets[i] + j] = M.get(i, j);
  }
  root.factor();
  return async (samples, seed) => {
    const variances = new Float64Array(n).map((_, i) => 1 / M.get(i, i));
    for (let k = 0, random = new Random(seed); k < samples; k++) {
      const z = gaussians(n, random.below(2 ** 30));
      const b = z.map((_, i) => {
        let sum = 0;
        for (let j = firsts[i]; j <= i; j++) sum += values[offsets[i] + j] * z[j];
        return sum;
      });
      const x = await A.matvec!(b.slice()) as Float64Array;
      b.forEach((bi, i) => variances[i] += (x[i] - bi / M.get(i, i)) ** 2 / samples);
    }
    return new SparseMatrix(pattern, variances);
  };
}

async function peerRows(name: string, problem: InverseCase): Promise<(string | number)[][]> {
  const { A, M, pattern, wanted } = problem;
  const [known, sampled] = [inverse(M), raoBlackwellised(problem)];
  const ours =
    (operator: typeof A, options: object) => async (seed: number): Promise<SparseMatrix> =>
      (await approximate(operator, pattern, { budget: 100, seed, ...options })).matrix;
  // The same solves, with the graph and the scaling that `inverse(M)` offers.
  const withM = { ...known, matvec: A.matvec };
  const methods: [string, string, (seed: number) => Promise<SparseMatrix>][] = [
    ["XDiag", "solves", ours(A, { method: "xdiag" })],
    ["Ours, by default", "solves", ours(A, { method: "structured" })],
    ['Ours, "entries"', "solves", ours(A, { accuracy: "entries" })],
    ["Probing", "solves, graph of M", ours(withM, { method: "probing" })],
    ['Ours, "entries"', "solves, graph of M", ours(A, { accuracy: "entries", graph: M })],
    ['Ours, "entries"', "solves, M", ours(withM, { accuracy: "entries" })],
    ["Rao–Blackwellised", "solves, M, a root of M", (seed) => sampled(100, seed)],
  ];
  const rows = [];
  for (const [method, access, run] of methods) {
    const runs: number[][] = [];
    for (const seed of SEEDS) {
      const matrix = await run(seed);
      const errors = relativeErrors(matrix, wanted);
      runs.push([
        median(errors),
        errors.at(-1)!,
        matrix.values.filter((value) => value < 0).length,
      ]);
    }
    const [usual, worst, negative] = [0, 1, 2].map((k) => median(runs.map((each) => each[k])));
    rows.push([name, method, access, usual.toPrecision(2), Number(worst.toPrecision(2)), negative]);
  }
  return rows;
}

const [part, filter = ""] = Deno.args;
const chosen = <T>(all: Record<string, T>): [string, T][] =>
  Object.entries(all).filter(([name]) => name.match(filter));
if (part !== "peers") {
  const rows = [];
  for (
    const [name, make] of chosen<() => Case | Promise<Case>>({
      ...SYMMETRIC,
      ...GENERAL,
      ...VARIANCES,
      ...WIDE_GRAPHS,
    })
  ) {
    const problem = await make();
    for (const budget of [30, 100]) rows.push(await barsRow(name, problem, budget));
  }
  const figures = ["Error", "Covered", "Bars / errors", "Off by 3×"];
  printTable('Error bars, by default and with "entries"', [
    "Problem",
    "Budget",
    ...figures,
    ...figures,
  ], rows);
}
if (part !== "bars") {
  const rows = [];
  for (const [name, make] of chosen(VARIANCES)) rows.push(...await peerRows(name, await make()));
  printTable("Single entries, from 100 solves", [
    "Problem",
    "Method",
    "Access",
    "Median",
    "Worst",
    "Negative",
  ], rows);
}
