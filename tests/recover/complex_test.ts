import assert from "node:assert/strict";
import {
  approximate,
  ComplexMatrix,
  decodeComplexFolder,
  decodeFolder,
  discover,
  patterns,
  planRecovery,
  readComplexNpy,
  readMatrix,
  readNpy,
  recover,
  runComplex,
  savePlan,
  SparseMatrix,
  TransposeMismatchError,
  writeMatrixMarket,
  writeNpy,
} from "sparsepeel";
import { Random } from "../../lib/base/numeric/random.ts";
import { cli, inFolder } from "../support/files.ts";
import { anyShape, overDecades } from "../support/inputs.ts";
import { assertAtMost, counted, forSeeds } from "../support/oracle.ts";
import { needsShared, references, SHARED, sharedMatrix } from "../support/shared.ts";
import { slowTest } from "../support/slow.ts";

function complexOn(S, kind, seed = 1, imaginary = 1) {
  const [real, imag] = [seed, seed + 1].map((each) => overDecades(S, "values", 1, each));
  const part = (M, scale, sign) =>
    SparseMatrix.fromFunction(
      S,
      (i, j) => scale * (kind ? M.get(i, j) + sign * M.get(j, i) : M.get(i, j)),
    );
  return new ComplexMatrix(part(real, 1, 1), part(imag, imaginary, kind === "hermitian" ? -1 : 1));
}

/** Its products are independent of the library's, and counted. */
function operatorOf({ real, imag, shape }, kind) {
  const [re, im] = [counted(real), counted(imag)];
  return {
    complex: true,
    shape,
    ...kind && { [kind]: true },
    matvec: (x) => ({ real: re.matvec(x), imag: im.matvec(x) }),
    rmatvec: (y) => ({ real: re.rmatvec(y), imag: im.rmatvec(y).map((value) => -value) }),
    get products() {
      return re.products;
    },
  };
}

async function costOf(matrix, kind, options = {}) {
  const A = operatorOf(matrix, kind);
  const result = await recover(A, matrix.pattern, options);
  assert.ok(result.accurate && result.queries + result.checkQueries === A.products);
  assertAtMost(result.matrix.distance(matrix), options.accuracy ? 0 : 1e-9 * matrix.norm());
  assertAtMost(result.standardErrors.norm(), 1e-9 * matrix.norm());
  return result.queries;
}

Deno.test("complex, complex symmetric and Hermitian matrices take the products of real ones", async () => {
  await forSeeds(90, async (next, seed) => {
    const kind = [undefined, "symmetric", "hermitian"][seed % 3];
    const S = anyShape(new Random(seed), Boolean(kind));
    const matrix = complexOn(S, kind, seed, [1, 1e-14, 0][Math.floor(3 * next())]);
    assertAtMost(
      await costOf(matrix, kind, { seed }),
      (await planRecovery(S, { seed, symmetric: Boolean(kind) })).queries,
    );
    await costOf(matrix, kind, { accuracy: "entries" });
    const A = operatorOf(matrix, kind);
    const near = await approximate(A, S, { seed });
    assertAtMost(near.matrix.distance(matrix), 1e-9 * matrix.norm());
    assert.equal(near.queries + near.checkQueries, A.products);
  });
});

slowTest(
  "young1c takes 5 products, and real patterns their symmetric counts",
  needsShared,
  async () => {
    const file = `${SHARED}matrices/young1c.mtx`;
    const matrix = await readMatrix(file);
    assert.deepEqual([matrix.imag.norm() > 1, await costOf(matrix)], [true, 5]);
    const { queries, error, warnings } = JSON.parse((await cli("recover", file, "--json")).out);
    assert.deepEqual([queries, error < 1e-12, warnings], [5, true, []]);
    for (
      const { name } of references().filter(({ name, figures }) =>
        figures.symmetric_recovery > 0 && name !== "bcsstk13"
      )
    ) {
      const { pattern } = await sharedMatrix(name);
      assertAtMost(
        await costOf(complexOn(pattern, "hermitian"), "hermitian"),
        (await planRecovery(pattern, { symmetric: true })).queries,
        name,
      );
    }
  },
);

Deno.test("a transpose in place of the adjoint is caught, and what cannot take complex values says so first", async () => {
  const matrix = complexOn(patterns.arrowhead(40));
  const A = operatorOf(matrix);
  const transpose = (y) => ({ real: matrix.real.rmatvec(y), imag: matrix.imag.rmatvec(y) });
  await assert.rejects(
    recover({ ...A, rmatvec: transpose }, matrix.pattern),
    TransposeMismatchError,
  );
  await assert.rejects(recover({ ...A, hermitian: true }, matrix.pattern), TransposeMismatchError);
  const fresh = operatorOf(matrix);
  await assert.rejects(discover(fresh), /takes a real operator/);
  await assert.rejects(recover(fresh, matrix.pattern, { mend: true }), /cannot take complex/);
  await assert.rejects(
    approximate(fresh, matrix.pattern, { method: "xdiag", budget: 10 }),
    /cannot take complex/,
  );
  assert.equal(fresh.products, 0);
});

Deno.test(
  "complex values pass through plans, folders and Matrix Market files",
  inFolder(async (folder) => {
    const matrix = complexOn(patterns.arrowhead(40), "hermitian");
    const plan = await planRecovery(matrix.pattern);
    const symmetric = await runComplex(
      await planRecovery(matrix.pattern, { symmetric: true }),
      operatorOf(matrix, "hermitian"),
    );
    assert.ok(symmetric.queries === 2 && symmetric.matrix.distance(matrix) < 1e-9);
    await savePlan(`${folder}/plan`, plan);
    const [Z, W] = [
      await readNpy(`${folder}/plan/right.npy`),
      await readNpy(`${folder}/plan/left.npy`),
    ];
    await writeNpy(`${folder}/plan/right-products.npy`, {
      real: matrix.real.matmat(Z),
      imag: matrix.imag.matmat(Z),
    });
    assert.deepEqual(
      (await readComplexNpy(`${folder}/plan/right-products.npy`)).imag.data,
      matrix.imag.matmat(Z).data,
    );
    for (const method of ["rmatmat", "matmat"]) { // The transpose, and the adjoint.
      await writeNpy(`${folder}/plan/left-products.npy`, {
        real: matrix.real[method](W),
        imag: matrix.imag[method](W),
      });
      assertAtMost((await decodeComplexFolder(`${folder}/plan`)).matrix.distance(matrix), 1e-9);
    }
    await assert.rejects(decodeFolder(`${folder}/plan`), /decodeComplexFolder/);
    await cli("decode", `${folder}/plan`, "--out", `${folder}/B.npz`);
    assertAtMost((await readMatrix(`${folder}/B.npz`)).distance(matrix), 1e-9);
    for (const format of ["coordinate", "array"]) {
      await writeMatrixMarket(`${folder}/A.mtx`, matrix, { format, symmetry: "hermitian" });
      assert.equal((await readMatrix(`${folder}/A.mtx`)).distance(matrix), 0);
    }
    assert.equal(
      JSON.parse((await cli("recover", `${folder}/A.mtx`, "--symmetric", "--json")).out).queries,
      2,
    );
    await assert.rejects(
      writeMatrixMarket(`${folder}/A.mtx`, matrix, { symmetry: "symmetric" }),
      /Cannot write/,
    );
  }),
);
