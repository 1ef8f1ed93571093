// Rounds of group tests. A round parts the variables into groups, and notes which outputs change
// when each group moves. An output can depend on a variable only if its group changed it in every round.

import { newIntegers } from "../numeric/allocate.ts";
import type { Random } from "../numeric/random.ts";

interface Round {
  count: number;
  /** The product of the counts of the earlier rounds, but at most n. */
  span: number;
  shifts: Int32Array;
  groups: Int32Array;
  /** Outputs × groups. */
  changed: Uint8Array;
}

/**
 * The group of a variable is the next digit of its number in a random order, shifted by a random
 * function of the earlier digits. So an output's candidates can be listed digit by digit, with no
 * look at all the variables.
 */
export class Partitions {
  readonly #rounds: Round[] = [];
  readonly #order: Int32Array;
  /** For each output: the share of the variables that no round has ruled out, as far as chance says. */
  readonly shares: Float64Array;
  /** And an estimate of the number that it depends on. */
  readonly widths: Float64Array;

  constructor(outputs: number, readonly variables: number, readonly random: Random) {
    this.#order = random.permutation(variables);
    this.shares = new Float64Array(outputs).fill(1);
    this.widths = new Float64Array(outputs);
  }

  /** The fewest groups for the next round. Many short digits would make the listing slow. */
  get fewest(): number {
    const last = this.#rounds.at(-1);
    return last && last.span * last.count < this.variables ? Math.floor(this.variables ** 0.25) : 0;
  }

  /** Runs a round with `count` groups. `test` takes the group of each variable. */
  async add(
    count: number,
    test: (groups: Int32Array, count: number) => Promise<Uint8Array>,
  ): Promise<void> {
    const last = this.#rounds.at(-1);
    const span = last ? Math.min(this.variables, last.span * last.count) : 1;
    const shifts = newIntegers(span).map(() => this.random.below(count));
    const groups = newIntegers(this.variables);
    this.#order.forEach((j, k) => groups[j] = (Math.floor(k / span) + shifts[k % span]) % count);
    const changed = await test(groups, count);
    this.#rounds.push({ count, span, shifts, groups, changed });
    for (let i = 0; i < this.shares.length; i++) {
      let hits = 0;
      for (let g = 0; g < count; g++) hits += changed[i * count + g];
      this.shares[i] *= hits / count;
      // No round can show more groups than there are entries. One that is full only shows that there are many.
      this.widths[i] = this.shares[i] === 1
        ? 3 * count
        : Math.max(hits, last && this.shares[i] < hits / count ? this.widths[i] : 1.5 * hits);
    }
  }

  /** Calls `visit` with each variable that an output may depend on. */
  forEachCandidate(i: number, visit: (j: number) => void): void {
    const [rounds, n] = [this.#rounds, this.variables];
    const hits = rounds.map(({ changed, count, span }) => {
      const groups: number[] = [];
      for (let g = 0; g < count && span < n; g++) if (changed[i * count + g]) groups.push(g);
      return groups;
    });
    const descend = (r: number, k: number): void => {
      for (; r < rounds.length && rounds[r].span === n; r++) {
        const { changed, count, shifts } = rounds[r];
        if (!changed[i * count + shifts[k]]) return;
      }
      if (r === rounds.length) {
        const { span, count } = rounds[r - 1];
        for (let at = k; at < n; at += span * count) visit(this.#order[at]);
        return;
      }
      const { count, span, shifts } = rounds[r];
      for (const group of hits[r]) {
        const next = k + span * (group - shifts[k] + (group < shifts[k] ? count : 0));
        if (next < n) descend(r + 1, next);
      }
    };
    descend(0, 0);
  }

  /** Whether every change of an output has one of these variables in its group. */
  explains(i: number, variables: Int32Array): boolean {
    return this.#rounds.every(({ count, groups, changed }) => {
      for (let g = 0; g < count; g++) {
        if (changed[i * count + g] && !variables.some((j) => groups[j] === g)) return false;
      }
      return true;
    });
  }
}
