// Large arrays. The first write to each 4 KiB page costs a fault, and on a virtual machine that can
// take longer than all our arithmetic on it. So, as NumPy does, we ask Linux for huge pages. That
// needs a foreign call, and is done only if the program already has that permission.

const WORTH_ADVICE = 3 * 2 ** 20;
const PAGE = 2n ** 16n;
const MADV_HUGEPAGE = 14;

let mayAdvise: boolean | undefined;

function adviseHugePages(bytes: Uint8Array<ArrayBuffer>): void {
  try {
    mayAdvise ??= Deno.build.os === "linux" &&
      Deno.permissions.querySync({ name: "ffi" }).state === "granted";
    if (!mayAdvise) return;
    const libc = Deno.dlopen("libc.so.6", {
      madvise: { parameters: ["usize", "usize", "i32"], result: "i32" },
    });
    const address = Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes));
    const start = (address + PAGE - 1n) / PAGE * PAGE;
    const end = (address + BigInt(bytes.length)) / PAGE * PAGE;
    libc.symbols.madvise(start, end - start, MADV_HUGEPAGE);
    libc.close();
  } catch {
    // Another runtime or C library. The advice only saves time.
    mayAdvise = false;
  }
}

/** The array, which must not have been written to yet. */
export function advised<T extends Float64Array<ArrayBuffer> | Int32Array<ArrayBuffer>>(
  array: T,
): T {
  if (array.byteLength >= WORTH_ADVICE && mayAdvise !== false) {
    adviseHugePages(new Uint8Array(array.buffer));
  }
  return array;
}

/** `length` zeros. */
export function newDoubles(length: number): Float64Array<ArrayBuffer> {
  return advised(new Float64Array(length));
}

/** `length` zeros. */
export function newIntegers(length: number): Int32Array<ArrayBuffer> {
  return advised(new Int32Array(length));
}

/**
 * Gives back the memory of scratch arrays now, where the runtime can. The collector would let
 * hundreds of megabytes pile up first. The arrays, and all views of them, must not be used again.
 */
export function free(...arrays: (Float64Array | Int32Array | Uint8Array)[]): void {
  for (const { buffer } of arrays) {
    if (buffer.byteLength >= 2 ** 16) (buffer as Partial<ArrayBuffer>).transfer?.(0);
  }
}

/** Moves an array into the start of a larger one, and frees it. */
export function grown<T extends Float64Array | Int32Array>(array: T, larger: T): T {
  larger.set(array);
  free(array);
  return larger;
}

/** Some arrays one after another, in one that `make` gives. */
export function joined<T extends Float64Array | Int32Array>(
  make: (length: number) => T,
  parts: T[],
): T {
  const whole = make(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}
