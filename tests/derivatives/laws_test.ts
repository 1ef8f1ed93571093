// The four laws of a tracker, on functions and paths that nobody chose. `bench:reliability` runs many more.

import assert from "node:assert/strict";
import { assertAtMost, forSeeds } from "../support/oracle.ts";
import { anyPath } from "../support/paths.ts";
import { slowTest, sweep } from "../support/slow.ts";
import { isOrdinary, measureLaws, throwOnce } from "../support/tracker_laws.ts";

const isInDoubles = ({ traits }) => !traits.includes("single precision");

slowTest(
  "history does no harm: after an odd point, rows and costs are those of a new tracker",
  async () => {
    let [rows, harmed, paths, dear] = [0, 0, 0, 0];
    await forSeeds(200, async (_, seed) => {
      const path = anyPath(seed, { length: 7, oddAt: seed % 3 });
      if (!isInDoubles(path)) return;
      const found = await measureLaws(path);
      if (isOrdinary(path)) assert.deepEqual(found.harmed, []);
      rows += found.rows, harmed += found.harmed.length;
      paths++, dear += +(found.results[6].cost > found.newCosts[6] + 2);
    });
    // A row that no repair can cure for good is left alone once the account has run out.
    assertAtMost(harmed, rows / 300, "rows harmed");
    assertAtMost(dear, paths / 20, "paths that stay dear");
  },
);

sweep(
  "a call is a transaction: after an exception, the tracker is as it was",
  [30, 150],
  async (paths) => {
    let [raised, swallowed] = [0, 0];
    await forSeeds(paths, async (_, seed) => {
      const path = anyPath(seed, { length: 6, calm: 3 });
      const { hasRaised, isIntact } = await throwOnce(path, await measureLaws(path));
      if (hasRaised || isOrdinary(path)) assert.ok(isIntact);
      raised += +hasRaised, swallowed += +!hasRaised;
    });
    assert.ok(raised > paths / 3 && swallowed > paths / 30);
  },
);

sweep("one account: however odd a path stays, repairs add a bounded share to the second order", [
  4,
  25,
], async (paths) => {
  await forSeeds(paths, async (_, seed) => {
    const { cost, plain } = await measureLaws(anyPath(seed, { length: 50, calm: 0 }));
    assertAtMost(cost, 50 * 2.25 * plain + 15 * plain + 50);
  });
});

slowTest(
  "the verdict is true: a row that is not suspect is right, and false alarms are rare",
  async () => {
    let [rows, silent, calls, alarms] = [0, 0, 0, 0];
    await forSeeds(200, async (_, seed) => {
      const path = anyPath(seed, { length: 6, calm: 1 });
      // The next test has these.
      if (path.traits.includes("scales") && path.points.some(({ isSingle }) => isSingle)) return;

      const found = await measureLaws(path);
      if (isOrdinary(path)) assert.deepEqual(found.silent, []);
      for (const { matrix } of path.options.symmetric ? found.results : []) {
        assert.equal(matrix.distance(matrix.transpose()), 0);
      }
      rows += found.rows, silent += found.silent.length;
      calls += 6, alarms += found.alarms.length;
    });
    assertAtMost(silent, rows / 3000, "rows wrong in silence");
    assertAtMost(alarms, calls / 30, "false alarms");
  },
);

sweep("in single precision, history seldom does harm, and hardly a row is wrong in silence", [
  40,
  400,
], async (paths) => {
  let [rows, harmed, silent] = [0, 0, 0];
  for (let seed = 0; seed < paths; seed++) {
    const path = anyPath(seed, { length: 6, calm: 2 });
    if (isInDoubles(path)) continue;
    const found = await measureLaws(path);
    rows += found.rows, harmed += found.harmed.length, silent += found.silent.length;
  }
  assertAtMost(harmed, rows / 50, "rows harmed");
  assertAtMost(silent, rows / 500, "rows wrong in silence");
});
