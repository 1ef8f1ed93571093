/** What a plan keeps from one run for the next. It fills up once, and never evicts. */
export class Cache {
  readonly #kept = new Map<string, Float64Array>();
  #room: number;

  constructor(readonly limit: number) {
    this.#room = limit;
  }

  get bytes(): number {
    return this.limit - this.#room;
  }

  get(key: string): Float64Array | undefined {
    return this.#kept.get(key);
  }

  /** Whether so many doubles fit, with the cost of an entry's own bookkeeping. */
  fits(doubles: number): boolean {
    return 8 * doubles + 256 <= this.#room;
  }

  keep(key: string, values: Float64Array): void {
    if (this.#kept.has(key) || !this.fits(values.length)) return;
    this.#kept.set(key, values);
    this.#room -= values.byteLength + 256;
  }
}
