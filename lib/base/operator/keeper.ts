import type { Side } from "./operator.ts";
import type { Product } from "./product.ts";
import type { Queries } from "./query_block.ts";

/** A place for the products of a run. The function `checkpoint` makes one. */
export interface Checkpoint {
  /** The folder. */
  readonly folder: string;
}

/** Which of the products that were asked for a keeper had. */
export interface Kept {
  known: boolean[];
  float32: boolean;
}

/** A checkpoint as the library sees it. It comes from shell/io, since no method touches a file. */
export interface RoundKeeper extends Checkpoint {
  /** The keeper for queries that no plan holds. They are known again by their values. With `isFirst`, the run has no other products yet. */
  openRound(queries: Queries, lines: number, isFirst: boolean): Promise<Keeper>;
}

/** Keeps finished products beyond the run. Queries are numbered within their side. */
export interface Keeper {
  /** Fills in those of the `count` columns of y that it has. */
  read(side: Side, first: number, count: number, y: Float64Array): Promise<Kept>;
  write(side: Side, first: number, count: number, product: Product): Promise<void>;
}
