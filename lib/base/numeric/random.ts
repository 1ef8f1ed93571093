/** A bijection on 32-bit words in which every input bit affects every output bit. */
function scramble(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return (word ^ (word >>> 16)) >>> 0;
}

/**
 * The seed of a stream of its own for each purpose and index. Queries thus stay independent of a
 * test matrix that was drawn from the same user seed.
 */
export function deriveSeed(seed: number, purpose: string, index = 0): number {
  let low = seed >>> 0;
  let high = Math.floor(seed / 2 ** 32) >>> 0;
  for (const character of `${purpose}:${index};;`) {
    high = scramble(high + low + character.charCodeAt(0));
    low = scramble(low + high + 0x9e3779b9);
  }
  return (high >>> 11) * 2 ** 32 + low;
}

/** Seeded uniform numbers, by Doty-Humphrey's sfc32 generator. */
export class Random {
  readonly #state = new Int32Array(4);

  constructor(seed: number) {
    this.#state.set([0, seed >>> 0, Math.floor(seed / 2 ** 32), 1]);
    for (let i = 0; i < 16; i++) this.uniform();
  }

  /** Uniform in [0, 1), with 32 random bits. */
  uniform(): number {
    const s = this.#state;
    const word = (s[0] + s[1] + s[3]++) | 0;
    s[0] = s[1] ^ (s[1] >>> 9);
    s[1] = s[2] + (s[2] << 3);
    s[2] = ((s[2] << 21) | (s[2] >>> 11)) + word;
    return (word >>> 0) / 2 ** 32;
  }

  /** Uniform on 0 to n − 1. */
  below(n: number): number {
    return Math.floor(this.uniform() * n);
  }

  /** −1 or 1. */
  sign(): number {
    return this.uniform() < 0.5 ? -1 : 1;
  }

  /** 0 to n − 1 in random order. */
  permutation(n: number): Int32Array {
    const order = new Int32Array(n);
    for (let i = 0; i < n; i++) {
      const j = this.below(i + 1);
      order[i] = order[j];
      order[j] = i;
    }
    return order;
  }

  /** `count` distinct numbers below n, by Floyd's method. */
  sample(n: number, count: number): Set<number> {
    const chosen = new Set<number>();
    for (let top = n - count; top < n; top++) {
      const pick = top < 2 ** 24
        ? this.below(top + 1)
        : Math.min(top, Math.floor((this.uniform() + this.uniform() / 2 ** 32) * (top + 1)));
      chosen.add(chosen.has(pick) ? top : pick);
    }
    return chosen;
  }
}
