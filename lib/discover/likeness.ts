// On a mesh, a wide line has the places of a line that has just closed: the same ones if both belong to
// one node, and else shifted with the index. One fit tests that, where a search takes many.

import { OPEN } from "./found_entries.ts";
import type { LineSystem } from "./line_system.ts";

/** So many of the lines that closed last serve as models. That covers a node with six unknowns. */
const MODELS = 6;
/** With fewer equations, a search costs little more than the look at the models. */
const LEAST_EQUATIONS = 24;

export class Likeness {
  /** The lines that closed last, the latest first, each with all its places. */
  readonly #models: [index: number, places: number[]][] = [];

  constructor(readonly system: LineSystem) {}

  get hasModels(): boolean {
    return this.#models.length > 0;
  }

  #placesOf(index: number): number[] {
    const [{ found, side }, places] = [this.system, [] as number[]];
    const first = found.first(1 - side);
    found.forEach(found.first(side) + index, (e, crossing) => {
      if (found.numbers[2 * e] !== 0) places.push(crossing - first);
    });
    return places;
  }

  /** Takes a line that has closed as a model. */
  learn(index: number): void {
    if (this.system.equations.count < LEAST_EQUATIONS) return;
    if (this.#models.unshift([index, this.#placesOf(index)]) > MODELS) this.#models.pop();
  }

  /** The open places of each model that has all the known entries of the line. */
  *guesses(index: number): Generator<number[]> {
    if (!this.hasModels) return;
    const { system, system: { found, side } } = this;
    const [known, first, seen] = [
      this.#placesOf(index).length,
      found.first(1 - side),
      new Set<string>(),
    ];
    if (known === 0) return;
    for (const [model, places] of this.#models) {
      for (const shift of [0, index - model]) {
        const open: number[] = [];
        let matches = 0;
        for (const own of places) {
          const place = own + shift;
          if (place < 0 || place >= found.shape[1 - side]) continue;
          const isKnown = system.knownAt(place) !== 0;
          if (isKnown || system.former.includes(place)) matches++;
          if (!isKnown && found.states[first + place] === OPEN) open.push(place);
        }
        if (matches < known || seen.has(`${open}`)) continue;
        seen.add(`${open}`);
        yield open;
      }
    }
  }
}
