// Prony's method: from the moments Σ aⱼ·cos tθⱼ of a line to the angles θⱼ, and so to the places of its entries.

import { kernels } from "../base/numeric/kernels.ts";
import type { MomentRun } from "./equations.ts";
import type { LineSystem } from "./line_system.ts";

/** A direction of the moments counts as a node from so many times the noise on. */
const NODE_ABOVE_NOISE = 4;
/** The most angles by which two runs may miss a place that they agree on. */
const WIDEST_WINDOW = 50;

/** A node that is this near to an angle of the run is hardly there by chance. */
const SURE = 0.03;

export interface Located {
  /** The nearest crossing line to each node, and those among them that are sure. */
  places: number[];
  sure: number[];
  /** Where the others lie in the order of the run. */
  unsure: number[];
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
  const found = exports.locateNodes(
    base,
    length,
    known,
    NODE_ABOVE_NOISE,
    base + 8 * out,
    base + 8 * (out + length),
  );
  const located: Located = {
    places: [],
    sure: [],
    unsure: [],
    hasRoom: 2 * found + 2 <= length - known,
  };
  for (let k = 0; k < found; k++) {
    const position = Math.acos(memory[out + k]) / Math.PI * period - offset;
    const p = Math.round(position);
    if (!(p >= 0 && p < lines.length)) continue;
    const place = lines[p];
    if (given.includes(place) || located.places.includes(place)) continue;
    located.places.push(place);
    if (Math.abs(position - p) < SURE) located.sure.push(place);
    else located.unsure.push(p);
  }
  return located;
}

/** The crossing lines within some angles of a run's unsure nodes. */
export function around({ lines }: MomentRun, unsure: number[], reach: number): Set<number> {
  return new Set(unsure.flatMap((p) => [...lines.subarray(Math.max(0, p - reach), p + reach + 1)]));
}

/** The crossing lines that are near an unsure node in two runs. The windows are so narrow that few are by chance. */
export function agreed(runs: MomentRun[], unsure: number[][]): number[] {
  const [seen, twice] = [new Set<number>(), new Set<number>()];
  unsure.forEach((nodes, r) => {
    const reach = Math.min(
      WIDEST_WINDOW,
      Math.floor(Math.sqrt(runs[r].lines.length) / (nodes.length + 1)),
    );
    for (const place of around(runs[r], nodes, reach)) (seen.has(place) ? twice : seen).add(place);
  });
  return [...twice];
}
