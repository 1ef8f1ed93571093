// Round trips with real NumPy and SciPy.

import assert from "node:assert/strict";
import { patterns, readNpy, SparseMatrix, writeMatrixMarket } from "sparsepeel";
import { findPython } from "../../tools/programs.ts";
import { cli, inFolder, namesIn, ROOT, run } from "../support/files.ts";
import { assertAtMost } from "../support/oracle.ts";
import { hasShared, SHARED } from "../support/shared.ts";
import { slowTest } from "../support/slow.ts";

const PYTHON = findPython("scipy");
const RAJAT = `${SHARED}matrices/rajat19.mtx`;
const needsBoth = { ignore: !PYTHON || !hasShared };

async function python(code, ...args) {
  const { code: status, out, err } = await run(PYTHON, [
    "-c",
    `import sys, numpy as np, scipy.io\n${code}`,
    ...args,
  ]);
  assert.equal(status, 0, err);
  return out;
}

/** Decodes, and lets SciPy read the result and compare it. */
async function decodedError(folder, original) {
  const { code, err } = await cli("decode", folder, "--out", `${folder}/B.mtx`);
  assert.equal(code, 0, err);
  return Number(
    await python(
      "A, B = (scipy.io.mmread(p).toarray() for p in sys.argv[1:])\nprint(np.linalg.norm(A - B) / np.linalg.norm(A))",
      original,
      `${folder}/B.mtx`,
    ),
  );
}

const answerWhole = (matrix, folder, dtype) =>
  python(
    `A, folder, dtype = scipy.io.mmread(sys.argv[1]), sys.argv[2], sys.argv[3]
np.save(folder + "/right-products.npy", (A @ np.load(folder + "/right.npy")).astype(dtype))
np.save(folder + "/left-products.npy", np.asfortranarray((A.T @ np.load(folder + "/left.npy")).astype(dtype)))`,
    matrix,
    folder,
    dtype,
  );

slowTest(
  "rajat19 makes the round trip whole, in double and single precision",
  needsBoth,
  inFolder(async (folder) => {
    for (
      const [k, [flags, dtype, accuracy]] of [
        [[], "<f8", 1e-9],
        [["--noise", 1.2e-7], ">f4", 1e-5],
        [["--epsilon", 0.5], "<f8", 1e-9],
      ].entries()
    ) {
      assert.equal((await cli("plan", RAJAT, "--out", `${folder}/${k}`, ...flags)).code, 0);
      await answerWhole(RAJAT, `${folder}/${k}`, dtype);
      assertAtMost(await decodedError(`${folder}/${k}`, RAJAT), accuracy);
    }
  }),
);

slowTest(
  "rajat19 makes it in parts, from parallel jobs of the Slurm example",
  needsBoth,
  inFolder(async (folder) => {
    const { rightQueries, checkQueries } = JSON.parse(
      (await cli("plan", RAJAT, "--out", folder, "--json")).out,
    );
    const job = async (id) => {
      const env = { PYTHON, SLURM_ARRAY_TASK_ID: String(id) };
      const { code, err } = await run("bash", ["job_array.sbatch", RAJAT, folder], {
        cwd: `${ROOT}examples`,
        env,
      });
      assert.equal(code, 0, err);
    };
    await Promise.all([0, 1, 3].map(job));
    const before = namesIn(folder);
    const [start, end] = [2, 3].map((k) => Math.floor(k * (rightQueries + checkQueries) / 4));
    assert.match(
      (await cli("decode", folder, "--out", `${folder}/B.mtx`)).err,
      new RegExp(`missing: right-products.${start}-${end}.npy`),
    );
    assert.deepEqual(namesIn(folder), before);
    await job(2);
    assertAtMost(await decodedError(folder, RAJAT), 1e-9);
  }),
);

Deno.test(
  "a plan without left queries has an empty left.npy that NumPy can use",
  { ignore: !PYTHON },
  inFolder(async (folder) => {
    await writeMatrixMarket(`${folder}/A.mtx`, SparseMatrix.random(patterns.banded(30, 5)));
    await cli("plan", "banded:5", "--size", 30, "--out", `${folder}/plan`);
    await answerWhole(`${folder}/A.mtx`, `${folder}/plan`, "<f8");
    assert.equal(await decodedError(`${folder}/plan`, `${folder}/A.mtx`), 0);
  }),
);

Deno.test(
  "every order, precision, byte order and version of .npy is read",
  { ignore: !PYTHON },
  inFolder(async (folder) => {
    await python(
      `import itertools
for k, (order, dtype, version) in enumerate(itertools.product("CF", ["<f8", ">f8", "<f4", ">f4"], [1, 2, 3])):
    with open(f"{sys.argv[1]}/{k}.npy", "wb") as file:
        np.lib.format.write_array(file, np.array([[1, 2, 3], [4, 5, -6.5]], dtype, order=order), (version, 0))
np.save(sys.argv[1] + "/vector", np.arange(3.0))
np.save(sys.argv[1] + "/complex", np.ones(3, complex))
np.save(sys.argv[1] + "/cube", np.ones((2, 2, 2)))
np.savez(sys.argv[1] + "/archive", np.ones(3))`,
      folder,
    );
    for (let k = 0; k < 24; k++) {
      const array = await readNpy(`${folder}/${k}.npy`);
      assert.deepEqual([0, 1].map((i) => [0, 1, 2].map((j) => array.get(i, j))), [[1, 2, 3], [
        4,
        5,
        -6.5,
      ]]);
    }
    assert.deepEqual((await readNpy(`${folder}/vector.npy`)).shape, [3, 1]);
    for (
      const [name, message] of [["complex.npy", /complex. Use readComplexNpy/], [
        "cube.npy",
        /3 dimensions/,
      ], [
        "archive.npz",
        /npz archive/,
      ]]
    ) {
      await assert.rejects(readNpy(`${folder}/${name}`), message);
    }
  }),
);
