import { MAX_ENTRIES, MAX_LINES } from "../../../base/sparse/limits.ts";
import { shown } from "../../../base/validate.ts";

/** What the first line of a Matrix Market file says. */
export interface MatrixMarketHeader {
  /** Whether entries come with their indices, or all of them come column by column. */
  format: "coordinate" | "array";
  /** The kind of the values. A pattern file has none. */
  field: "real" | "integer" | "pattern" | "complex";
  /** Unless it is "general", the file stores one triangle. */
  symmetry: "general" | "symmetric" | "skew-symmetric" | "hermitian";
}

export interface Banner extends MatrixMarketHeader {
  /** A vector is read as a matrix with one column. */
  isVector: boolean;
}

export interface Size {
  shape: [number, number];
  /** The number of entries that the file stores. */
  stored: number;
}

export const FORMATS = ["coordinate", "array"] as const;
export const SYMMETRIES = ["general", "symmetric", "skew-symmetric", "hermitian"] as const;

type Fail = (reason: string) => never;

export function parseBanner(line: string, fail: Fail): Banner {
  const [mark, ...words] = line.toLowerCase().split(/\s+/);
  if (!/^%%?matrixmarket$/.test(mark)) {
    fail(`the banner must start with %%MatrixMarket, but the line is ${shown(line)}`);
  }
  if (words.length !== 4) {
    fail(`the banner must name object, format, field and symmetry, but it is ${shown(line)}`);
  }
  const word = <T extends string>(name: string, k: number, known: readonly T[]): T =>
    known.includes(words[k] as T)
      ? words[k] as T
      : fail(`the ${name} must be one of ${known.join(", ")}, but it is ${shown(words[k])}`);
  words[2] = words[2].replace(/^(double|float)$/, "real").replace(/^unsigned-integer$/, "integer");
  const banner: Banner = {
    isVector: word("object", 0, ["matrix", "vector"]) === "vector",
    format: word("format", 1, FORMATS),
    field: word("field", 2, ["real", "integer", "pattern", "complex"]),
    symmetry: word("symmetry", 3, SYMMETRIES),
  };
  if (banner.isVector && banner.symmetry !== "general") {
    fail(`a vector cannot be ${banner.symmetry}`);
  }
  if (banner.format === "array" && banner.field === "pattern") {
    fail("an array cannot have the field pattern");
  }
  return banner;
}

export function parseSize(line: string, { isVector, format, symmetry }: Banner, fail: Fail): Size {
  const names = ["rows", ...isVector ? [] : ["columns"], ...format === "array" ? [] : ["entries"]];
  const words = line.split(/\s+/);
  if (words.length !== names.length) {
    fail(`the size line must give the ${names.join(", ")}, but it is ${shown(line)}`);
  }
  const numbers = words.map((word, k) =>
    /^\+?\d+(\.\d*)?(e\+?\d+)?$/i.test(word) && Number.isInteger(Number(word))
      ? Number(word)
      : fail(`the number of ${names[k]} must be a whole number, 0 or more, not ${shown(word)}`)
  );
  const [m, n] = isVector ? [numbers[0], 1] : numbers;
  if (symmetry !== "general" && m !== n) fail(`a ${symmetry} matrix is square, not ${m}×${n}`);
  const triangle = n * (n + (symmetry === "skew-symmetric" ? -1 : 1)) / 2;
  const stored = format !== "array" ? numbers.at(-1)! : symmetry === "general" ? m * n : triangle;
  if (Math.max(m, n) > MAX_LINES) {
    fail(`the size is ${m}×${n}, but the limit is ${MAX_LINES} rows and as many columns`);
  }
  if (stored > MAX_ENTRIES) fail(`it claims ${stored} entries, but the limit is ${MAX_ENTRIES}`);
  return { shape: [m, n], stored };
}
