import { FileFormatError } from "../../../base/files/paths.ts";
import { shown } from "../../../base/validate.ts";
import { decimal } from "./decimal.ts";

const TAB = 9, LF = 10, CR = 13, SPACE = 32, PERCENT = 37;
const PLUS = 43, MINUS = 45, POINT = 46, ZERO = 48;

/** The no-break spaces and stray byte-order marks of pasted text count as spaces. */
function byteOf(code: number): number {
  return code === 0xa0 || code === 0xfeff ? SPACE : Math.min(code, 0xff);
}

/** Spaces, tabs, and the end-of-file mark of DOS. */
function isBlank(code: number): boolean {
  return code === SPACE || code === TAB || code === 0x1a;
}

function endsWord(code: number): boolean {
  return code === LF || code === CR || isBlank(code);
}

/** Reads words and numbers from pieces of text that each end with a line break. */
export class Scanner {
  /** The current line, counted from 1. */
  line = 1;
  #text = "";
  /** A byte for each character. An array is read much faster than a joined and sliced string. */
  #codes = new Uint8Array();
  #at = 0;

  constructor(readonly file: string) {}

  readonly fail = (reason: string): never => {
    throw new FileFormatError(this.file, reason, this.line);
  };

  load(text: string): void {
    if (text.length >= this.#codes.length) this.#codes = new Uint8Array(2 * text.length);
    const { read, written } = new TextEncoder().encodeInto(text, this.#codes);
    if (read !== written) {
      for (let at = 0; at < text.length; at++) this.#codes[at] = byteOf(text.charCodeAt(at));
    }
    this.#codes[text.length] = 0;
    this.#text = text;
    this.#at = 0;
  }

  /** Moves to the next line with content. False if this piece of text has none left. */
  nextLine(skipComments: boolean): boolean {
    const codes = this.#codes;
    for (; this.#at < this.#text.length; this.#at++) {
      const code = codes[this.#at];
      if (code === LF || (code === CR && codes[this.#at + 1] !== LF)) this.line++;
      else if (code === PERCENT && skipComments) this.restOfLine(), this.#at--;
      else if (!endsWord(code)) return true;
    }
    return false;
  }

  restOfLine(): string {
    const codes = this.#codes;
    const start = this.#at;
    while (codes[this.#at] !== LF && codes[this.#at] !== CR) this.#at++;
    return this.#text.slice(start, this.#at).trim();
  }

  /** Refuses anything but a comment in the rest of the line. */
  endLine(): void {
    const code = this.#codes[this.#skipBlanks()];
    if (code !== LF && code !== CR && code !== PERCENT) {
      this.fail(`the entry is followed by ${shown(this.restOfLine())}, too much for its field`);
    }
  }

  /** An index from 1 to `size`, less one. */
  index(name: string, size: number): number {
    const codes = this.#codes;
    const start = this.#skipBlanks();
    let at = codes[start] === PLUS ? start + 1 : start;
    let value = 0;
    for (let digit; (digit = codes[at] - ZERO) >>> 0 < 10; at++) {
      value = 10 * value + digit;
    }
    if (value < 1 || value > size || !endsWord(codes[at])) {
      // Some programs write all their numbers alike, as 1.0000000e+00.
      const word = this.#word(`${name} index`);
      value = /^\+?\d+\.?\d*([de][+-]?\d+)?$/i.test(word) ? Number(word.replace(/d/i, "e")) : NaN;
      if (Number.isInteger(value) && value >= 1 && value <= size) return value - 1;
      this.fail(
        `the ${name} index must be a whole number from 1 to ${size}, but it is ${shown(word)}`,
      );
    }
    this.#at = at;
    return value - 1;
  }

  /** A number, correctly rounded. */
  number(): number {
    const codes = this.#codes;
    const start = this.#skipBlanks();
    const sign = codes[start];
    let at = sign === MINUS || sign === PLUS ? start + 1 : start;
    let digit: number;
    let head = 0, tail = 0, places = 0, count = 0, point = -1;
    for (;; at++) {
      if ((digit = codes[at] - ZERO) >>> 0 < 10) {
        count++;
        if (head < 9e14) head = 10 * head + digit;
        else tail = 10 * tail + digit, places++;
      } else if (codes[at] === POINT && point < 0) point = count;
      else break;
    }
    let exponent = point < 0 ? 0 : point - count;
    if ((codes[at] | 32) === 101 /* e */) {
      const power = codes[++at];
      if (power === MINUS || power === PLUS) at++;
      const powerStart = at;
      let size = 0;
      for (; (digit = codes[at] - ZERO) >>> 0 < 10; at++) size = 10 * size + digit;
      exponent += power === MINUS ? -size : size;
      if (at === powerStart) count = 0;
    }
    if (count === 0 || !endsWord(codes[at])) return this.#unusualNumber();
    const size = decimal(head, tail, places, exponent);
    const value = Number.isNaN(size)
      ? Number(this.#text.slice(start, at))
      : sign === MINUS
      ? -size
      : size;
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
    while (!endsWord(this.#codes[this.#at])) this.#at++;
    if (this.#at === start) this.fail(`the line is cut short: its ${name} is missing`);
    return this.#text.slice(start, this.#at);
  }

  #skipBlanks(): number {
    while (isBlank(this.#codes[this.#at])) this.#at++;
    return this.#at;
  }
}
