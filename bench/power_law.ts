import { Pattern } from "sparsepeel";
import { Random } from "../lib/base/numeric/random.ts";

/** Three entries a row, at columns whose degrees follow a power law, with their mirrors. */
export function powerLaw(n: number): Pattern {
  const random = new Random(1);
  const rows = new Int32Array(3 * n).map((_, e) => e / 3);
  const S = Pattern.fromCoordinates([n, n], rows, rows.map(() => n * random.uniform() ** 2));
  return S.union(S.transpose());
}
