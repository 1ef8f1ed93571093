import { shown } from "../../validate.ts";
import { FileFormatError } from "../paths.ts";

const [TAB, LF, CR, SPACE, PERCENT, PLUS, MINUS, POINT, ZERO] = [..."\t\n\r %+-.0"]
  .map((character) => character.charCodeAt(0));
/** The powers of ten that are exact in double precision. */
const POWERS = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));

/** Spaces and tabs, and the no-break spaces and stray byte-order marks of pasted text. */
function isBlank(code: number): boolean {
  return code === SPACE || code === TAB || code === 0xa0 || code === 0xfeff || code === 0x1a;
}

function endsWord(code: number): boolean {
  return code === LF || code === CR || isBlank(code);
}

/** Reads words and numbers from pieces of text that each end with a line break. */
export class Scanner {
  /** The current line, counted from 1. */
  line = 1;
  #text = "";
  #at = 0;

  constructor(readonly file: string) {}

  readonly fail = (reason: string): never => {
    throw new FileFormatError(this.file, reason, this.line);
  };

  load(text: string): void {
    this.#text = text;
    this.#at = 0;
  }

  /** Moves to the next line with content. False if this piece of text has none left. */
  nextLine(skipComments: boolean): boolean {
    const text = this.#text;
    for (; this.#at < text.length; this.#at++) {
      const code = text.charCodeAt(this.#at);
      if (code === LF || (code === CR && text.charCodeAt(this.#at + 1) !== LF)) this.line++;
      else if (code === PERCENT && skipComments) this.restOfLine(), this.#at--;
      else if (!endsWord(code)) return true;
    }
    return false;
  }

  restOfLine(): string {
    const text = this.#text;
    const start = this.#at;
    while (text.charCodeAt(this.#at) !== LF && text.charCodeAt(this.#at) !== CR) this.#at++;
    return text.slice(start, this.#at).trim();
  }

  /** Refuses anything but a comment in the rest of the line. */
  endLine(): void {
    const code = this.#text.charCodeAt(this.#skipBlanks());
    if (code !== LF && code !== CR && code !== PERCENT) {
      this.fail(`the entry is followed by ${shown(this.restOfLine())}, too much for its field`);
    }
  }

  /** An index from 1 to `size`, less one. */
  index(name: string, size: number): number {
    const text = this.#text;
    const start = this.#skipBlanks();
    let at = text.charCodeAt(start) === PLUS ? start + 1 : start;
    let value = 0;
    for (let digit; (digit = text.charCodeAt(at) - ZERO) >>> 0 < 10; at++) {
      value = 10 * value + digit;
    }
    if (value < 1 || value > size || !endsWord(text.charCodeAt(at))) {
      const word = shown(this.#word(`${name} index`));
      this.fail(`the ${name} index must be a whole number from 1 to ${size}, but it is ${word}`);
    }
    this.#at = at;
    return value - 1;
  }

  /** A number, correctly rounded. */
  number(): number {
    const text = this.#text;
    const start = this.#skipBlanks();
    const sign = text.charCodeAt(start);
    let at = sign === MINUS || sign === PLUS ? start + 1 : start;
    const first = at;
    let digit: number;
    let digits = 0;
    for (; (digit = text.charCodeAt(at) - ZERO) >>> 0 < 10; at++) digits = 10 * digits + digit;
    let count = at - first;
    let exponent = 0;
    if (text.charCodeAt(at) === POINT) {
      for (at++; (digit = text.charCodeAt(at) - ZERO) >>> 0 < 10; at++, count++, exponent--) {
        digits = 10 * digits + digit;
      }
    }
    if ((text.charCodeAt(at) | 32) === 101 /* e */) {
      const power = text.charCodeAt(++at);
      if (power === MINUS || power === PLUS) at++;
      const powerStart = at;
      let size = 0;
      for (; (digit = text.charCodeAt(at) - ZERO) >>> 0 < 10; at++) size = 10 * size + digit;
      exponent += power === MINUS ? -size : size;
      if (at === powerStart) count = 0;
    }
    if (count === 0 || !endsWord(text.charCodeAt(at))) return this.#unusualNumber();
    // Clinger's fast path: one operation on two exact numbers rounds correctly.
    if (digits < 2 ** 53 && Math.abs(exponent) <= 22) {
      this.#at = at;
      const size = exponent < 0 ? digits / POWERS[-exponent] : digits * POWERS[exponent];
      return sign === MINUS ? -size : size;
    }
    const value = Number(text.slice(start, at));
    if (!Number.isFinite(value)) return this.#unusualNumber();
    this.#at = at;
    return value;
  }

  /** Fortran's exponents (1.5D3, and 1.5-103 beyond two digits), infinities and NaN. */
  #unusualNumber(): number {
    const word = this.#word("value");
    if (/^[+-]?inf(inity)?$/i.test(word)) return word.startsWith("-") ? -Infinity : Infinity;
    if (/^[+-]?nan$/i.test(word)) return NaN;
    const parts = /^([+-]?(?:\d+\.?\d*|\.\d+))(?:[de]([+-]?\d+))?$/i.exec(word) ??
      /^([+-]?\d*\.\d+)([+-]\d{3})$/.exec(word);
    if (!parts) this.fail(`the value must be a number, but it is ${shown(word)}`);
    const value = Number(`${parts![1]}e${parts![2] ?? 0}`);
    if (!Number.isFinite(value)) this.fail(`the value ${word} is too large for double precision`);
    return value;
  }

  #word(name: string): string {
    const start = this.#at;
    while (!endsWord(this.#text.charCodeAt(this.#at))) this.#at++;
    if (this.#at === start) this.fail(`the line is cut short: its ${name} is missing`);
    return this.#text.slice(start, this.#at);
  }

  #skipBlanks(): number {
    while (isBlank(this.#text.charCodeAt(this.#at))) this.#at++;
    return this.#at;
  }
}
