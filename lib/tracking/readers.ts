// A reader measures some entries of a derivative, and takes the others as known.

import { forEachAlone } from "../decode/cells.ts";
import { roundSize } from "../derivatives/evaluator.ts";
import { addScaled } from "../numeric/add.ts";
import { newDoubles } from "../numeric/allocate.ts";
import { dense, type NdArray, placeColumns, rowMajor, takeColumns } from "../numeric/dense.ts";
import type { Operator } from "../operator/operator.ts";
import { type ColorBlock, colorBlock } from "../operator/query_block.ts";
import { bestColoring } from "../peeling/coloring.ts";
import { lineGraph } from "../peeling/line_graph.ts";
import { starColoring } from "../peeling/star_coloring.ts";
import { planRecovery } from "../recovery/plan_recovery.ts";
import type { RecoveryPlan } from "../recovery/recovery_types.ts";
import { columnPositions, widestRow } from "../sparse/lines.ts";
import type { Pattern } from "../sparse/pattern.ts";
import { selectEntries } from "../sparse/select.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import type { Linearization } from "./linearization.ts";

export interface Reader {
  /** The products that one reading takes. */
  readonly count: number;
  /** For each entry of the pattern, 1 if it is measured. */
  readonly measures: Uint8Array;
  /** The colour of each variable, if the reader is a colouring of the columns. */
  readonly colors?: Int32Array;
  /** Whether an entry may come from other rows than its own, whose errors it then shares. */
  readonly mixesRows: boolean;
  /** Measures its entries into `values`. The `further` directions join its last round, and their products are returned. */
  read(at: Linearization, values: Float64Array, further: Float64Array[]): Promise<Float64Array[]>;
}

/** How a reader may save products. */
export interface ReaderOptions {
  symmetric: boolean;
  /** The products are exact, so entries may be peeled. */
  mayPeel: boolean;
  /** There is a vjp. */
  transpose: boolean;
  seed: number;
}

/** How an entry of a {@link ColorReader} gets its value. */
const [KNOWN, FROM_OWN_ROW, FROM_MIRROR] = [0, 1, 2];
/** The pairs that polishing a colouring may look at, some 20 ms. A solver waits for it. */
const COLORING_EFFORT = 2e6;
/** A peeled reading may have this error, a tenth of what the check of exact products looks for. */
const PEELED_TOLERANCE = 1e-10;

/** One product for each colour. An entry stands alone in that of its row or, with symmetry, in its mirror's. */
class ColorReader implements Reader {
  readonly count: number;
  readonly colors: Int32Array;
  readonly #ways: Uint8Array;

  constructor(
    readonly pattern: Pattern,
    readonly measures: Uint8Array,
    part: Pattern,
    block: ColorBlock,
    readonly mixesRows: boolean,
  ) {
    [this.count, this.colors] = [block.count, block.colors];
    this.#ways = measures;
    if (!mixesRows) return;
    const isAlone = new Uint8Array(part.nnz);
    forEachAlone(part, block, (e) => isAlone[e] = 1);
    let e = 0;
    this.#ways = measures.map((is) => !is ? KNOWN : isAlone[e++] ? FROM_OWN_ROW : FROM_MIRROR);
  }

  async read(
    at: Linearization,
    values: Float64Array,
    further: Float64Array[],
  ): Promise<Float64Array[]> {
    const { colors, count } = this;
    const most = roundSize(...this.pattern.shape);
    for (let first = 0;; first += most) {
      const some = Math.min(most, count - first);
      const directions = Array.from({ length: some }, () => newDoubles(colors.length));
      for (let j = 0; j < colors.length; j++) {
        const k = colors[j] - first;
        if (k >= 0 && k < some) directions[k][j] = at.increments[j];
      }
      const isLast = first + some === count;
      const products = await at.along(isLast ? [...directions, ...further] : directions);
      this.#decode(products.splice(0, some), first, at.increments, values);
      if (!isLast) continue;
      if (this.mixesRows) {
        const mirrors = columnPositions(this.pattern);
        this.#ways.forEach((way, e) => way === FROM_MIRROR && (values[e] = values[mirrors[e]]));
      }
      return products;
    }
  }

  /** Reads the entries off the products of the colours from `first` on, less the known ones. */
  #decode(
    products: Float64Array[],
    first: number,
    increments: Float64Array,
    values: Float64Array,
  ): void {
    const { colors, pattern: { rowStarts, columnIndices } } = this;
    const [ways, hasKnown] = [this.#ways, this.#ways.includes(KNOWN)];
    for (let i = 0; i + 1 < rowStarts.length; i++) {
      const start = rowStarts[i], end = rowStarts[i + 1];
      for (let e = start; hasKnown && e < end; e++) {
        if (ways[e] !== KNOWN) continue;
        const j = columnIndices[e], k = colors[j] - first;
        if (k >= 0 && k < products.length) products[k][i] -= values[e] * increments[j];
      }
      for (let e = start; e < end; e++) {
        if (ways[e] !== FROM_OWN_ROW) continue;
        const j = columnIndices[e], k = colors[j] - first;
        // Adding 0 turns the −0 of a negative increment into 0.
        if (k >= 0 && k < products.length) values[e] = products[k][i] / increments[j] + 0;
      }
    }
  }
}

/** A plan of the library, run on the derivative less its known part. */
class PlanReader implements Reader {
  readonly count: number;
  readonly mixesRows = true;

  constructor(
    readonly pattern: Pattern,
    readonly measures: Uint8Array,
    readonly plan: RecoveryPlan,
  ) {
    this.count = plan.queries;
  }

  async read(
    at: Linearization,
    values: Float64Array,
    further: Float64Array[],
  ): Promise<Float64Array[]> {
    const { pattern, measures, plan } = this;
    const { increments, point: { vjp } } = at;
    const known = new SparseMatrix(pattern, values.map((value, e) => measures[e] ? 0 : value));
    const scaled = (v: Float64Array): Float64Array => v.map((vj, j) => vj * increments[j]);
    // The operator is J·diag(increments), so that a colour is a difference of the right length.
    const operator = blockOperator(
      pattern.shape,
      async (queries) => {
        const products = await at.along(queries.map(scaled));
        products.forEach((y, k) => addScaled(y, -1, known.matvec(scaled(queries[k]))));
        return products;
      },
      vjp && (async (queries) => {
        const products = await vjp.round(queries.map((w) => w.slice()));
        products.forEach((y, k) => addScaled(y, -1, known.rmatvec(queries[k])));
        return products.map(scaled);
      }),
    );
    const { matrix } = await plan.run(operator);
    for (let e = 0, k = 0; e < values.length; e++) {
      if (measures[e]) values[e] = matrix.values[k++] / increments[pattern.columnIndices[e]];
    }
    return await at.along(further);
  }
}

type RoundOfProducts = (queries: Float64Array[]) => Promise<Float64Array[]>;

/** An operator whose blocks of queries are rounds. */
export function blockOperator(
  shape: readonly number[],
  right: RoundOfProducts,
  left?: RoundOfProducts,
): Operator {
  const blockForm = (multiply: RoundOfProducts) => async (block: NdArray): Promise<NdArray> => {
    const [queries, count] = [rowMajor(block), block.shape[1]];
    const products = await multiply(
      Array.from({ length: count }, (_, k) => takeColumns(queries, count, k, 1)),
    );
    const out = newDoubles(products[0].length * count);
    products.forEach((y, k) => placeColumns(out, count, k, y, 1));
    return dense(out, products[0].length, count);
  };
  return { shape, matmat: blockForm(right), rmatmat: left && blockForm(left) };
}

/** The cheapest reader of the entries that are marked in `measures`. With symmetry, the marks must be symmetric. */
export async function readerFor(
  pattern: Pattern,
  measures: Uint8Array,
  { symmetric, mayPeel, transpose, seed }: ReaderOptions,
): Promise<Reader> {
  const part = measures.includes(0)
    ? selectEntries(pattern, (_i, _j, e) => measures[e] > 0)
    : pattern;
  const colored = (colors: Int32Array, mixesRows: boolean): Reader =>
    new ColorReader(pattern, measures, part, colorBlock("right", colors), mixesRows);
  const readers: Reader[] = [];
  if (part.nnz > 0 && (mayPeel || (transpose && !symmetric))) {
    const options = { symmetric, transpose: transpose || symmetric, check: false, seed };
    const way = mayPeel ? { tolerance: PEELED_TOLERANCE } : { accuracy: "entries" as const };
    readers.push(
      new PlanReader(pattern, measures, await planRecovery(part, { ...options, ...way })),
    );
  } else if (part.nnz > 0 && symmetric) {
    readers.push(colored(starColoring(part, lineGraph(part, true), COLORING_EFFORT), true));
  }
  if (readers[0]?.count < widestRow(part)) return readers[0];
  const plain = colored(bestColoring(part, COLORING_EFFORT).colors, false);
  return readers[0]?.count < plain.count ? readers[0] : plain;
}
