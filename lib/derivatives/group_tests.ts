// The pattern of an operator that says which outputs change when some variables move. Random groups
// narrow each output down to a few candidates, and a colouring of those decides each one alone.

import { Random } from "../numeric/random.ts";
import { open } from "../operator/query_block.ts";
import type { QueryRunner } from "../operator/query_runner.ts";
import { sharedColoring } from "../peeling/coloring.ts";
import { Pattern } from "../sparse/pattern.ts";
import { worstFirst } from "../verify/row_norms.ts";
import { Partitions } from "./partitions.ts";

const FIRST_GROUPS = 8;

/** About the tests that it takes to find `width` variables among n. */
function costOf(width: number, n: number): number {
  return Math.min(n, 2.1 * width * Math.log(Math.E * n / Math.min(n, width + 1)) + 3 * width);
}

class GroupTests {
  readonly #rows: number[] = [];
  readonly #columns: number[] = [];
  readonly #partitions: Partitions;
  /** With symmetry, the outputs that are known by a move of their own variable. */
  readonly #mirrored = new Set<number>();

  constructor(readonly runner: QueryRunner, readonly symmetric: boolean, seed: number) {
    const [m, n] = runner.A.shape;
    this.#partitions = new Partitions(m, n, new Random(seed));
  }

  /** Calls `visit` for each output that a group changes. A variable with the group −1 is in none. */
  async #test(
    groups: Int32Array,
    count: number,
    visit: (i: number, group: number) => void,
  ): Promise<void> {
    const batch = Math.ceil(2 ** 22 / Math.max(...this.runner.A.shape));
    for (let first = 0; first < count; first += batch) {
      const some = Math.min(batch, count - first);
      const colors = groups.map((g) => g >= first && g < first + some ? g - first : -1);
      const block = open({
        kind: "colors",
        side: "right",
        length: groups.length,
        count: some,
        colors,
        repeats: 1,
      });
      const [{ y }] = await this.runner.askFurther([block], "queries");
      for (let at = 0; at < y.length; at++) {
        if (y[at]) visit(Math.floor(at / some), first + at % some);
      }
    }
  }

  async #moveAlone(variables: number[]): Promise<void> {
    const groups = new Int32Array(this.runner.A.shape[1]).fill(-1);
    variables.forEach((j, g) => groups[j] = g);
    await this.#test(
      groups,
      variables.length,
      (i, g) => (this.#rows.push(i), this.#columns.push(variables[g])),
    );
  }

  /** The outputs that are left to the groups, the widest first. With symmetry, wide ones are cheaper by their mirror. */
  async #leftToGroups(): Promise<number[]> {
    const { widths, variables: n } = this.#partitions;
    const rows = worstFirst(widths.length, (i) => !this.#mirrored.has(i), (i) => widths[i]);
    let best = 0;
    const total = (k: number): number => k + costOf(widths[rows[k]] ?? 0, n);
    for (let k = 1; this.symmetric && k <= rows.length; k++) if (total(k) < total(best)) best = k;
    const wide = rows.splice(0, best);
    await this.#moveAlone(wide);
    for (const i of wide) this.#mirrored.add(i);
    return rows;
  }

  /** Runs rounds while they save more colours than they cost. Says whether that beats moving each variable alone. */
  async #narrow(): Promise<boolean> {
    const { shares, widths, variables: n } = this.#partitions;
    for (let count = FIRST_GROUPS; 6 * count < n;) {
      await this.#partitions.add(count, async (groups) => {
        const changed = new Uint8Array(shares.length * count);
        await this.#test(groups, count, (i, g) => changed[i * count + g] = 1);
        return changed;
      });
      const rows = await this.#leftToGroups();
      if (rows.length === 0) return true;
      if (costOf(widths[rows[0]], n) >= n && shares[rows[0]] * n > n / 2) return false;
      const colors = (factor: number): number => {
        const candidates = rows.map((i) => widths[i] + factor * n * shares[i]);
        const conflicts = candidates.reduce((sum, width) => sum + width * width, 0) / n;
        return candidates.reduce(
          (most, width) => Math.max(most, width),
          1.3 * conflicts / Math.log(3 + conflicts),
        );
      };
      // The groups suit the output that has the most candidates.
      const worst = rows.reduce((a, b) => shares[b] > shares[a] ? b : a);
      count = Math.max(4, this.#partitions.fewest, Math.ceil(1.5 * widths[worst]));
      if (colors(1) - colors(0.5) <= count) return true;
    }
    return shares.every((share, i) => share < 0.1 || this.#mirrored.has(i));
  }

  async #decide(): Promise<void> {
    const [rows, columns]: number[][] = [[], []];
    for (let i = 0; i < this.#partitions.shares.length; i++) {
      if (i % 1024 === 0) await this.runner.pause();
      if (!this.#mirrored.has(i)) {
        this.#partitions.forEachCandidate(i, (j) => (rows.push(i), columns.push(j)));
      }
    }
    const candidates = Pattern.fromCoordinates(this.runner.A.shape, rows, columns);
    const { rowStarts, columnIndices } = candidates;
    const { colors, count } = sharedColoring(candidates);
    await this.#test(colors, count, (i, color) => {
      for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
        if (colors[columnIndices[e]] === color) {
          this.#rows.push(i), this.#columns.push(columnIndices[e]);
        }
      }
    });
  }

  async run(): Promise<{ pattern: Pattern; unexplained: number[] }> {
    const { shape, shape: [m, n] } = this.runner.A;
    if (6 * FIRST_GROUPS < n && await this.#narrow()) await this.#decide();
    else await this.#moveAlone(worstFirst(n, (j) => !this.#mirrored.has(j), () => 0));
    const found = Pattern.fromCoordinates(shape, this.#rows, this.#columns);
    const pattern = this.symmetric ? found.union(found.transpose()) : found;
    const row = (i: number): Int32Array =>
      pattern.columnIndices.subarray(pattern.rowStarts[i], pattern.rowStarts[i + 1]);
    return {
      pattern,
      unexplained: worstFirst(m, (i) => !this.#partitions.explains(i, row(i)), () => 0),
    };
  }
}

/** The pattern, and the outputs that some group changed though none of its variables does so alone. */
export function testGroups(
  runner: QueryRunner,
  symmetric: boolean,
  seed: number,
): Promise<{ pattern: Pattern; unexplained: number[] }> {
  return new GroupTests(runner, symmetric, seed).run();
}
