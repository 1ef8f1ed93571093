// All the queries of one side and their products. Each is one equation for each line of that side.

import { free, newDoubles } from "../base/numeric/allocate.ts";
import { placeColumns } from "../base/numeric/dense.ts";

/** Queries with the same mask and weights, so that a line has one size in all of them. */
export interface Group {
  /** The numbers of its equations. */
  readonly equations: number[];
  /** For each crossing line, its factor in the queries: 0 where it is masked. None if all are 1. */
  readonly weights?: Float64Array;
}

/** Queries ±cos(tθ) for t = 0, 1, 2, …, where each crossing line has an angle θ of its own. */
export interface MomentRun {
  readonly group: Group;
  /** The equation of each t. */
  readonly moments: number[];
  /** `lines[p]` has the angle π·(p + offset)/period, and the sign `signs[p]`. */
  readonly lines: Int32Array;
  readonly signs: Int8Array;
  readonly offset: number;
  readonly period: number;
}

export class Equations {
  count = 0;
  /** The queries and the products, row-major. */
  z: Float64Array = new Float64Array();
  y: Float64Array = new Float64Array();
  readonly groups: Group[] = [];
  readonly runs: MomentRun[] = [];
  /** The root mean square of each product. */
  readonly levels: number[] = [];

  /** Takes in `count` queries with their products, and returns the numbers of their equations. */
  add(group: Group, z: Float64Array, y: Float64Array, count: number): number[] {
    const [before, width] = [this.count, this.count + count];
    const joined = (old: Float64Array, more: Float64Array): Float64Array => {
      const all = newDoubles(more.length / count * width);
      if (before > 0) placeColumns(all, width, 0, old, before);
      placeColumns(all, width, before, more, count);
      free(old);
      return all;
    };
    [this.z, this.y, this.count] = [joined(this.z, z), joined(this.y, y), width];
    const squares = new Float64Array(count);
    for (let at = 0; at < y.length; at += count) {
      for (let k = 0; k < count; k++) squares[k] += y[at + k] ** 2;
    }
    for (const sum of squares) this.levels.push(Math.sqrt(sum * count / y.length));
    if (!this.groups.includes(group)) this.groups.push(group);
    const numbers = Array.from({ length: count }, (_, k) => before + k);
    group.equations.push(...numbers);
    return numbers;
  }

  /** The root mean square of a line's products in a group. */
  size(line: number, { equations }: Group): number {
    let sum = 0;
    for (let k = 0; k < equations.length; k++) sum += this.y[line * this.count + equations[k]] ** 2;
    return Math.sqrt(sum / equations.length);
  }
}
