// AssemblyScript: the exports of the WebAssembly module. `deno task build:kernels` compiles it.

import { SMALL, solveSmallSquares } from "./small_square";
import { factorSquare, solveSquare } from "./square";
import { correlate, factorTall, rowBytes, solveTall, startJob } from "./tall";

export { fillGaussian, seed } from "./gaussian";
export { fitColumns, spreadOfFit } from "./householder";
export { locateNodes } from "./prony";

/** The first address that the caller may use. */
export function heapBase(): i32 {
  return (<i32> __heap_base + 63) & ~63;
}

/**
 * Solves `lines` least-squares problems with q equations each. lib/engine/decode/kernel_memory.ts lays
 * out the memory. `mode` is 0 to drop each factorisation, 1 to keep them, and 2 to use those that
 * were kept.
 */
export function solveJob(
  lines: i32,
  q: i32,
  widest: i32,
  mode: i32,
  counts: i32,
  rows: i32,
  y: i32,
  x: i32,
  errors: i32,
  deviations: i32,
  factor: i32,
  scratch: i32,
): void {
  startJob(scratch, widest);
  let solvedAhead = -1;
  for (let line: i32 = 0; line < lines; line++) {
    const s = load<i32>(counts + 4 * line);
    let deviation: f64 = NaN;
    if (s == q) {
      if (s > SMALL) {
        if (mode != 2) factorSquare(rows, s, factor);
        solveSquare(s, factor, y, x);
      } else if (line != solvedAhead) {
        const pair = <i32> (line + 1 < lines && load<i32>(counts + 4 * line, 4) == q);
        solveSmallSquares(rows, s, pair, y, x);
        solvedAhead = line + pair;
      }
      for (let i: i32 = 0; i < 8 * s; i += 8) store<f64>(errors + i, NaN);
    } else {
      if (mode != 2) factorTall(rows, s, 8 * q, factor, y);
      else correlate(rows, s, 8 * q, y);
      deviation = solveTall(rows, s, 8 * q, factor, y, x, errors);
    }
    store<f64>(deviations + 8 * line, deviation);
    if (mode != 0 && (s < q || s > SMALL)) factor += (s + 2) * rowBytes(s) + 16;
    rows += 4 * s;
    y += 8 * q;
    x += 8 * s;
    errors += 8 * s;
  }
}
