// The evaluations and the time of `sparsity`: `deno task bench:sparsity [OTHER/mod.ts]`. Given the
// module of another release, it runs that too. `deno task bench:sparsity sweep` tries the limits of
// the search on 1,200 patterns.

import { pathToFileURL } from "node:url";
import { type Pattern, sparsity } from "sparsepeel";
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
import { trySearch, WAYS } from "../tests/support/search_laws.ts";
import {
  boxStencil,
  elasticity,
  functionOn,
  sweepCase,
} from "../tests/support/sparse_functions.ts";

if (Deno.args[0] === "sweep") {
  const ways = Object.entries(WAYS);
  const worst = ways.map(([way]) => ({ way, cases: 0, wrong: 0, "share of the limit": 0, at: "" }));
  for (let k = 0; k < 1200; k++) {
    const [{ name, pattern }, w] = [sweepCase(k, 2000), Math.floor(k / 6) % ways.length];
    const { isExact, ratio } = await trySearch(ways[w][1], pattern, k);
    worst[w].cases++, worst[w].wrong += +!isExact;
    if (ratio > worst[w]["share of the limit"]) {
      Object.assign(worst[w], { "share of the limit": +ratio.toFixed(4), at: name });
    }
  }
  console.table(worst);
  Deno.exit();
}

const versions: Record<string, typeof sparsity> = { this: sparsity };
if (Deno.args[0]) versions.other = (await import(pathToFileURL(Deno.args[0]).href)).sparsity;

interface Case {
  f(x: Float64Array): Float64Array;
  start: Float64Array;
  symmetric?: boolean;
  /** The pattern that must be found. */
  wanted?: Pattern;
}
const wide = (wanted: Pattern): Case => ({
  f: functionOn(wanted),
  start: wave(wanted.shape[1]),
  wanted,
});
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
  "7×7 stencil, 39×39": wide(boxStencil(39, 7, 2)),
  "7×7 stencil, 122×122": wide(boxStencil(122, 7, 2)),
  "elasticity, 8³ nodes": wide(elasticity(8)),
  "elasticity, 17³ nodes": wide(elasticity(17)),
};

const rows: Record<string, Record<string, number>> = {};
for (const [name, { f, start, symmetric, wanted }] of Object.entries(cases)) {
  rows[name] = { variables: start.length };
  for (const [version, find] of Object.entries(versions)) {
    const began = performance.now();
    const { pattern, evaluations } = await find(f, start, { symmetric });
    if (wanted && !pattern.equals(wanted)) throw new Error(`The pattern of ${name} is wrong`);
    rows[name][`${version}: entries`] = pattern.nnz;
    rows[name][`${version}: evaluations`] = evaluations;
    rows[name][`${version}: ms`] = Math.round(performance.now() - began);
  }
}
console.table(rows);
