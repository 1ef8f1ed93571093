// Us and our peers on the same inputs, one thread each: `deno task bench:peers [WORD…]`. A word
// keeps only the comparisons whose name holds it.

import assert from "node:assert/strict";
import ndarray from "ndarray";
import {
  degeneracy,
  gaussianSketch,
  Pattern,
  patterns,
  planApproximation,
  planRecovery,
  readMatrixMarket,
  readNpy,
  type RecoveryOptions,
  type Result,
  SparseMatrix,
  writeMatrixMarket,
  writeNpy,
} from "sparsepeel";
import { median } from "../lib/base/numeric/vectors.ts";
import { distance, norm } from "../lib/base/numeric/vectors.ts";
import { Random } from "../lib/base/numeric/random.ts";
import { references, SHARED } from "../tests/support/shared.ts";
import { findPython } from "../tools/programs.ts";
import { powerLaw } from "./power_law.ts";
import { printTable, timed } from "./table.ts";

const folder = await Deno.makeTempDir({ prefix: "sparsepeel-bench-" });
const rows: string[][] = [];
const notes: string[] = [];

class Missing extends Error {}

async function output(program: string, args: string[]): Promise<string> {
  const env = { OPENBLAS_NUM_THREADS: "1", OMP_NUM_THREADS: "1" };
  const { success, stdout, stderr } = await new Deno.Command(program, { args, env }).output();
  if (!success) throw new Error(new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout).trim();
}

/** The answer and the seconds of a Python peer. */
async function python(task: string): Promise<[Float64Array, number]> {
  const module = task === "coreness" ? "igraph" : "scipy";
  const program = findPython(module, "numpy");
  if (!program) {
    throw new Missing(`apt-get install python3-${module} python3-numpy libopenblas0-pthread`);
  }
  const seconds = Number(
    await output(program, [`${import.meta.dirname}/peers/peers.py`, task, folder]),
  );
  return [(await readNpy(`${folder}/answer.npy`)).data as Float64Array, seconds];
}

/** The last value and the median time of five runs, each on a fresh subject. */
async function typical<S, T>(
  fresh: () => S | Promise<S>,
  work: (subject: S) => T | Promise<T>,
): Promise<[T, number]> {
  const times: number[] = [];
  for (;;) {
    const subject = await fresh();
    const [value, seconds] = await timed(() => work(subject));
    if (times.push(seconds) === 5) return [value, median(times)];
  }
}

function report(work: string, peer: string, ours: number, theirs: number): void {
  const figures = [ours, theirs, theirs / ours].map((x) => x.toFixed(x < 0.1 ? 3 : x < 10 ? 2 : 0));
  rows.push([work, peer, ...figures]);
}

const assertSame = (ours: Float64Array, theirs: Float64Array): void =>
  assert.ok(distance(ours, theirs) <= 1e-7 * norm(theirs), "the answers differ");

/** An n×n pattern with just s entries in each row. The products of tall systems have outside mass. */
async function decoding(kind: string, n: number, s: number, q: number) {
  const random = new Random(1);
  const columns = new Int32Array(n * s);
  for (let i = 0; i < n; i++) {
    const first = Math.max(0, Math.min(n - s, i - (s >> 1)));
    columns.set(
      kind === "banded" ? Array.from({ length: s }, (_, k) => first + k) : [...random.sample(n, s)],
      i * s,
    );
  }
  const S = Pattern.fromCompressedRows([n, n], new Int32Array(n + 1).map((_, i) => i * s), columns);
  const fresh = async () => {
    // Square systems are those of recovery. The tall ones give standard errors too.
    const plan = q === s
      ? await planRecovery(S, {
        vectors: "gaussian",
        transpose: false,
        tolerance: 1e-6,
        check: false,
      })
      : await planApproximation(S, { method: "rows", budget: q, check: false });
    assert.equal(plan.rightQueries, q);
    return { plan, Z: plan.right };
  };
  const { Z } = await fresh();
  const Y = SparseMatrix.random(q === s ? S : S.union(patterns.random([n, n], n))).matmat(Z);
  const first = (workers: number) =>
    typical(
      fresh,
      async ({ plan }) => (await plan.decode(Y, undefined, { workers })).matrix.values,
    );
  return { S, Z, Y, fresh, first };
}

async function decode(kind: string, n: number, s: number, q: number): Promise<void> {
  const name = `Decode, ${kind} (${n / 1000}k, ${s}, ${q})`;
  const { S, Z, Y, fresh, first } = await decoding(kind, n, s, q);
  await writeNpy(`${folder}/Z.npy`, Z);
  await writeNpy(`${folder}/Y.npy`, Y);
  await writeNpy(`${folder}/index.npy`, ndarray(S.columnIndices, [n, s]));
  const [values, ours] = await first(1);
  for (const task of kind === "banded" ? ["batched", "lstsq"] : ["batched"]) {
    const [answer, theirs] = await python(task);
    assertSame(values, answer);
    report(name, `NumPy, ${task}`, ours, theirs);
  }
  const { plan } = await fresh();
  const decodeAgain = (): Promise<Result> => plan.decode(Y, undefined, { workers: 1 });
  for (let run = 0; run < 2; run++) await decodeAgain();
  const [again, reused] = await typical(() => plan, decodeAgain);
  assertSame(again.matrix.values, values);
  notes.push(
    `${name}: a reused plan takes ${reused.toFixed(3)} s, against ${ours.toFixed(3)} s at first.`,
  );
}

async function gaussians(): Promise<void> {
  const [{ data }, ours] = await typical(() => 0, () => gaussianSketch(2e7, 1));
  const [[, variance], theirs] = await python("gaussian");
  assert.ok(Math.abs(norm(data) ** 2 / data.length - variance) < 0.003);
  report("20 million Gaussian numbers", "NumPy", ours, theirs);
}

async function cores(): Promise<void> {
  const { rows, columns } = patterns.grid2d(1000).toCoordinates();
  const edges = new Int32Array(2 * rows.length).map((_, k) =>
    k % 2 ? 1e6 + columns[k >> 1] : rows[k >> 1]
  );
  await writeNpy(`${folder}/edges.npy`, ndarray(edges, [rows.length, 2]));
  const [d, ours] = await typical(() => patterns.grid2d(1000), degeneracy);
  const [[most], theirs] = await python("coreness");
  assert.equal(d, most);
  report("Degeneracy, 1000×1000 grid", "igraph", ours, theirs);
}

async function reading(): Promise<void> {
  await writeMatrixMarket(`${folder}/A.mtx`, SparseMatrix.random(patterns.random([1e6, 1e6], 5e6)));
  const [{ values }, ours] = await timed(() => readMatrixMarket(`${folder}/A.mtx`));
  const [answer, theirs] = await python("mmread");
  assert.equal(distance(values, answer), 0);
  report("Reading 5 million entries", "SciPy", ours, theirs);
}

/** ColPack's colours and seconds, on the side that takes fewer colours. */
async function colpack(S: Pattern): Promise<number[]> {
  const [source, program] = [`${import.meta.dirname}/peers/colpack.cpp`, `${folder}/colpack`];
  await Deno.stat(program)
    .catch(() => output("g++", ["-O2", "-fopenmp", source, "-lColPack", "-o", program]))
    .catch(() => {
      throw new Missing("apt-get install libcolpack-dev g++");
    });
  await writeMatrixMarket(`${folder}/S.mtx`, S);
  const both = (await output(program, [`${folder}/S.mtx`])).split("\n").at(-1)!.split(" ").map(
    Number,
  );
  return both[0] <= both[2] ? both.slice(0, 2) : both.slice(2);
}

/** The products of a plan, and the seconds that it takes to make it, decode once and check. */
async function planAndDecode(S: Pattern, options: RecoveryOptions = {}): Promise<number[]> {
  const A = SparseMatrix.random(S, { symmetric: options.symmetric });
  // A pattern remembers its transpose and its colourings, so each run takes a new one.
  const fresh = (): Pattern => Pattern.fromCompressedRows(S.shape, S.rowStarts, S.columnIndices);
  const { right, left, check, queries } = await planRecovery(fresh(), options);
  const [AZ, AtW, checkProducts] = [A.matmat(right), A.rmatmat(left), A.matmat(check)];
  const [{ matrix }, seconds] = await typical(
    fresh,
    async (copy) =>
      await (await planRecovery(copy, options)).decode(AZ, AtW, { checkProducts, workers: 1 }),
  );
  assertSame(matrix.values, A.values);
  return [queries, seconds];
}

async function besideColpack(name: string, S: Pattern, options?: RecoveryOptions): Promise<void> {
  const [[colors, theirs], [products, ours]] = [await colpack(S), await planAndDecode(S, options)];
  report(`${name}: ${products} products`, `ColPack: ${colors}`, ours, theirs);
}

async function low(): Promise<void> {
  for (const { name } of references("linear-programs")) {
    const { pattern } = await readMatrixMarket(`${SHARED}linear-programs/${name}.mtx.gz`);
    await besideColpack(`Low effort, ${name}`, pattern, { effort: "low" });
  }
  await besideColpack("Low effort, power law", powerLaw(1e6), { effort: "low" });
}

async function symmetricGrid(): Promise<void> {
  const grid = patterns.grid2d(1000);
  const shuffled = grid.permute(new Random(1).permutation(1e6));
  for (
    const [name, S] of Object.entries({ "Symmetric grid": grid, "The same, shuffled": shuffled })
  ) {
    const [[plain, theirs], [products, ours]] = [
      await planAndDecode(S),
      await planAndDecode(S, { symmetric: true }),
    ];
    report(`${name}: ${products} products`, `Without symmetry: ${plain}`, ours, theirs);
  }
}

async function workers(): Promise<void> {
  const { first } = await decoding("banded", 100_000, 21, 205);
  const [[alone, one], [shared, two]] = [await first(1), await first(2)];
  assert.equal(distance(alone, shared), 0);
  report("Two workers (100k, 21, 205)", "one worker", two, one);
}

const COMPARISONS: Record<string, () => Promise<void>> = {
  "decode-square": () => decode("banded", 200_000, 5, 5),
  "decode-tall": () => decode("banded", 100_000, 5, 75),
  "decode-wide": () => decode("banded", 20_000, 21, 205),
  "decode-random": () => decode("random", 100_000, 10, 120),
  gaussians,
  cores,
  reading,
  grid: () => besideColpack("1000×1000 grid", patterns.grid2d(1000)),
  symmetric: symmetricGrid,
  low,
  workers,
};

try {
  for (const [name, compare] of Object.entries(COMPARISONS)) {
    if (Deno.args.length > 0 && !Deno.args.some((word) => name.includes(word))) continue;
    await compare().catch((error) => {
      if (!(error instanceof Missing)) throw error;
      notes.push(`Skipped ${name}: its peer is missing. On Debian, \`${error.message}\`.`);
    });
  }
} finally {
  await Deno.remove(folder, { recursive: true });
}
printTable("Against peers", ["Work", "Peer", "We (s)", "Peer (s)", "Times faster"], rows);
console.log(`\n${notes.map((note) => `- ${note}`).join("\n")}`);
