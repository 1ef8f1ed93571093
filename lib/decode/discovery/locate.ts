// From the moments of a line to the places of its entries.

import { kernels } from "../../numeric/kernels.ts";
import type { MomentRun } from "./equations.ts";
import type { LineSystem } from "./line_system.ts";

/** A node that is this near to an angle of the run is hardly there by chance. */
const SURE = 0.03;

export interface Located {
  /** The nearest crossing line to each node, and those among them that are sure. */
  places: number[];
  sure: number[];
  /** Whether the moments could have shown more nodes than they did. */
  hasRoom: boolean;
}

/**
 * The places of a line's entries beyond some that are given, as far as a run shows them. A given
 * place costs one moment, and an unknown one two. With `erase`, noisy known entries count as given.
 */
export function locate(
  system: LineSystem,
  { moments, lines, offset, period }: MomentRun,
  given: number[],
  erase: boolean,
): Located | undefined {
  const { residual, noise, spill, equations: { count, z } } = system;
  const erased = erase ? [...new Set([...given, ...system.noisy])] : given;
  const length = moments.length;
  const out = length * (erased.length + 1);
  const memory = kernels().doubles(out + length + 2 * (length + 2) ** 2);
  let known = 0;
  for (const place of erased) {
    const factor = z[place * count + moments[0]];
    if (factor === 0) continue;
    known++;
    for (let t = 0; t < length; t++) {
      memory[known * length + t] = z[place * count + moments[t]] / factor;
    }
  }
  if (length - known < 2) return undefined;
  const floor = Math.sqrt(noise[moments[0]] ** 2 + (erase ? 0 : spill[moments[0]]));
  for (let t = 0; t < length; t++) memory[t] = residual[moments[t]] / floor;
  const { exports, base } = kernels();
  const found = exports.locateNodes(base, length, known, 4, base + 8 * out, base + 8 * (out + length));
  const located: Located = { places: [], sure: [], hasRoom: 2 * found + 2 <= length - known };
  for (let k = 0; k < found; k++) {
    const position = Math.acos(memory[out + k]) / Math.PI * period - offset;
    const p = Math.round(position);
    if (!(p >= 0 && p < lines.length)) continue;
    const place = lines[p];
    if (given.includes(place) || located.places.includes(place)) continue;
    located.places.push(place);
    if (Math.abs(position - p) < SURE) located.sure.push(place);
  }
  return located;
}
