// Colourings in which the columns of one colour lie far apart in a graph.

import { newIntegers } from "../../base/numeric/allocate.ts";
import type { Pattern } from "../../base/sparse/pattern.ts";

/** A search may look at so many entries for each colour. */
const WORK_PER_COLOR = 64;
/** A node with more neighbours than this is a hub. It is near to everything, and so tells nothing. */
const hubDegree = (colors: number): number => 200 + 4 * colors;

/** The order within a row of more entries says nothing of distance. If such a row meets the last colours, all of them stay open. */
const WIDE_ROW = 16;

/** A breadth-first search on a symmetric pattern. Its first nodes are the columns. */
class Walk {
  readonly queue: Int32Array;
  readonly #stamps: Int32Array;
  #stamp = 0;

  constructor(readonly graph: Pattern) {
    [this.queue, this.#stamps] = [0, 1].map(() => newIntegers(graph.shape[0]));
  }

  /** The nodes, each component in the order of a search from its first one. */
  order(): Int32Array {
    const { queue, graph: { rowStarts, columnIndices } } = this;
    const [stamps, stamp] = [this.#stamps, ++this.#stamp];
    for (let root = 0, head = 0, tail = 0; root < queue.length; root++) {
      if (stamps[root] !== stamp) stamps[queue[tail++] = root] = stamp;
      for (; head < tail; head++) {
        for (let e = rowStarts[queue[head]]; e < rowStarts[queue[head] + 1]; e++) {
          if (stamps[columnIndices[e]] !== stamp) stamps[queue[tail++] = columnIndices[e]] = stamp;
        }
      }
    }
    return queue.slice();
  }

  /** Marks the colours around a node as met, the nearest first, until only one of the `unmet` is left, or those of one wide row. */
  meet(root: number, colors: Int32Array, met: Uint8Array, unmet: number): void {
    const { queue, graph: { rowStarts, columnIndices } } = this;
    const [stamps, stamp] = [this.#stamps, ++this.#stamp];
    stamps[queue[0] = root] = stamp;
    for (
      let head = 0, tail = 1, work = WORK_PER_COLOR * met.length;
      head < tail && work > 0;
      head++
    ) {
      const start = rowStarts[queue[head]], end = rowStarts[queue[head] + 1];

      if (end - start > hubDegree(met.length)) continue;
      work -= end - start;
      const justMet: number[] = [];
      for (let e = start; e < end; e++) {
        const node = columnIndices[e];
        if (stamps[node] === stamp) continue;
        stamps[queue[tail++] = node] = stamp;
        const color = colors[node];
        if (color < 0 || met[color]) continue;
        if (--unmet === 0) {
          for (const each of justMet) met[each] = 0;
          return;
        }
        met[color] = 1;
        if (end - start > WIDE_ROW) justMet.push(color);
      }
    }
  }

  /** The mean distance within which a node has `count` others, by a sample. It is fractional. */
  radius(count: number): number {
    const { queue, graph: { rowStarts, columnIndices } } = this;
    const samples = Math.min(32, queue.length);
    let sum = 0;
    for (let k = 0; k < samples; k++) {
      const [stamps, stamp] = [this.#stamps, ++this.#stamp];
      stamps[queue[0] = Math.floor((k * 0.618 + 0.3) % 1 * queue.length)] = stamp;
      for (let head = 0, tail = 1; tail < count;) {
        const inner = tail;
        for (; head < inner; head++) {
          for (let e = rowStarts[queue[head]]; e < rowStarts[queue[head] + 1]; e++) {
            if (stamps[columnIndices[e]] !== stamp) {
              stamps[queue[tail++] = columnIndices[e]] = stamp;
            }
          }
        }
        // Beyond its component, a node's neighbours are those in the order of the indices.
        sum += tail > inner ? Math.min(1, (count - inner) / (tail - inner)) : (count - inner) / 2;
        if (tail === inner) break;
      }
    }
    return sum / samples;
  }
}

/** About how far apart `count` colours can lie. */
export function reachOf(graph: Pattern, count: number): number {
  return new Walk(graph).radius(count);
}

/**
 * Gives each column that has entries the colour that a search in `graph` meets last, or of several
 * that it does not meet, the one that has rested longest. The entries of a row differ in colour, even
 * modulo `period`. Returns nothing if the colours do not suffice for that.
 */
export function farColors(
  pattern: Pattern,
  graph: Pattern,
  count: number,
  period = count,
): Int32Array | undefined {
  const { shape: [, n], rowStarts, columnIndices } = pattern;
  const { rowStarts: starts, columnIndices: rows } = pattern.transpose();
  const walk = new Walk(graph);
  const colors = newIntegers(graph.shape[0]).fill(-1);
  const [met, lastUse] = [new Uint8Array(count), new Int32Array(count)];
  let turn = 0;
  for (const j of walk.order()) {
    if (j >= n || starts[j] === starts[j + 1]) continue;
    let unmet = count;
    met.fill(0);
    for (let k = starts[j]; k < starts[j + 1]; k++) {
      for (let e = rowStarts[rows[k]]; e < rowStarts[rows[k] + 1]; e++) {
        const taken = colors[columnIndices[e]];
        if (taken < 0 || met[taken]) continue;
        for (let color = taken % period; color < count; color += period) met[color] = 1, unmet--;
      }
    }
    if (unmet === 0) return undefined;
    if (turn >= count) walk.meet(j, colors, met, unmet);
    let best = met.indexOf(0);
    for (let color = best + 1; color < count; color++) {
      if (!met[color] && lastUse[color] < lastUse[best]) best = color;
    }
    colors[j] = best;
    lastUse[best] = ++turn;
  }
  return colors.slice(0, n);
}
