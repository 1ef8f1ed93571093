import { existsSync } from "node:fs";
import type { Pattern } from "../../base/sparse/pattern.ts";
import { checkInteger, shown } from "../../base/validate.ts";
import { readPattern } from "../io/read_matrix.ts";
import { UsageError } from "./command.ts";
import * as patterns from "../../base/sparse/builders.ts";

/** The forms of a builder, each with the way from its numbers, and the size n, to a pattern. */
const BUILDERS: Record<string, (numbers: number[], n: () => number) => Pattern> = {
  "diagonal": (_, n) => patterns.diagonal(n()),
  "banded:DIAGONALS": ([diagonals], n) => patterns.banded(n(), diagonals),
  "blocks:SIZE": ([size], n) => {
    const length = Math.ceil(n() / checkInteger("The size of a block", size, 1));
    return patterns.blockDiagonal(Array.from({ length }, (_, k) => Math.min(size, n() - k * size)));
  },
  "arrowhead": (_, n) => patterns.arrowhead(n()),
  "arrowhead:BORDER": ([border], n) => patterns.arrowhead(n(), border),
  "path": (_, n) => patterns.path(n()),
  "modular:K": ([k]) => patterns.modular(k),
  "grid:NXxNY": ([nx, ny]) => patterns.grid2d(nx, ny),
  "grid:NXxNYxNZ": ([nx, ny, nz]) => patterns.grid3d(nx, ny, nz),
};

export const PATTERN_HELP = `A pattern is a Matrix Market, .npz or .npy file, or one of:\n  ${
  Object.keys(BUILDERS).join(", ")
}`;

/** The pattern of a file, or of a builder such as banded:5. `size` is asked only if needed. */
export async function loadPattern(source: string, size: () => number): Promise<Pattern> {
  if (existsSync(source)) return await readPattern(source);
  for (const [form, build] of Object.entries(BUILDERS)) {
    const match = new RegExp(`^${form.replace(/[A-Z]+/g, "(\\d+)")}$`).exec(source);
    if (match) return build(match.slice(1).map(Number), size);
  }
  throw new UsageError(`There is no file or builder ${shown(source)}. ${PATTERN_HELP}`);
}
