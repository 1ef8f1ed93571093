// Where the parts of a job lie in the memory of the kernel.

/** The doubles of queries, and as many of products, that a job aims at. */
const JOB_DOUBLES = 2 ** 15;

/** The doubles in the factorisation of a line, as kernels/assembly/index.ts steps over them. */
export function factorSize(s: number, q = Infinity): number {
  if (s === q && s <= 8) return 0;
  return (s + 2) * (s + (s & 1)) + 2;
}

const PARTS = [
  "counts",
  "rows",
  "z",
  "y",
  "x",
  "errors",
  "deviations",
  "factors",
  "scratch",
] as const;

/** The capacities of the jobs of a step, and the address of each part. */
export class Layout {
  readonly lines: number;
  readonly rows: number;
  readonly unknowns: number;
  readonly at = {} as Record<typeof PARTS[number], number>;
  readonly end: number;

  readonly holdsAll: boolean;

  /**
   * `widest` bounds the unknowns of a line. Only `keeps` leaves room for all the factorisations. With
   * `allRows`, the queries lie in the memory whole, and no job brings its own.
   */
  constructor(
    base: number,
    readonly q: number,
    readonly widest: number,
    lines: number,
    keeps: boolean,
    allRows = 0,
  ) {
    this.holdsAll = allRows > 0;
    const fitting = Math.ceil(JOB_DOUBLES / q);
    // Long factorisations make even a few lines a large job.
    this.lines = Math.min(lines, Math.max(8, fitting), Math.ceil(2 ** 18 / factorSize(widest)));
    this.unknowns = this.lines * widest;
    this.rows = allRows || Math.min(this.unknowns, Math.max(fitting, 8) + 2 * widest);
    const doubles = {
      counts: this.lines / 2,
      rows: this.unknowns / 2,
      z: this.rows * q,
      y: this.lines * q,
      x: this.unknowns,
      errors: this.unknowns,
      deviations: this.lines,
      factors: (keeps ? this.lines : 1) * factorSize(widest),
      scratch: 3 * (widest + 6) ** 2,
    };
    for (const part of PARTS) {
      this.at[part] = base;
      base += 64 * Math.ceil(doubles[part] / 8);
    }
    this.end = base;
  }
}
