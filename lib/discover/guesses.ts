// Places where a line may well have entries. A guess costs one equation where a search costs two, so
// a kind of guess is used as long as it has been right more often than not.

import type { Lines } from "../base/sparse/lines.ts";
import { OPEN } from "./found_entries.ts";
import type { LineSystem } from "./line_system.ts";

/** Each kind starts as if it had made so many guesses, of which so many were right. The user's hint is trusted for long. */
const [PRIOR_MADE, PRIOR_RIGHT] = [[50, 2, 2], [50, 1.5, 1.5]];

const [HINT, DIAGONAL, MIRROR] = [0, 1, 2];

export class Guesses {
  /** For each kind: the guesses on lines that were then solved, and the right ones among them. */
  readonly #made = [...PRIOR_MADE];
  readonly #right = [...PRIOR_RIGHT];
  readonly #places: number[][] = [[], [], []];

  constructor(readonly system: LineSystem, readonly hint?: Lines) {}

  /** Works out the guesses for the line that the system holds. */
  load(index: number): void {
    const { system, hint, system: { found, side, equations } } = this;
    const { states, links, numbers, heads, degrees, shape } = found;
    const first = found.first(1 - side);
    const places = this.#places;
    for (const list of places) list.length = 0;
    const offer = (kind: number, place: number): void => {
      if (states[first + place] === OPEN && system.entryAt(place) < 0) places[kind].push(place);
    };
    if (hint) {
      for (let e = hint.starts[index]; e < hint.starts[index + 1]; e++) {
        offer(HINT, hint.crossing[e]);
      }
    }
    if (shape[0] !== shape[1]) return;
    if (!places[HINT].includes(index)) offer(DIAGONAL, index);
    const [own, twin] = [found.first(side), first + index];
    if (found.symmetric || degrees[twin] > degrees[own + index] + 2 * equations.count) return;
    for (let end = heads[twin]; end >= 0; end = links[2 * end]) {
      const place = links[2 * end + 1] - own;
      if (place === index || numbers[end & ~1] === 0 || places[HINT].includes(place)) continue;
      offer(MIRROR, place);
    }
  }

  /** The places of the kinds that have been right at least so often. */
  places(share: number): number[] {
    const places = [...this.system.former];
    for (let kind = 0; kind < 3; kind++) {
      if (this.#right[kind] < share * this.#made[kind]) continue;
      for (const place of this.#places[kind]) places.push(place);
    }
    return places;
  }

  /** Counts which guesses were right. */
  learn(real: number[]): void {
    for (let kind = 0; kind < 3; kind++) {
      for (const place of this.#places[kind]) {
        this.#made[kind]++;
        if (real.includes(place)) this.#right[kind]++;
      }
    }
  }
}
