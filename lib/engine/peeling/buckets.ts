import { free, newIntegers } from "../../base/numeric/allocate.ts";
/** Items in buckets by a small integer key, with moves in O(1). The last item in is first out. */
export class Buckets {
  readonly keys: Int32Array;
  readonly #heads: Int32Array;
  readonly #next: Int32Array;
  readonly #previous: Int32Array;

  constructor(items: number, mostKey: number) {
    this.keys = newIntegers(items);
    this.#heads = newIntegers(mostKey + 1).fill(-1);
    this.#next = newIntegers(items);
    this.#previous = newIntegers(items);
  }

  free(): void {
    free(this.keys, this.#heads, this.#next, this.#previous);
  }

  /** An item with this key, or −1. */
  peek(key: number): number {
    return this.#heads[key];
  }

  add(item: number, key: number): void {
    const head = this.#heads[key];
    this.keys[item] = key;
    this.#next[item] = head;
    this.#previous[item] = -1;
    if (head >= 0) this.#previous[head] = item;
    this.#heads[key] = item;
  }

  remove(item: number): void {
    const next = this.#next[item];
    const previous = this.#previous[item];
    if (previous >= 0) this.#next[previous] = next;
    else this.#heads[this.keys[item]] = next;
    if (next >= 0) this.#previous[next] = previous;
  }

  /** Changes the key of an item by `change`, and returns the new key. */
  shift(item: number, change: number): number {
    const key = this.keys[item] + change;
    this.remove(item);
    this.add(item, key);
    return key;
  }
}
