import { gzipSync } from "node:zlib";
import { writeWhole } from "../../../base/files/atomic.ts";
import { pathOf } from "../../../base/files/paths.ts";
import { ComplexMatrix } from "../../../base/sparse/complex_matrix.ts";
import { checkSymmetric, columnPositions, sidesOf } from "../../../base/sparse/lines.ts";
import { Pattern } from "../../../base/sparse/pattern.ts";
import { SparseMatrix } from "../../../base/sparse/sparse_matrix.ts";
import { checkChoice, checkOptions, shown } from "../../../base/validate.ts";
import { distinctEntries } from "../../../paper/core_sweep.ts";
import { FORMATS, type MatrixMarketHeader, SYMMETRIES } from "./header.ts";

/** The options of {@link writeMatrixMarket}. */
export interface MatrixMarketOptions {
  /** Default "coordinate". An array holds every entry, so it does not keep the pattern. */
  format?: MatrixMarketHeader["format"];
  /** Default "real" or "complex" for a matrix, and "pattern" for a pattern. */
  field?: "real" | "integer" | "pattern" | "complex";
  /** Default "general". The others store one triangle, and the matrix must have that symmetry. */
  symmetry?: MatrixMarketHeader["symmetry"];
  /** Text for the lines after the banner. */
  comment?: string;
}

/** The shortest text that reads back as the same double. */
function numberText(value: number): string {
  return Object.is(value, -0) ? "-0" : String(value).replace("Infinity", "inf").toLowerCase();
}

/** Refuses a header that would change the matrix. */
function checkFits(
  { pattern, values }: SparseMatrix,
  header: MatrixMarketHeader,
  isImaginary = false,
): void {
  const { field, symmetry } = header;
  const refuse = (e: number, as: string): void => {
    if (e < 0) return;
    const { rows, columns } = pattern.toCoordinates();
    throw new RangeError(
      `Cannot write the matrix as ${as}: entry (${rows[e]}, ${columns[e]}) is ${values[e]}`,
    );
  };
  if (field === "integer") refuse(values.findIndex((x) => !Number.isSafeInteger(x)), field);
  if (symmetry === "general") return;
  checkSymmetric(pattern);
  const sign = symmetry === "skew-symmetric" || (symmetry === "hermitian" && isImaginary) ? -1 : 1;
  const mirrors = columnPositions(pattern);
  refuse(values.findIndex((value, e) => value !== sign * values[mirrors[e]]), symmetry);
}

function* bodyLines(parts: SparseMatrix[], header: MatrixMarketHeader): Generator<string> {
  const [matrix] = parts;
  const { shape: [m, n], rowStarts, columnIndices } = matrix.pattern;
  const general = header.symmetry === "general";
  if (header.format === "array") {
    yield `${m} ${n}`;
    for (let j = 0; j < n; j++) {
      const top = general ? 0 : header.symmetry === "skew-symmetric" ? j + 1 : j;
      for (let i = top; i < m; i++) yield parts.map((part) => numberText(part.get(i, j))).join(" ");
    }
    return;
  }
  yield `${m} ${n} ${general ? matrix.nnz : distinctEntries(sidesOf(matrix.pattern, true))}`;
  for (let i = 0; i < m; i++) {
    for (let e = rowStarts[i]; e < rowStarts[i + 1] && (general || columnIndices[e] <= i); e++) {
      const value = header.field === "pattern"
        ? ""
        : parts.map(({ values }) => ` ${numberText(values[e])}`).join("");
      yield `${i + 1} ${columnIndices[e] + 1}${value}`;
    }
  }
}

/** A series of gzip members is a valid gzip file, so each piece is zipped for itself. */
function* encode(head: string, lines: Iterable<string>, gzip: boolean): Generator<Uint8Array> {
  const bytes = (text: string): Uint8Array =>
    gzip ? gzipSync(text) : new TextEncoder().encode(text);
  let text = head;
  for (const line of lines) {
    if (text.length > 2 ** 20) {
      yield bytes(text);
      text = "";
    }
    text += `${line}\n`;
  }
  yield bytes(text);
}

/**
 * Writes a matrix or a pattern, whole or not at all. Values read back bit for bit. A name that ends
 * in `.gz` gives a gzipped file.
 */
export async function writeMatrixMarket(
  path: string | URL,
  matrix: SparseMatrix | ComplexMatrix | Pattern,
  options: MatrixMarketOptions = {},
): Promise<void> {
  const file = pathOf(path);
  checkOptions(options, ["format", "field", "symmetry", "comment"]);
  const isPattern = matrix instanceof Pattern;
  const isComplex = matrix instanceof ComplexMatrix;
  if (!isPattern && !isComplex && !(matrix instanceof SparseMatrix)) {
    throw new TypeError(`Expected a SparseMatrix or a Pattern to write, but got ${shown(matrix)}`);
  }
  const { format = "coordinate", symmetry = "general", comment } = options;
  const { field = isPattern && format !== "array" ? "pattern" : isComplex ? "complex" : "real" } =
    options;
  checkChoice("format", format, FORMATS);
  checkChoice("field", field, [
    ...isComplex ? ["complex"] : ["real", "integer"],
    ...format === "array" ? [] : ["pattern"],
  ]);
  checkChoice("symmetry", symmetry, SYMMETRIES);
  const written = isPattern || field === "pattern"
    ? [SparseMatrix.fromFunction(isPattern ? matrix : matrix.pattern, () => 1)]
    : isComplex
    ? [matrix.real, matrix.imag]
    : [matrix];
  // The format keeps "hermitian" for complex values. For others, it says what "symmetric" does.
  const header = {
    format,
    field,
    symmetry: symmetry === "hermitian" && field !== "complex" ? "symmetric" as const : symmetry,
  };
  written.forEach((part, k) => checkFits(part, header, k > 0));
  const comments = comment === undefined ? [] : String(comment).split(/\r\n|\r|\n/);
  const head = `%%MatrixMarket matrix ${format} ${field} ${header.symmetry}\n` +
    comments.map((line) => `% ${line}\n`).join("");
  await writeWhole(file, encode(head, bodyLines(written, header), /\.gz$/i.test(file)));
}
