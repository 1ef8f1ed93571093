// Products with the derivative at one point, by differences or by the user's own products.

import { addScaled } from "../../base/numeric/vectors.ts";
import { productOf, type Stencil } from "../differences/stencils.ts";
import type { TrackedPoint } from "./tracked_point.ts";

export class Linearization {
  /** The function at the end of the latest direction. */
  lastValue?: Float64Array;

  constructor(
    readonly point: TrackedPoint,
    /** The signed increment of each variable. No direction goes much further. */
    readonly increments: Float64Array,
    /** Exact products have none. */
    readonly stencil?: Stencil,
  ) {}

  /** The evaluations that one product takes. */
  get cost(): number {
    return this.stencil?.order ?? 1;
  }

  /** J·d for each direction, in one round. The directions are used up. */
  async along(directions: Float64Array[]): Promise<Float64Array[]> {
    const { point: { x, value, f, jvp }, stencil } = this;
    if (!stencil) return await jvp!.round(directions);
    const { other } = stencil;
    const seconds = other ? directions.map((d) => d.map((dj, j) => x[j] + other * dj)) : [];
    for (const direction of directions) addScaled(direction, 1, x);
    const changes = await f!.round([...directions, ...seconds]);
    this.lastValue = changes[directions.length - 1]?.slice();
    for (const moved of changes) addScaled(moved, -1, value!);
    return directions.map((_, k) => productOf(stencil, changes[k], changes[directions.length + k]));
  }
}
