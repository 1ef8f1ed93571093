// The laws of the search for a pattern, on one case of a sweep.

import { type Pattern, sparsity, trackJacobian } from "sparsepeel";
import { Evaluator } from "../../lib/derivatives/sparsity/evaluator.ts";
import { PatternFinder } from "../../lib/derivatives/sparsity/pattern_finder.ts";
import { wave } from "./functions.ts";
import { functionOn } from "./sparse_functions.ts";

/** A way to find a pattern, and the evaluations that it may take among n variables. */
interface Way {
  find(f: (x: Float64Array) => Float64Array, x: Float64Array, seed: number): Promise<Pattern>;
  limit(n: number): number;
}

export const WAYS: Record<string, Way> = {
  "a near search": {
    async find(f, x, seed) {
      const finder = new PatternFinder(new Evaluator({ one: f }, {}), x, f(x), {}, seed);
      await finder.searchNear();
      return finder.pattern;
    },
    limit: (n) => 1.25 * n + 10,
  },
  findPattern: {
    find: (f, x, seed) => trackJacobian(f, { seed }).findPattern(x),
    // Up to eight variables are searched three times over, in place of screens for branches.
    limit: (n) => n <= 8 ? 3 * n + 4 : 1.25 * n + 10,
  },
  sparsity: {
    find: async (f, x, seed) => (await sparsity(f, x, { seed })).pattern,
    limit: (n) => 1.6 * n + 40,
  },
};

/** Whether a way finds just the pattern of a smooth function, and the share of its limit that it takes. */
export async function trySearch(
  { find, limit }: Way,
  pattern: Pattern,
  seed: number,
): Promise<{ isExact: boolean; ratio: number }> {
  const [f, n] = [functionOn(pattern, seed), pattern.shape[1]];
  let calls = 0;
  const counted = (x: Float64Array): Float64Array => {
    if (++calls > 3 * limit(n)) throw new Error("The search does not end");
    return f(x);
  };
  const found = await find(counted, seed % 4 ? wave(n) : new Float64Array(n), seed);
  return { isExact: found.equals(pattern), ratio: calls / limit(n) };
}
