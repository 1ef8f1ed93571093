// The evaluations and the time of `sparsity`: `deno task bench:sparsity [OTHER/mod.ts]`. Given the
// module of another release, it runs that too.

import { pathToFileURL } from "node:url";
import { sparsity } from "sparsepeel";
import {
  advection,
  bratu,
  bump,
  fftFilter,
  minmod,
  wave,
  weirs,
} from "../tests/support/functions.ts";
import {
  bordered,
  brusselator,
  collocation,
  powerFlow,
  stiffBar,
  vector,
} from "../tests/support/problems.ts";

const versions: Record<string, typeof sparsity> = { this: sparsity };
if (Deno.args[0]) versions.other = (await import(pathToFileURL(Deno.args[0]).href)).sparsity;

interface Case {
  f(x: Float64Array): Float64Array;
  start: Float64Array;
  symmetric?: boolean;
}
const plain = ({ f, start }: Case): Case => ({ f, start });
const grid = (side: number): Case => ({ f: bratu(side), start: wave(side * side) });
const cases: Record<string, Case> = {
  "stiff bar": plain(stiffBar(vector(5000, (i) => i < 2500 ? 1e12 : 1))),
  Brusselator: plain(brusselator(50)),
  collocation: plain(collocation(2500)),
  "power flow": plain(powerFlow(2500)),
  bordered: plain(bordered(5000)),
  "bordered, symmetric": { ...bordered(5000), symmetric: true },
  "small bar": plain(stiffBar()),
  "small power flow": plain(powerFlow()),
  "FFT filter": { f: (x) => fftFilter(x.map(Math.sin), [1, 2, 3, 2, 1]), start: wave(200) },
  minmod: { f: advection(minmod), start: bump(200) },
  weirs: { f: weirs, start: new Float64Array(60) },
  ...Object.fromEntries([100, 174, 317, 550].map((side) => [`grid ${side}×${side}`, grid(side)])),
};

const rows: Record<string, Record<string, number>> = {};
for (const [name, { f, start, symmetric }] of Object.entries(cases)) {
  rows[name] = { variables: start.length };
  for (const [version, find] of Object.entries(versions)) {
    const began = performance.now();
    const { pattern, evaluations } = await find(f, start, { symmetric });
    rows[name][`${version}: entries`] = pattern.nnz;
    rows[name][`${version}: evaluations`] = evaluations;
    rows[name][`${version}: ms`] = Math.round(performance.now() - began);
  }
}
console.table(rows);
