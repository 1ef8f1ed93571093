import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import {
  FileFormatError,
  patterns,
  readMatrixMarket,
  SparseMatrix,
  writeMatrixMarket,
} from "sparsepeel";
import { inFolder, namesIn } from "../support/files.ts";
import { rejection, seeded, triplesOf } from "../support/oracle.ts";
import { needsShared, SHARED } from "../support/shared.ts";

const PUBLIC = `${SHARED}matrix-market`;
const GENERAL = "%%MatrixMarket matrix coordinate real general\n";
const CLEAN = `${GENERAL}% café\n2 3 4\n1 1 1.5e2\n2 3 -0.25\n1 2 0\n2 3 -1\n`;

async function read(folder, content) {
  await Deno.writeFile(`${folder}/a.mtx`, Buffer.from(content));
  return await readMatrixMarket(`${folder}/a.mtx`);
}

Deno.test(
  "files as people save them give the same matrix",
  inFolder(async (folder) => {
    const utf16 = (text) => Buffer.from(text, "utf16le");
    for (
      const variant of [
        CLEAN,
        CLEAN.trimEnd(),
        CLEAN.replaceAll("\n", "\r\n"),
        CLEAN.replaceAll("\n", "\r"),
        CLEAN.replaceAll("\n", " \n\n"),
        CLEAN.replaceAll(" ", "\t "),
        CLEAN.toUpperCase(),
        CLEAN.replace("1 2 0", "\ufeff1\u00a02 0").replace("café", "行列 🧮"),
        CLEAN.replace("1.5e2", "0.15D+03"),
        CLEAN.replace("1.5e2", "+15000.d-2"),
        CLEAN.replace("1.5e2", "0.15+003"),
        `\ufeff${CLEAN}`,
        Buffer.from(CLEAN, "latin1"),
        utf16(`\ufeff${CLEAN}`),
        utf16(`\ufeff${CLEAN}`).swap16(),
        utf16(CLEAN),
        gzipSync(CLEAN),
        gzipSync(utf16(`\ufeff${CLEAN}`)),
      ]
    ) {
      assert.deepEqual(triplesOf(await read(folder, variant)), [[0, 0, 150], [0, 1, 0], [
        1,
        2,
        -1.25,
      ]]);
    }
  }),
);

Deno.test(
  "written values read back bit for bit",
  inFolder(async (folder) => {
    const values = (await fc.sample(fc.double(), seeded(30_000)))
      .concat(SparseMatrix.random(patterns.diagonal(30_000)).values.values().toArray())
      .concat([-0, 5e-324, 1e22, 1e23, 2 ** 53 + 2, 0.1, Infinity, -Infinity, NaN]);
    const A = new SparseMatrix(patterns.diagonal(values.length), values);
    for (const name of ["a.mtx", "a.mtx.gz"]) {
      await writeMatrixMarket(`${folder}/${name}`, A, { comment: "two\nlines" });
      assert.deepEqual([...(await readMatrixMarket(`${folder}/${name}`)).values], values);
    }
  }),
);

Deno.test(
  "long decimals are rounded as the runtime rounds them, at and beside ties too",
  inFolder(async (folder) => {
    const drawn = fc.tuple(fc.stringMatching(/^[0-9]{14,24}$/), fc.nat(14), fc.nat(50))
      .map(([digits, point, e]) => `${digits.slice(0, point)}.${digits.slice(point)}e${e - 25}`);
    // Each odd integer of 54 bits lies half-way between two doubles, and so do its halves.
    const ties = (await fc.sample(fc.tuple(fc.nat(), fc.nat(6)), seeded(3000))).flatMap(([k, e]) =>
      [-1n, 0n, 1n].flatMap((beside) => {
        const odd = 2n ** 53n + 2_000_006n * BigInt(k) + 1n;
        return [`${odd * 5n ** BigInt(e) + beside}e-${e}`, `-${(odd << BigInt(e)) + beside}`];
      })
    );
    const words = [...await fc.sample(drawn, seeded(30_000)), ...ties];
    const header = `%%MatrixMarket matrix array real general\n${words.length} 1\n`;
    assert.deepEqual(
      [...(await read(folder, header + words.join("\n"))).values],
      words.map(Number),
    );
  }),
);

Deno.test(
  "every format, field and symmetry makes the round trip",
  inFolder(async (folder) => {
    const entries = {
      general: (i, j) => 3 * i - j,
      symmetric: (i, j) => i + j,
      hermitian: (i, j) => i * j,
      "skew-symmetric": (i, j) => i - j,
    };
    const [S, path] = [patterns.arrowhead(4), `${folder}/a.mtx`];
    for (const [symmetry, entry] of Object.entries(entries)) {
      const A = SparseMatrix.fromFunction(S, entry);
      for (const format of ["coordinate", "array"]) {
        for (const field of ["real", "integer"]) {
          await writeMatrixMarket(path, A, { format, field, symmetry });
          const B = await readMatrixMarket(path);
          assert.deepEqual([B.distance(A), B.header], [0, {
            format,
            field,
            symmetry: symmetry.replace("hermitian", "symmetric"),
          }]);
        }
      }
    }
    await writeMatrixMarket(path, S, { symmetry: "symmetric" });
    assert.ok((await readMatrixMarket(path)).pattern.equals(S));
  }),
);

Deno.test(
  "a write that cannot be true to the matrix leaves the old file",
  inFolder(async (folder) => {
    await read(folder, CLEAN);
    const A = SparseMatrix.random(patterns.arrowhead(4));
    for (const options of [{ symmetry: "symmetric" }, { field: "integer" }]) {
      await assert.rejects(writeMatrixMarket(`${folder}/a.mtx`, A, options), /entry \(0, \d\)/);
    }
    await assert.rejects(writeMatrixMarket(`${folder}/no/a.mtx`, A), /no such file or folder/);
    assert.deepEqual([namesIn(folder), Deno.readTextFileSync(`${folder}/a.mtx`)], [
      ["a.mtx"],
      CLEAN,
    ]);
  }),
);

Deno.test(
  "a complex file gives its pattern and refuses its values",
  inFolder(async (folder) => {
    const A = await read(
      folder,
      "%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 1 2",
    );
    assert.ok(A.pattern.equals(patterns.path(2)));
    for (
      const use of [() => A.values, () => A.get(0, 0), () => A.matvec([1, 1]), () => A.toDense()]
    ) {
      assert.throws(use, /complex/);
    }
  }),
);

Deno.test(
  "bad files are refused with the line and the cause",
  inFolder(async (folder) => {
    const symmetric = GENERAL.replace("general", "symmetric");
    for (
      const [content, message] of [
        ["", /line 1: the file is empty/],
        [`${GENERAL}1000000000000 3 1\n`, /line 2: .* the limit is 100000000 rows/],
        [`${GENERAL}9 9 99999999999\n`, /line 2: .* the limit is 1000000000/],
        [`${GENERAL.replace("coordinate", "array")}1000000 1000000\n`, /line 2: .* the limit/],
        [`${GENERAL}99999999 99999999 999999999\n1 1 1\n`, /ends after 1 of its 999999999/],
        [`${GENERAL}2 2 1\r\n\r\n1 1 1,5\r\n`, /line 4: the value must be a number.*"1,5"/],
        [`${GENERAL}2 2 1\n1 1 1 2\n`, /line 3: the entry is followed by "2"/],
        [`${GENERAL}2 2 1\n1 1.5 2\n`, /line 3: the column index/],
        [`${GENERAL}2 2 1\n1 1 1e999\n`, /line 3: .* too large/],
        [`${GENERAL}2 2 1\n1 1 1e\n`, /line 3: the value must be a number/],
        [`${GENERAL.replace("real", "integer")}2 2 1\n1 1 0.5\n`, /line 3: the field is integer/],
        [`${symmetric}2 2 2\n1 2 5\n2 1 5\n`, /line 3: .* both \(1, 2\) and \(2, 1\)/],
        [`${symmetric}2 3 0\n`, /line 2: a symmetric matrix is square/],
        [gzipSync(CLEAN).subarray(0, 60), /gzip data is damaged or cut short/],
      ]
    ) await assert.rejects(read(folder, content), message);
    await assert.rejects(readMatrixMarket(`${folder}/none.mtx`), /none.mtx: no such file/);
    await assert.rejects(readMatrixMarket(folder), /it is a folder/);
  }),
);

Deno.test("each public invalid file is refused at its line", needsShared, async () => {
  const lines = {
    bad_value: 3,
    bad_value_2: 5,
    bad_value_3: 4,
    bad_value_4: 4,
    matrix_coord_too_long: 7,
    truncated_header_1: 2,
    truncated_line_1: 5,
    truncated_line_2: 5,
    truncated_lines: 4,
    vector_array_too_long: 7,
    vector_coord_too_long: 6,
    vector_negative_length: 2,
    vector_index_out_of_range_1: 4,
    vector_index_out_of_range_2: 4,
  };
  for (const name of namesIn(`${PUBLIC}/invalid`)) {
    const kind = name.slice("invalid_".length, -".mtx".length);
    const byIndex = /^indices.*[246]$/.test(kind) ? 6 : kind.startsWith("indices") ? 5 : 1;
    const error = await rejection(readMatrixMarket(`${PUBLIC}/invalid/${name}`));
    assert.ok(error instanceof FileFormatError, name);
    assert.equal(error.line, lines[kind] ?? (kind.startsWith("dimensions") ? 3 : byIndex), name);
  }
});

Deno.test("public files load, and a triangle equals its general form", needsShared, async () => {
  let pairs = 0;
  for (const folder of ["", "permissive", "symmetry", "symmetry_array"]) {
    const names = namesIn(`${PUBLIC}/${folder}`).filter((name) => name.endsWith(".mtx"));
    for (const name of names) {
      const A = await readMatrixMarket(`${PUBLIC}/${folder}/${name}`);
      assert.ok(A.nnz > 0, name);
      const general = name.replace(".mtx", "_general.mtx");
      if (!names.includes(general)) continue;
      const B = await readMatrixMarket(`${PUBLIC}/${folder}/${general}`);
      if (A.header.field === "complex") assert.ok(A.pattern.equals(B.pattern), name);
      else assert.equal(A.distance(B), 0, name);
      pairs++;
    }
  }
  assert.equal(pairs, 8);
});
