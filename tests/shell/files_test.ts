// Files as people have them. SciPy writes the ones that it can.

import assert from "node:assert/strict";
import { chmodSync, readFileSync, statSync } from "node:fs";
import {
  decodeFolder,
  Pattern,
  patterns,
  planRecovery,
  readMatrix,
  readPattern,
  recover,
  savePlan,
  SparseMatrix,
  writeMatrixMarket,
  writeNpz,
} from "sparsepeel";
import { findPython } from "../../tools/programs.ts";
import { cli, inFolder, ROOT, run } from "../support/files.ts";
import { assertAtMost, relativeError } from "../support/oracle.ts";
import { slowTest } from "../support/slow.ts";

const python = findPython("scipy");
const withScipy = (name, test, register = Deno.test) =>
  register(
    `${name}${python ? "" : " (skipped: no SciPy)"}`,
    { ignore: !python },
    inFolder((folder) =>
      test(folder, async (code) => {
        const { code: status, err } = await run(python, [
          "-c",
          `import numpy as np, scipy.io, scipy.sparse as s\n${code}`,
        ], { cwd: folder });
        assert.equal(status, 0, err);
      })
    ),
  );

const BAND = SparseMatrix.fromFunction(patterns.banded(200, 3), (i, j) => 2 + j - i);
const SCIPY_BAND = "A = s.diags([1, 2, 3], [-1, 0, 1], (200, 200), dtype=float)\n";

withScipy(
  "a file is known by its content, and the zeros of a dense one are no entries",
  async (folder, scipy) => {
    await scipy(
      SCIPY_BAND + `
for form in ["csr", "csc", "coo", "dia"]: s.save_npz(open(form, "wb"), A.asformat(form), compressed=form < "d")
s.save_npz(open("bsr", "wb"), A.tobsr((2, 4)))
s.save_npz(open("complex", "wb"), (A * (1 + 2j)).tocsc().astype(np.complex64))
scipy.io.mmwrite(open("array", "wb"), A.toarray())
for kind in ["?", "i1", ">u2", "i8", "f2"]: np.save(open("dense" + kind[-1].replace("?", "b") + kind[0].strip("?>"), "wb"), np.asfortranarray(A.toarray().astype(kind)))`,
    );
    for (
      const name of [
        "csr",
        "csc",
        "coo",
        "dia",
        "bsr",
        "array",
        "dense1i",
        "dense2",
        "dense8i",
        "dense2f",
      ]
    ) {
      assert.equal(relativeError(await readMatrix(`${folder}/${name}`), BAND), 0, name);
    }
    assert.ok((await readPattern(`${folder}/denseb`)).equals(BAND.pattern));
    const complex = await readMatrix(`${folder}/complex`);
    assert.deepEqual([complex.real.get(4, 5), complex.imag.get(4, 5)], [3, 6]);
    const { nnz, queries } = JSON.parse((await cli("analyze", `${folder}/array`, "--json")).out);
    assert.deepEqual([nnz, queries], [598, 3]);
    await writeNpz(`${folder}/ours.npz`, complex);
    await scipy(SCIPY_BAND + 'assert (s.load_npz("ours.npz") != A * (1 + 2j)).nnz == 0');
  },
);

withScipy(
  "files that are not read are named, and nothing in them is unpacked or unpickled",
  async (folder, scipy) => {
    await scipy(
      SCIPY_BAND + `
import zipfile
scipy.io.savemat("matlab.mat", {"A": A})
scipy.io.hb_write("harwell", A.tocsc())
open("hdf", "wb").write(b"\\x89HDF\\r\\n\\x1a\\n" + bytes(99))
np.save("pickle.npy", np.array([{}, 1], object))
np.savez("pickle.npz", format="csr", shape=[1, 1], data=np.array([{}], object), indices=[0], indptr=[0, 1])
np.savez("plain.npz", x=[1])
s.save_npz("whole.npz", A)
open("cut.npz", "wb").write(open("whole.npz", "rb").read()[:300])
with zipfile.ZipFile("bomb.npz", "w", zipfile.ZIP_DEFLATED) as z, z.open("data.npy", "w") as f:
    for _ in range(600): f.write(bytes(2**20))`,
    );
    for (
      const [name, message] of [
        ["matlab.mat", /a MATLAB file.*loadmat.*save_npz/],
        ["harwell", /Harwell–Boeing.*hb_read/],
        ["hdf", /HDF5.*h5py/],
        ["pickle.npy", /pickled/],
        ["pickle.npz", /pickled/],
        ["plain.npz", /not written by scipy/],
        ["cut.npz", /damaged or cut short/],
      ]
    ) await assert.rejects(readMatrix(`${folder}/${name}`), message);
    // The process measures its own peak, and 600 MiB would not fit under it.
    const script = `import { readMatrix } from "${ROOT}mod.ts";
    console.log(await readMatrix("${folder}/bomb.npz").catch((error) => error.message), Deno.memoryUsage().rss < 2 ** 28);`;
    assert.match(
      (await run(Deno.execPath(), ["eval", "--v8-flags=--max-old-space-size=100", script])).out,
      /would unpack to 629145600 bytes.* true/,
    );
  },
);

withScipy(
  "integer and half-precision products decode, and the example takes an array file",
  async (folder, scipy) => {
    for (const [kind, tolerance] of [["i8", 0], ["f2", 1e-3]]) {
      await savePlan(
        `${folder}/${kind}`,
        await planRecovery(BAND.pattern, { check: kind === "f2" }),
      );
      await scipy(
        SCIPY_BAND +
          `np.save("${kind}/right-products.npy", (A @ np.load("${kind}/right.npy")).astype("${kind}"))`,
      );
      assertAtMost(
        relativeError((await decodeFolder(`${folder}/${kind}`)).matrix, BAND),
        tolerance,
      );
    }
    await writeMatrixMarket(`${folder}/A.mtx`, BAND, { format: "array" });
    await savePlan(`${folder}/job`, await planRecovery(BAND.pattern));
    assert.equal(
      (await run(python, [
        `${ROOT}examples/answer_part.py`,
        `${folder}/A.mtx`,
        `${folder}/job`,
        "0",
        "1",
      ])).code,
      0,
    );
    assert.equal(relativeError((await decodeFolder(`${folder}/job`)).matrix, BAND), 0);
  },
);

Deno.test(
  "loose banners and indices are read, and written banners are valid",
  inFolder(async (folder) => {
    const path = `${folder}/A.mtx`;
    await Deno.writeTextFile(
      path,
      "%%MatrixMarket matrix coordinate float general\n2.0 1.2e+01 1\n2.0000000e+00 1.1000000e+01 5\n",
    );
    assert.equal((await readMatrix(path)).get(1, 10), 5);
    chmodSync(path, 0o664);
    await writeMatrixMarket(path, BAND.pattern, { symmetry: "hermitian" });
    assert.match(
      readFileSync(path, "utf8"),
      /^%%MatrixMarket matrix coordinate pattern symmetric\n/,
    );
    assert.equal(statSync(path).mode & 0o777, 0o664);
  }),
);

Deno.test("a pattern may be nested arrays", async () => {
  const A = SparseMatrix.fromFunction(Pattern.fromDense([[1, 0], [true, 2]]), (i, j) => 1 + i + j);
  assert.deepEqual([...(await recover(A, [[1, 0], [1, 1]])).matrix.values], [1, 2, 3]);
  await assert.rejects(planRecovery([[1, 0], [1]]), /Row 1 must have length 2/);
});

Deno.test("the command line has a version, analyses a builder, and takes a bad value for wrong usage", async () => {
  assert.match((await cli("--version")).out, /^sparsepeel \d+\.\d+\.\d+\n?$/);
  assert.equal(JSON.parse((await cli("analyze", "grid:10x10", "--json")).out).queries, 5);
  assert.equal((await cli("plan", "grid:4x4", "--epsilon", "2", "--out", "nowhere")).code, 2);
  assert.match((await cli("--help")).out, /Usage: sparsepeel COMMAND/);
});

withScipy(
  "SciPy's most compressed archives are read, and its booleans stay true",
  async (folder, scipy) => {
    await scipy(`
import numpy as np, scipy.sparse as s
s.save_npz("long.npz", s.diags([1.0, -2.0, 1.0], [-1, 0, 1], (2_000_000, 2_000_000)))
s.save_npz("twice.npz", s.coo_matrix(([True, True], ([0, 0], [1, 1])), (2, 2)))`);
    const long = await readMatrix(`${folder}/long.npz`);
    assert.deepEqual([long.nnz, long.get(1_999_999, 1_999_999)], [5_999_998, -2]);
    assert.equal((await readMatrix(`${folder}/twice.npz`)).get(0, 1), 1);
  },
  slowTest,
);
