import { KERNEL_BINARY } from "./kernel_binary.ts";

/** The exports of kernels/assembly/index.ts. */
interface Exports {
  memory: WebAssembly.Memory;
  heapBase(): number;
  seed(value: number): void;
  fillGaussian(out: number, count: number): void;
  solveJob(...args: number[]): void;
  fitColumns(g: number, q: number, s: number): number;
  spreadOfFit(g: number, q: number, s: number, out: number): void;
  locateNodes(...args: number[]): number;
}

/** An instance of the WebAssembly kernels. Its memory is scratch: nothing in it outlives a call. */
export class Kernels {
  readonly exports: Exports;
  /** The first address that is free for data. */
  readonly base: number;
  #doubles = new Float64Array();

  constructor(readonly module: WebAssembly.Module) {
    this.exports = new WebAssembly.Instance(module).exports as unknown as Exports;
    this.base = this.exports.heapBase();
  }

  /** The memory, grown to reach the address `end`. Growing voids all earlier views of it. */
  reserve(end: number): ArrayBuffer {
    const { memory } = this.exports;
    const lacking = end - memory.buffer.byteLength;
    if (lacking > 0) memory.grow(Math.ceil(lacking / 65536));
    return memory.buffer as ArrayBuffer;
  }

  /** At least `length` doubles from `base` on. The view holds until the next call of either method. */
  doubles(length: number): Float64Array {
    if (this.#doubles.length < length) {
      this.#doubles = new Float64Array(this.reserve(this.base + 8 * length), this.base);
    }
    return this.#doubles;
  }
}

let instance: Kernels | undefined;

/** The instance that this thread keeps. */
export function kernels(): Kernels {
  return instance ??= new Kernels(
    new WebAssembly.Module(
      Uint8Array.from(atob(KERNEL_BINARY), (character) => character.charCodeAt(0)),
    ),
  );
}
