import assert from "node:assert/strict";
import * as fc from "fast-check";
import { columnColoring, patterns } from "sparsepeel";
import { latticeColoring } from "../../lib/engine/coloring/lattice.ts";
import { widestRow } from "../../lib/base/sparse/lines.ts";
import { entriesOf, seeded } from "../support/oracle.ts";

function assertProper(S, { colors, count }) {
  const entries = entriesOf(S);
  assert.ok(entries.every(([, j]) => colors[j] >= 0 && colors[j] < count));
  assert.equal(new Set(entries.map(([i, j]) => i * count + colors[j])).size, S.nnz);
}

Deno.test("stencils on a box are coloured by a formula, with no colour to spare", () => {
  const three = (n) => patterns.banded(n, 3);
  for (
    const [S, count] of [
      [patterns.banded(101, 7), 7],
      [patterns.grid2d(30, 17), 5],
      [patterns.grid3d(10, 7, 9), 7],
      [three(12).kron(three(10)), 9],
      [three(6).kron(three(9)).kron(three(8)), 27],
    ]
  ) {
    assertProper(S, latticeColoring(S, count));
    assert.equal(columnColoring(S).count, count);
  }
});

Deno.test("a stencil with stray entries never gets a colouring that fits only the sampled row", async () => {
  const side = fc.integer({ min: 3, max: 12 });
  await fc.assert(
    fc.property(side, side, fc.nat(4), fc.nat(), (nx, ny, strays, seed) => {
      const S = patterns.grid2d(nx, ny).union(
        patterns.random([nx * ny, nx * ny], strays, { seed }),
      );
      assertProper(S, latticeColoring(S, widestRow(S)) ?? columnColoring(S));
    }),
    seeded(),
  );
});
