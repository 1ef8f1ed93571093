import { grown, newDoubles, newIntegers } from "../../base/numeric/allocate.ts";
import { maxAbs } from "../../base/numeric/vectors.ts";
import { Pattern } from "../../base/sparse/pattern.ts";

/** Entries that have been seen, each with the size of the change that it has made. A floor that rises later can so withdraw it. */
export class Sightings {
  #rows = newIntegers(0);
  #columns = newIntegers(0);
  #sizes = newDoubles(0);
  #count = 0;

  get count(): number {
    return this.#count;
  }

  add(i: number, j: number, size: number): void {
    if (this.#count === this.#rows.length) {
      const room = 2 * this.#count + 1;
      this.#rows = grown(this.#rows, newIntegers(room));
      this.#columns = grown(this.#columns, newIntegers(room));
      this.#sizes = grown(this.#sizes, newDoubles(room));
    }
    this.#rows[this.#count] = i;
    this.#columns[this.#count] = j;
    this.#sizes[this.#count++] = size;
  }

  /** Adds those of other sightings that pass a test. */
  addAll(other: Sightings, test?: (i: number, j: number, size: number) => boolean): this {
    for (let k = 0; k < other.#count; k++) {
      const i = other.#rows[k], j = other.#columns[k], size = other.#sizes[k];
      if (!test || test(i, j, size)) this.add(i, j, size);
    }
    return this;
  }

  /** The entries whose changes are above the floors. */
  toPattern(shape: readonly number[], floors: Float64Array): Pattern {
    const kept = maxAbs(floors) > 0
      ? new Sightings().addAll(this, (i, _, size) => size > floors[i])
      : this;
    const [rows, columns] = [kept.#rows, kept.#columns].map((all) => all.subarray(0, kept.#count));
    return Pattern.fromCoordinates(shape, rows, columns);
  }
}
