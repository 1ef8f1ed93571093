import type { SparseMatrix } from "../base/sparse/sparse_matrix.ts";
import type { Discovery, DiscoveryRound } from "./discovery_types.ts";

export class DiscoveryResult implements Discovery {
  declare readonly matrix: SparseMatrix;
  declare readonly queries: number;
  declare readonly checkQueries: number;
  declare readonly warnings: readonly string[];
  declare readonly accurate: boolean;
  declare readonly suspectRows: readonly number[];
  declare readonly standardErrors: SparseMatrix;
  declare readonly resolution: number;
  declare readonly measuredError: number | undefined;
  declare readonly rounds: readonly DiscoveryRound[];
  readonly method = "discovery";

  constructor(fields: Omit<Discovery, "method">) {
    Object.assign(this, fields);
  }
}
