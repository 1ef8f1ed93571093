import assert from "node:assert/strict";
import { cpSync, existsSync } from "node:fs";
import {
  checkpoint,
  decodeFolder,
  loadPlan,
  patterns,
  planApproximation,
  planRecovery,
  readMatrixMarket,
  readNpy,
  recover,
  savePlan,
  SparseMatrix,
  writeNpy,
} from "sparsepeel";
import { cli, inFolder, namesIn, ROOT, run } from "../support/files.ts";
import { assertAtMost, counted, relativeError } from "../support/oracle.ts";

const S = patterns.diagonal(8).kron(patterns.arrowhead(12)).union(patterns.arrowhead(96));
const ON = SparseMatrix.random(S, { symmetric: true });
const FULL = SparseMatrix.random(patterns.blockDiagonal([96]), { symmetric: true });

async function answer(folder, A, into = folder) {
  await writeNpy(`${into}/right-products.npy`, A.matmat(await readNpy(`${folder}/right.npy`)));
  await writeNpy(`${into}/left-products.npy`, A.rmatmat(await readNpy(`${folder}/left.npy`)));
}

async function answered(folder, plan, A) {
  await savePlan(folder, plan);
  await answer(folder, A);
  return folder;
}

Deno.test(
  "every kind of plan decodes from its folder as it runs in memory",
  inFolder(async (folder) => {
    const recoveries = [
      {},
      { vectors: "gaussian" },
      { symmetric: true },
      { method: "coloring" },
      {
        method: "paper",
      },
      { check: false },
      { accuracy: "entries" },
      { method: "star", symmetric: true },
      { method: "acyclic", symmetric: true },
      { transpose: "only" },
      {
        symmetric: true,
        like: SparseMatrix.fromFunction(S, (i, j) => i === 40 || j === 40 ? 1e-13 : 1),
      },
    ];
    const approximations = [
      {},
      { budget: 20 },
      { budget: 20, symmetric: true },
      { budget: 9, method: "joint" },
      { method: "coloring", budget: 200 },
      { method: "paper", budget: 100 },
    ];
    const plans = [
      ...recoveries.map((options) => planRecovery(S, options)),
      ...approximations.map((options) => planApproximation(S, options)),
      planRecovery(patterns.random([96, 96], 0)),
    ];
    for (const [k, plan] of (await Promise.all(plans)).entries()) {
      const A = plan.task === "recovery" ? ON.restrict(plan.pattern) : FULL;
      const path = await answered(`${folder}/deep/${k}`, plan, A);
      const facts = (
        { plan: _, matrix, standardErrors, ...rest },
      ) => [matrix.values, standardErrors?.values, rest];
      const wanted = facts(await plan.run(A));
      assert.deepEqual(facts(await decodeFolder(path)), wanted);
      assert.deepEqual(facts(await (await loadPlan(path)).run(A)), wanted);
    }
  }),
);

for (const version of [1, 2, 3]) {
  Deno.test(`plans of format version ${version} still decode`, async () => {
    const fixtures = `${ROOT}tests/fixtures/plan-v${version}`;
    const names = namesIn(fixtures).filter((name) => !name.includes("."));
    assert.equal(names.length, [5, 7, 1][version - 1]);
    for (const name of names) {
      const own = `${fixtures}/${name}/A.mtx`;
      const wanted = await readMatrixMarket(existsSync(own) ? own : `${fixtures}/A.mtx`);
      assertAtMost(
        relativeError((await decodeFolder(`${fixtures}/${name}`)).matrix, wanted),
        1e-9,
        name,
      );
    }
  });
}

Deno.test(
  "swapped files are named, also where their shapes agree",
  inFolder(async (folder) => {
    const twins = planRecovery(patterns.randomDegenerate([50, 50], 4, { seed: 2 }));
    const plans = [await planRecovery(patterns.arrowhead(50)), await twins];
    assert.equal(plans[1].rightQueries + plans[1].checkQueries, plans[1].leftQueries);
    for (const [k, plan] of plans.entries()) {
      const path = await answered(`${folder}/${k}`, plan, SparseMatrix.random(plan.pattern));
      const [right, left, spare] = ["right-products", "left-products", "spare"].map((name) =>
        `${path}/${name}.npy`
      );
      for (const [from, to] of [[right, spare], [left, right], [spare, left]]) {
        await Deno.rename(from, to);
      }
      await assert.rejects(decodeFolder(path), /swapped/);
    }
  }),
);

Deno.test(
  "products from another plan are refused",
  inFolder(async (folder) => {
    for (
      const [k, [make, A]] of [
        [(seed) => planRecovery(S, { seed }), ON],
        [(seed) => planApproximation(S, { seed }), FULL],
        [(seed) => planApproximation(patterns.banded(96, 3), { seed }), FULL],
      ].entries()
    ) {
      await savePlan(`${folder}/${k}`, await make(1));
      await savePlan(`${folder}/other${k}`, await make(2));
      await answer(`${folder}/other${k}`, A, `${folder}/${k}`);
      await assert.rejects(decodeFolder(`${folder}/${k}`), /another plan/);
    }
  }),
);

Deno.test(
  "a damaged folder is refused with the cause, and left as it is",
  inFolder(async (folder) => {
    const good = await answered(`${folder}/good`, await planRecovery(S), ON);
    const edit = (from, to) => (path) =>
      Deno.writeTextFile(path, Deno.readTextFileSync(path).replace(from, to));
    const change = (work) => async (path) => writeNpy(path, work(await readNpy(path)));
    for (
      const [k, [name, damage, message]] of [
        [
          "right-products.npy",
          (path) => Deno.truncate(path, 500),
          /right-products.npy: it is truncated/,
        ],
        ["structure.npy", (path) => Deno.truncate(path, 20), /structure.npy: it is truncated/],
        ["plan.json", (path) => Deno.truncate(path, 90), /plan.json: .*truncated/],
        ["plan.json", edit('"version": 2', '"version": 4'), /format version 4 is unknown/],
        ["plan.json", edit('"symmetric": false', '"symmetric": true'), /has been changed/],
        ["right.npy", change((Q) => (Q.set(3, 0, 7), Q)), /right.npy: it is not the file/],
        ["right-products.npy", change((Y) => Y.transpose(1, 0)), /transposed/],
        ["left-products.npy", change((Y) => (Y.set(3, 0, NaN), Y)), /query 0 holds NaN at index 3/],
        ["left-products.npy", Deno.remove, /missing: left-products.npy/],
        [
          "right-products.0-1.npy",
          (path) => writeNpy(path, FULL.toDense().lo(0, 95)),
          /different products with query 0/,
        ],
        [
          "right-products.70-71.npy",
          (path) => writeNpy(path, FULL.toDense().lo(0, 95)),
          /range 70-71 is not within/,
        ],
      ].entries()
    ) {
      const path = `${folder}/${k}`;
      cpSync(good, path, { recursive: true });
      await damage(`${path}/${name}`);
      const before = namesIn(path);
      const { code, err } = await cli("decode", path, "--out", `${path}/B.mtx`);
      assert.match(err, message);
      assert.deepEqual([code, namesIn(path)], [1, before]);
    }
    assert.match((await cli("plan", "modular:3", "--out", good)).err, /folder is occupied/);
    assert.match(
      (await cli("decode", good, "--out", `${good}/right.npy`)).err,
      /overwrite an input/,
    );
    await assert.rejects(
      recover(ON, S, { seed: 9, checkpoint: checkpoint(good) }),
      /occupied by another plan/,
    );
  }),
);

Deno.test(
  "a run that is killed half-way resumes to the same result",
  inFolder(async (folder) => {
    await Deno.writeTextFile(
      `${folder}/job.ts`,
      `
    import { approximate, checkpoint, patterns, SparseMatrix } from ${
        JSON.stringify(`${ROOT}mod.ts`)
      };
    const A = SparseMatrix.random(patterns.banded(200, 9));
    let calls = 0;
    const matvec = (x) => (++calls > 20 && Deno.kill(Deno.pid, "SIGKILL"), A.matvec(x));
    await approximate({ shape: A.shape, matvec }, patterns.banded(200, 3), { checkpoint: checkpoint(Deno.args[0]) });`,
    );
    const kept = `${folder}/kept`;
    assert.equal((await run(Deno.execPath(), ["run", "-qA", `${folder}/job.ts`, kept])).code, 137);
    await assert.rejects(decodeFolder(kept), /missing: right-products.20-48.npy/);

    const matrix = SparseMatrix.random(patterns.banded(200, 9));
    const plan = await planApproximation(patterns.banded(200, 3), { transpose: false });
    const A = counted(matrix);
    const resumed = await plan.run(A, { checkpoint: checkpoint(kept), concurrency: 3 });
    assert.deepEqual([A.products, resumed.warnings], [48 - 20, []]);
    assert.deepEqual(resumed.matrix.values, (await plan.run(matrix)).matrix.values);
    assert.deepEqual((await decodeFolder(kept)).matrix.values, resumed.matrix.values);
    assert.match(
      (await plan.run(A, { checkpoint: checkpoint(kept) })).warnings[0],
      /was not called/,
    );
    assert.equal(A.products, 48 - 20);
  }),
);
