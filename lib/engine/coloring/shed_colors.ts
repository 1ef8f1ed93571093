// Local search on a direct colouring: drop a colour, and move lines until every entry stands alone again.

import { newIntegers } from "../../base/numeric/allocate.ts";
import type { Random } from "../../base/numeric/random.ts";
import { colorCounts, type LineGraph } from "./line_graph.ts";

class Repair {
  /** For each line and colour, how many crossing lines have it, and the exclusive or of their slots. */
  readonly #counts: Int32Array;
  readonly #holders: Int32Array;
  /** An entry that stays hidden grows heavier, which drives the search out of local minima. */
  readonly #weights: Int32Array;
  /** Slots that may be hidden, each with its line. All the hidden entries are among them. */
  readonly #open: [line: number, slot: number][] = [];
  readonly #width: number;
  readonly #costs: Float64Array;
  work = 0;

  /** `palette` has the number of colours of each side. */
  constructor(readonly graph: LineGraph, readonly colors: Int32Array, readonly palette: number[]) {
    const { size, starts, crossing } = graph;
    const width = this.#width = Math.max(...palette);
    this.#counts = newIntegers(size * width);
    this.#holders = newIntegers(size * width);
    this.#weights = newIntegers(crossing.length).fill(1);
    this.#costs = new Float64Array(width);
    for (let v = 0; v < size; v++) this.#enter(v, 1);
    for (let v = 0; v < size; v++) {
      for (let s = starts[v]; s < starts[v + 1]; s++) this.#note(v, s);
    }
  }

  #isAlone(line: number, slot: number): boolean {
    const color = this.colors[this.graph.crossing[slot]];
    return color >= 0 && this.#counts[line * this.#width + color] === 1;
  }

  #isAloneAcross(slot: number): boolean {
    const twin = this.graph.twins[slot];
    return twin !== slot && this.#isAlone(this.graph.crossing[slot], twin);
  }

  #isHidden(line: number, slot: number): boolean {
    return !this.#isAlone(line, slot) && !this.#isAloneAcross(slot);
  }

  #note(line: number, slot: number): void {
    if (this.#isHidden(line, slot)) this.#open.push([line, slot]);
  }

  /** Counts a line in, or out of, the lines that it crosses. */
  #enter(v: number, change: number): void {
    const { starts, crossing, twins } = this.graph;
    for (let s = starts[v]; this.colors[v] >= 0 && s < starts[v + 1]; s++) {
      const cell = crossing[s] * this.#width + this.colors[v];
      this.#counts[cell] += change;
      this.#holders[cell] ^= twins[s];
    }
  }

  /** The best other colour for a line, or none, and how it changes the weight of the hidden entries. */
  #bestMove(v: number, random: Random): [change: number, line: number, color: number] {
    const { starts, crossing, rows } = this.graph;
    const [costs, width, old] = [this.#costs.fill(0), this.#width, this.colors[v]];
    const choices = this.palette[+(v >= rows)];
    let withNone = 0;
    this.#enter(v, -1);
    this.colors[v] = -1;
    for (let s = starts[v]; s < starts[v + 1]; s++) {
      const own = this.#isAlone(v, s) ? 0 : this.#weights[s];
      withNone += own;
      for (let c = 0, cell = crossing[s] * width; c < choices; c++, cell++) {
        if (this.#counts[cell] === 0) continue;
        costs[c] += own;
        const holder = this.#holders[cell];
        if (this.#counts[cell] === 1 && !this.#isAloneAcross(holder)) {
          costs[c] += this.#weights[holder];
        }
      }
    }
    this.colors[v] = old;
    this.#enter(v, 1);
    this.work += (starts[v + 1] - starts[v] + 4) * (choices + 4);
    let [least, color] = [old < 0 ? Infinity : withNone + random.uniform(), -1];
    for (let c = 0; c < choices; c++) {
      const cost = costs[c] + random.uniform();
      if (c !== old && cost < least) [least, color] = [cost, c];
    }
    return [least - (old < 0 ? withNone : costs[old]), v, color];
  }

  #move(v: number, color: number): void {
    const { starts, crossing, twins } = this.graph;
    this.#enter(v, -1);
    this.colors[v] = color;
    this.#enter(v, 1);
    for (let s = starts[v]; s < starts[v + 1]; s++) {
      this.#note(v, s);
      const cell = crossing[s] * this.#width + color;
      if (color >= 0 && this.#counts[cell] === 2) {
        this.#note(crossing[s], this.#holders[cell] ^ twins[s]);
      }
    }
  }

  /** The other of just two lines that cross `line` in the colour at a slot, or −1. */
  #rival(line: number, slot: number): number {
    const { crossing } = this.graph;
    const color = this.colors[crossing[slot]];
    const cell = line * this.#width + color;
    return color >= 0 && this.#counts[cell] === 2 ? crossing[this.#holders[cell] ^ slot] : -1;
  }

  /** Whether no entry is left hidden. */
  run(effort: number, random: Random): boolean {
    const { crossing, twins } = this.graph;
    const open = this.#open;
    while (open.length > 0 && this.work < effort) {
      const k = random.below(open.length);
      const [i, s] = open[k];
      if (!this.#isHidden(i, s)) {
        open[k] = open.at(-1)!;
        open.pop();
        continue;
      }
      const [change, line, color] = [
        i,
        crossing[s],
        this.#rival(i, s),
        this.#rival(crossing[s], twins[s]),
      ]
        .filter((v) => v >= 0).map((v) => this.#bestMove(v, random))
        .reduce((best, next) => next[0] < best[0] ? next : best);
      if (change < 1) this.#move(line, color);
      if (change >= 0) this.#weights[twins[s]] = ++this.#weights[s];
    }
    return open.length === 0;
  }
}

/** The colouring without the smallest class of one side. The last class takes its number. */
function withoutSmallest(
  { rows }: LineGraph,
  colors: Int32Array,
  side: number,
  count: number,
): Int32Array {
  const fewer = colors.slice();
  const part = side ? fewer.subarray(rows) : fewer.subarray(0, rows);
  const sizes = new Int32Array(count);
  for (const color of part) if (color >= 0) sizes[color]++;
  const smallest = sizes.reduce((best, size, c) => size < sizes[best] ? c : best, 0);
  part.set(part.map((c) => c === smallest ? -1 : c === count - 1 ? smallest : c));
  return fewer;
}

/** Drops colours for as long as the colouring can be mended within the effort. */
export function shedColors(
  graph: LineGraph,
  colors: Int32Array,
  effort: number,
  random: Random,
): Int32Array {
  const palette = colorCounts(graph, colors);
  // A small pattern has few colourings to search.
  const perTry = Math.min(effort / 4, 3000 * graph.crossing.length);
  const open = palette.map((_, side) => side);
  while (open.length > 0 && 4 * graph.crossing.length * Math.max(...palette) < effort) {
    const side = open.shift()!;
    if (palette[side] === 0 || palette[0] + (palette[1] ?? 0) === 1) continue;
    const fewer = palette.with(side, palette[side] - 1);
    const repair = new Repair(graph, withoutSmallest(graph, colors, side, palette[side]), fewer);
    if (repair.run(perTry, random)) {
      [colors, palette[side]] = [repair.colors, fewer[side]];
      open.push(side);
    }
    effort -= repair.work + 10 * graph.crossing.length;
  }
  return colors;
}
