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
  type Result,
  SparseMatrix,
  writeMatrixMarket,
  writeNpy,
} from "sparsepeel";
import { distance, norm } from "../lib/numeric/norm.ts";
import { Random } from "../lib/numeric/random.ts";
import { findPython } from "../tools/programs.ts";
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

/** The last value and the least time of five runs, each on a fresh subject. */
async function best<S, T>(
  fresh: () => S | Promise<S>,
  work: (subject: S) => T | Promise<T>,
): Promise<[T, number]> {
  let result: [T, number] | undefined;
  for (let run = 0; run < 5; run++) {
    const subject = await fresh();
    const [value, seconds] = await timed(() => work(subject));
    result = [value, Math.min(seconds, result?.[1] ?? Infinity)];
  }
  return result!;
}

function report(work: string, peer: string, ours: number, theirs: number, target: number): void {
  const times = (ratio: number): string =>
    target >= 1 ? `${ratio.toFixed(2)}× faster` : `${(1 / ratio).toFixed(1)}× its time`;
  const ratio = theirs / ours;
  rows.push([
    work,
    peer,
    ours.toFixed(3),
    theirs.toFixed(3),
    times(ratio),
    times(target),
    ratio >= target ? "met" : "MISSED",
  ]);
}

const assertSame = (ours: Float64Array, theirs: Float64Array): void =>
  assert.ok(distance(ours, theirs) <= 1e-7 * norm(theirs), "the answers differ");

/** An n×n pattern with just s entries in each row, and products with outside mass in them. */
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
  const Y = SparseMatrix.random(S.union(patterns.random([n, n], n))).matmat(Z);
  const first = (workers: number) =>
    best(fresh, async ({ plan }) => (await plan.decode(Y, undefined, { workers })).matrix.values);
  return { S, Z, Y, fresh, first };
}

async function decode(kind: string, n: number, s: number, q: number): Promise<void> {
  const name = `Decode, ${kind} (${n / 1000}k, ${s}, ${q})`;
  const { S, Z, Y, fresh, first } = await decoding(kind, n, s, q);
  await writeNpy(`${folder}/Z.npy`, Z);
  await writeNpy(`${folder}/Y.npy`, Y);
  await writeNpy(`${folder}/index.npy`, ndarray(S.columnIndices, [n, s]));
  const [values, ours] = await first(1);
  for (
    const [task, target] of kind === "banded"
      ? [["batched", 2], ["lstsq", 10]] as const
      : [["batched", 1.5]] as const
  ) {
    const [answer, theirs] = await python(task);
    assertSame(values, answer);
    report(name, `NumPy, ${task}`, ours, theirs, target);
  }
  const { plan } = await fresh();
  const decodeAgain = (): Promise<Result> => plan.decode(Y, undefined, { workers: 1 });
  for (let run = 0; run < 2; run++) await decodeAgain();
  const [again, reused] = await best(() => plan, decodeAgain);
  assertSame(again.matrix.values, values);
  notes.push(
    `${name}: a reused plan takes ${reused.toFixed(3)} s, against ${ours.toFixed(3)} s at first.`,
  );
}

async function gaussians(): Promise<void> {
  const [{ data }, ours] = await best(() => 0, () => gaussianSketch(2e7, 1));
  const [[, variance], theirs] = await python("gaussian");
  assert.ok(Math.abs(norm(data) ** 2 / data.length - variance) < 0.003);
  report("20 million Gaussian numbers", "NumPy", ours, theirs, 1);
}

async function cores(): Promise<void> {
  const { rows, columns } = patterns.grid2d(1000).toCoordinates();
  const edges = new Int32Array(2 * rows.length).map((_, k) =>
    k % 2 ? 1e6 + columns[k >> 1] : rows[k >> 1]
  );
  await writeNpy(`${folder}/edges.npy`, ndarray(edges, [rows.length, 2]));
  const [d, ours] = await best(() => patterns.grid2d(1000), degeneracy);
  const [[most], theirs] = await python("coreness");
  assert.equal(d, most);
  report("Degeneracy, 1000×1000 grid", "igraph", ours, theirs, 1.5);
}

async function reading(): Promise<void> {
  await writeMatrixMarket(`${folder}/A.mtx`, SparseMatrix.random(patterns.random([1e6, 1e6], 5e6)));
  const [{ values }, ours] = await timed(() => readMatrixMarket(`${folder}/A.mtx`));
  const [answer, theirs] = await python("mmread");
  assert.equal(distance(values, answer), 0);
  report("Reading 5 million entries", "SciPy", ours, theirs, 3);
}

async function grid(): Promise<void> {
  await output("g++", [
    "-O2",
    "-fopenmp",
    `${import.meta.dirname}/peers/colpack.cpp`,
    "-lColPack",
    "-o",
    `${folder}/colpack`,
  ]).catch(() => {
    throw new Missing("apt-get install libcolpack-dev g++");
  });
  const A = SparseMatrix.random(patterns.grid2d(1000));
  await writeMatrixMarket(`${folder}/S.mtx`, A.pattern);
  const [colors, theirs] = (await output(`${folder}/colpack`, [`${folder}/S.mtx`])).split("\n").at(
    -1,
  )!.split(" ").map(Number);
  const [plan, planning] = await best(() => patterns.grid2d(1000), (S) => planRecovery(S));
  const Y = A.matmat(plan.right);
  const [{ matrix }, decoding] = await timed(() => plan.decode(Y, undefined, { workers: 1 }));
  assertSame(matrix.values, A.values);
  const ours = planning + decoding;
  report("Plan and decode, 1000×1000 grid", "ColPack", ours, theirs, 1 / 25);
  const even = (ours - theirs) / (colors - plan.queries);
  notes.push(
    `The grid takes ${plan.queries} products to ColPack's ${colors}. Without the check, we finish ` +
      `sooner once a product takes ${even.toFixed(2)} s.`,
  );
}

async function workers(): Promise<void> {
  const { first } = await decoding("banded", 100_000, 21, 205);
  const [[alone, one], [shared, two]] = [await first(1), await first(2)];
  assert.equal(distance(alone, shared), 0);
  report("Two workers (100k, 21, 205)", "one worker", two, one, 1.6);
}

const COMPARISONS: Record<string, () => Promise<void>> = {
  "decode-square": () => decode("banded", 200_000, 5, 5),
  "decode-tall": () => decode("banded", 100_000, 5, 75),
  "decode-wide": () => decode("banded", 20_000, 21, 205),
  "decode-random": () => decode("random", 100_000, 10, 120),
  gaussians,
  cores,
  reading,
  grid,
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
printTable("Against peers", ["Work", "Peer", "We (s)", "Peer (s)", "Ratio", "Target", ""], rows);
console.log(`\n${notes.map((note) => `- ${note}`).join("\n")}`);
