// The four laws of a tracker, on random functions and paths. It is part of `bench:reliability`.

import { anyPath, type Path } from "../tests/support/paths.ts";
import { isOrdinary, measureLaws, throwOnce } from "../tests/support/tracker_laws.ts";
import { printTable } from "./table.ts";

function kindOf(path: Path): string {
  if (isOrdinary(path)) return "Doubles, variables near 1";
  const isSingle = path.points.some(({ isSingle }) => isSingle);
  if (!isSingle) return "Doubles, twelve decades";
  return path.traits.includes("scales")
    ? "Some single precision, twelve decades"
    : "Some single precision, variables near 1";
}

/** Prints what so many paths of ten points show, by their kind. */
export async function reportLaws(count: number, first: number): Promise<void> {
  const tallies = new Map<string, number[]>();
  for (let seed = first; seed < first + count; seed++) {
    const path = anyPath(seed);
    const found = await measureLaws(path);
    const { isIntact } = await throwOnce(path, found);
    const plain = path.points.length * found.plain;
    const counts = [
      1,
      found.rows,
      found.silent.length,
      found.harmed.length,
      found.alarms.length,
      +!isIntact,
      found.cost,
      plain,
    ];
    const tally = tallies.get(kindOf(path)) ?? Array<number>(counts.length + 1).fill(0);
    tallies.set(kindOf(path), [
      ...counts.map((each, k) => each + tally[k]),
      Math.max(tally[counts.length], found.cost / plain),
    ]);
  }
  printTable(
    `${count} paths of a tracker`,
    [
      "Functions",
      "Paths",
      "Rows",
      "Wrong, not suspect",
      "Worse than a new tracker's",
      "False alarms",
      "Harmed by an exception",
      "Cost / plain",
      "Worst",
    ],
    [...tallies].sort().map((
      [kind, tally],
    ) => [kind, ...tally.slice(0, 6), (tally[6] / tally[7]).toFixed(2), tally[8].toFixed(2)]),
  );
}
