// Small dense parts of a pattern. The equations that both sides share are lost on each such part, so
// one can lack equations inside a core that has enough: a full block with more than a columns and
// more than b rows always does.

import { sidesOf } from "../base/sparse/lines.ts";
import type { Pattern } from "../base/sparse/pattern.ts";
import type { CoreSize } from "./core_sweep.ts";
import type { Core } from "./degeneracy.ts";
import { NEVER, peel } from "./schedule.ts";

/**
 * The most independent equations that a right and b left queries give on a sub-pattern:
 * a·m′ + b·n′ − a·b, because WᵀAZ is seen from both sides.
 */
export function equations({ rows, columns }: CoreSize, right: number, left: number): number {
  const a = Math.min(right, columns);
  const b = Math.min(left, rows);
  return a * rows + b * columns - a * b;
}

export function lacks({ rows, columns, nnz }: Core, right: number, left: number): boolean {
  return equations({ rows: rows.length, columns: columns.length, entries: nnz }, right, left) < nnz;
}

/** Looks for sub-patterns that lack equations, and remembers those that it has found. */
export class DenseParts {
  readonly #found: Core[] = [];
  readonly #sides;
  /** For each line of the part at hand, its entries in it. All others have 0. */
  readonly #degrees: Int32Array;

  /** `work` is the slots that all the searches together may look at. */
  constructor(readonly pattern: Pattern, public work: number) {
    this.#sides = sidesOf(pattern);
    this.#degrees = new Int32Array(pattern.shape[0] + pattern.shape[1]);
  }

  #forCrossing(line: number, visit: (other: number) => void): void {
    const { starts, crossing, base, crossBase } = this.#sides[+(line >= this.pattern.shape[0])];
    const [start, end] = [starts[line - base], starts[line - base + 1]];
    for (let e = start; e < end; e++) visit(crossBase + crossing[e]);
    this.work -= end - start;
  }

  /** Drops the line with the fewest entries beyond its equations, until what is left lacks equations. */
  #densest(lines: number[], a: number, b: number): Core | undefined {
    const [degrees, m] = [this.#degrees, this.pattern.shape[0]];
    const size = { rows: 0, columns: 0, entries: 0 };
    // Shifted by one, so that a line with no entries is still in the part.
    for (const line of lines) degrees[line] = 1, size[line < m ? "rows" : "columns"]++;
    for (const i of lines.filter((line) => line < m)) {
      this.#forCrossing(i, (j) => degrees[j] && (degrees[i]++, degrees[j]++, size.entries++));
    }
    const excess = (line: number): number => degrees[line] - (line < m ? a : b);
    while (size.rows > b && size.columns > a && equations(size, a, b) >= size.entries) {
      const least = lines.reduce((low, line) => Math.min(low, excess(line)), Infinity);
      const first = lines.find((line) => excess(line) === least);
      this.work -= 3 * lines.length;
      lines = lines.filter((line) => {
        if (line !== first && excess(line) > 1) return true;
        size.entries -= degrees[line] - 1, size[line < m ? "rows" : "columns"]--, degrees[line] = 0;
        this.#forCrossing(line, (other) => degrees[other] && degrees[other]--);
      });
    }
    for (const line of lines) degrees[line] = 0;
    if (equations(size, a, b) >= size.entries) return undefined;
    const sorted = Int32Array.from(lines).sort();
    const columns = sorted.slice(size.rows).map((line) => line - m);
    return { rows: sorted.slice(0, size.rows), columns, nnz: size.entries };
  }

  /** A sub-pattern with more entries than a right and b left queries give equations, if one is found. */
  lacking(a: number, b: number): Core | undefined {
    const known = this.#found.find((part) => lacks(part, a, b));
    if (known || this.work < 0) return known;
    const { lineSteps } = peel(this.pattern, [a, b]);
    this.work -= this.pattern.nnz;
    const hits = new Int32Array(lineSteps.length);
    // Around each line of the core: the lines that cross it, and those that cross enough of them.
    for (let seed = 0; seed < lineSteps.length && this.work >= 0; seed++) {
      if (lineSteps[seed] !== NEVER) continue;
      const enough = seed < this.pattern.shape[0] ? a : b;
      const [near, far]: number[][] = [[], []];
      this.#forCrossing(seed, (line) => lineSteps[line] === NEVER && near.push(line));
      for (const line of near) {
        this.#forCrossing(
          line,
          (other) => lineSteps[other] === NEVER && !hits[other]++ && far.push(other),
        );
      }
      const lines = [...near, ...far.filter((line) => hits[line] > enough)];
      for (const line of far) hits[line] = 0;
      const part = this.#densest(lines, a, b);
      if (part) return this.#found.push(part), part;
    }
  }
}
