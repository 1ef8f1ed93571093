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

/** The WebAssembly kernels of this thread. Their memory is scratch: nothing in it outlives a call. */
class Kernels {
  readonly module = new WebAssembly.Module(
    Uint8Array.from(atob(KERNEL_BINARY), (character) => character.charCodeAt(0)),
  );
  readonly exports = new WebAssembly.Instance(this.module).exports as unknown as Exports;
  /** The first address that is free for data. */
  readonly base = this.exports.heapBase();
  #doubles = new Float64Array();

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

export function kernels(): Kernels {
  return instance ??= new Kernels();
}
