import { classOf } from "../base/diagnostics.ts";
import { free } from "../base/numeric/allocate.ts";
import { checkSymmetric, sidesOf, widestRow } from "../base/sparse/lines.ts";
import { checkPattern, type Pattern } from "../base/sparse/pattern.ts";
import { checkFlag, checkOptions } from "../base/validate.ts";
import { coreProfile } from "./core_profile.ts";
import { type CoreSize, RISING, sweep } from "./core_sweep.ts";
import { type Core, coreAt } from "./degeneracy.ts";
import { DenseParts, equations } from "./dense_parts.ts";

/** Which products are to be had. */
export interface QueryModel {
  /** A = Aᵀ is known. Default false. */
  symmetric?: boolean;
  /** Left queries, y → Aᵀy, can be asked. Default true. */
  transpose?: boolean;
}

/** A sub-pattern with more entries than one query short of the bound gives equations on it. */
export interface Witness extends Core {
  /** It rules out each split of those queries with from `right[0]` to `right[1]` right ones. */
  right: [number, number];
}

/** A number of products that no algorithm can beat, adaptive or not, and its proof. */
export interface LowerBound {
  /** The bound. */
  queries: number;
  /** The rows of the first witness. */
  rows: Int32Array;
  /** The columns of the first witness. */
  columns: Int32Array;
  /** Together they rule out every split of `queries − 1` products. Most often one does. */
  witnesses: Witness[];
}

export class LowerBoundResult extends classOf<LowerBound>() {}

/** The least q from 0 to `most` that passes a test which, once passed, stays passed. */
export function leastPassing(most: number, passes: (q: number) => boolean): number {
  let least = 0;
  while (least < most) {
    const middle = Math.floor((least + most) / 2);
    if (passes(middle)) most = middle;
    else least = middle + 1;
  }
  return least;
}

/** Whether a split of the queries gives every one of the sub-patterns enough equations. */
function splitPasses(cores: CoreSize[], right: number, left: number): boolean {
  return cores.every((size) => equations(size, right, left) >= size.entries);
}

/** The counting bound over some sub-patterns, given that `enough` queries pass on all. */
export function countingBound(cores: CoreSize[], enough: number): number {
  return leastPassing(enough, (total) => {
    for (let a = 0; a <= total; a++) if (splitPasses(cores, a, total - a)) return true;
    return false;
  });
}

/** The slots that the search for dense parts may look at, some 0.3 s. */
const SEARCH_WORK = 3e7;

function twoSided(pattern: Pattern): [number, Witness[]] {
  const enough = Math.min(widestRow(pattern), widestRow(pattern.transpose()));
  const { cores } = coreProfile(pattern);
  const parts = new DenseParts(pattern, SEARCH_WORK);
  const isRuledOut = (total: number): boolean => {
    for (let a = 0; a <= total; a++) {
      if (splitPasses(cores, a, total - a) && !parts.lacking(a, total - a)) return false;
    }
    return true;
  };
  let queries = countingBound(cores, enough);
  while (queries < enough && isRuledOut(queries)) queries++;
  const witnesses: Witness[] = [];
  for (let first = 0; first < queries;) {
    const reach = (size: CoreSize): number => {
      let a = first;
      while (a < queries && equations(size, a, queries - 1 - a) < size.entries) a++;
      return a;
    };
    const best = cores.reduce((most, size) => reach(size) > reach(most) ? size : most);
    const part = reach(best) > first
      ? coreAt(pattern, false, ...best.thresholds)
      : parts.lacking(first, queries - 1 - first)!;
    const end = reach({ rows: part.rows.length, columns: part.columns.length, entries: part.nnz });
    witnesses.push({ ...part, right: [first, end - 1] });
    first = end;
  }
  return [queries, witnesses];
}

/** On a principal sub-pattern, q queries give q·n′ − q(q − 1)/2 equations: ZᵀAZ is symmetric. */
export function symmetricCount(pattern: Pattern): [queries: number, threshold: number] {
  let [queries, threshold] = [0, 0];
  const { cores, levels } = sweep(sidesOf(pattern, true), [RISING]);
  free(levels);
  for (const { rows, entries, level } of cores) {
    const needed = leastPassing(rows, (q) => q * rows - q * (q - 1) / 2 >= entries);
    if (needed > queries) [queries, threshold] = [needed, level];
  }
  return [queries, threshold];
}

function symmetricBound(pattern: Pattern): [number, Witness[]] {
  checkSymmetric(pattern);
  const [queries, threshold] = symmetricCount(pattern);
  const witness = coreAt(pattern, true, threshold, threshold);
  return [queries, queries ? [{ ...witness, right: [queries - 1, queries - 1] }] : []];
}

/** A right query gives each row one equation. */
function oneSided(pattern: Pattern): [number, Witness[]] {
  const nnz = widestRow(pattern);
  if (nnz === 0) return [0, []];
  const { rowStarts, columnIndices } = pattern;
  const i = rowStarts.findIndex((start, i) => rowStarts[i + 1] - start === nnz);
  const columns = columnIndices.slice(rowStarts[i], rowStarts[i + 1]);
  return [nnz, [{ rows: Int32Array.of(i), columns, nnz, right: [nnz - 1, nnz - 1] }]];
}

/**
 * A lower bound on the products that recover, or approximate, a matrix on the pattern. It counts
 * equations against unknowns on the cores, and on small dense parts. Without symmetry it is at least the degeneracy, the
 * bound of Musco and Ramesh.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { patterns } from "sparsepeel";
 * const S = patterns.arrowhead(100);
 * assert.equal(lowerBound(S).queries, 3);
 * assert.equal(lowerBound(S, { symmetric: true }).queries, 2);
 * assert.equal(lowerBound(S, { transpose: false }).queries, 100);
 * ```
 */
export function lowerBound(pattern: Pattern, options: QueryModel = {}): LowerBound {
  checkPattern(pattern);
  checkOptions(options, ["symmetric", "transpose"]);
  const transpose = checkFlag("transpose", options.transpose, true);
  const symmetric = checkFlag("symmetric", options.symmetric, false);
  const [queries, witnesses] = (symmetric ? symmetricBound : transpose ? twoSided : oneSided)(
    pattern,
  );
  const { rows, columns } = witnesses[0] ?? { rows: new Int32Array(), columns: new Int32Array() };
  return new LowerBoundResult({ queries, rows, columns, witnesses });
}
