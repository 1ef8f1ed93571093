// An order of elimination that makes little fill: minimum degree on the quotient graph, with the
// approximate degrees of Amestoy, Davis and Duff (1996). An eliminated node becomes an element, which
// stands for the clique of its neighbours.

import { newIntegers } from "../../numeric/allocate.ts";
import type { Pattern } from "../../sparse/pattern.ts";

/** The order for a symmetric pattern, or nothing if its factor would have more than `mostFill` entries. */
export function minimumDegreeOrder(graph: Pattern, mostFill: number): Int32Array | undefined {
  const [n] = graph.shape;
  const neighbours = Array.from({ length: n }, (_, i) => [...graph.row(i)].filter((j) => j !== i));
  /** For a node, the elements that hold it. For an element that no later one has absorbed, its nodes. */
  const elements: number[][] = neighbours.map(() => []);
  const members: (number[] | undefined)[] = [];
  const degrees = Int32Array.from(neighbours, ({ length }) => length);
  // A node is put in a bucket whenever its degree changes, and its stale places are skipped.
  const buckets: number[][] = [];
  degrees.forEach((degree, i) => (buckets[degree] ??= []).push(i));
  const [order, isDone] = [newIntegers(n), new Uint8Array(n)];
  const [inClique, countedAt, outside] = [0, 1, 2].map(() => newIntegers(n).fill(-1));

  for (let turn = 0, least = 0, fill = 0; turn < n;) {
    const pivot = buckets[least]?.pop();
    if (pivot === undefined) least++;
    if (pivot === undefined || isDone[pivot] || degrees[pivot] !== least) continue;
    const clique: number[] = [];
    inClique[pivot] = turn;
    for (const nodes of [neighbours[pivot], ...elements[pivot].map((e) => members[e] ?? [])]) {
      for (const i of nodes) if (inClique[i] !== turn) inClique[i] = turn, clique.push(i);
    }
    if ((fill += clique.length) > mostFill) return undefined;
    for (const e of elements[pivot]) members[e] = undefined;
    for (const i of clique) {
      for (const e of elements[i]) {
        if (countedAt[e] !== turn) countedAt[e] = turn, outside[e] = members[e]?.length ?? 0;
        outside[e]--;
      }
    }
    for (const i of clique) {
      neighbours[i] = neighbours[i].filter((j) => inClique[j] !== turn);
      elements[i] = elements[i].filter((e) => outside[e] > 0);
      const degree = elements[i].reduce(
        (sum, e) => sum + outside[e],
        neighbours[i].length + clique.length - 1,
      );
      elements[i].push(pivot);
      const bounded = Math.min(degree, n - turn - 2);
      if (bounded !== degrees[i]) (buckets[degrees[i] = bounded] ??= []).push(i);
      least = Math.min(least, bounded);
    }
    members[pivot] = clique;
    isDone[order[turn++] = pivot] = 1;
  }
  return order;
}
