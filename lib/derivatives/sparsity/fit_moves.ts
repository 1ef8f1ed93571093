// Fits the moves of a search into the function's domain. Variables at an edge turn round, and moves
// that reach too far are cut.

import { type Allowance, Undefined } from "./allowance.ts";
import { CUT, type Moves, SHORTEST_LENGTH } from "./moves.ts";

/** Moves that the function bears, as far as is known. */
export interface Fit {
  moves: Moves;
  /** Why the wanted moves were not taken, if they were not. */
  fault?: Undefined;
  /** The function at the far end of the moves, if it is known. */
  far?: Float64Array;
}

/** Evaluates the far ends of moves, for as long as the allowance has evaluations to spare. */
class Prober {
  fault?: Undefined;
  /** The value at the last point at which the function was defined. */
  value?: Float64Array;

  constructor(readonly allowance: Allowance) {}

  async bears(point: Float64Array): Promise<boolean> {
    if (this.allowance.spare < 1) return false;
    try {
      [this.value] = await this.allowance.spendDefined([point]);
      return true;
    } catch (error) {
      if (!(error instanceof Undefined)) throw error;
      this.fault ??= error;
      return false;
    }
  }
}

/** The way that each variable can go: 1 ahead, −1 round, and 0 neither. A set that fails both ways is halved. */
async function findWays(prober: Prober, moves: Moves): Promise<Int8Array> {
  const ways = new Int8Array(moves.x.length);
  const sets = [[0, ways.length]];
  while (sets.length > 0 && prober.allowance.spare > 0) {
    const [start, end] = sets.shift()!;
    const bears = (way: number): Promise<boolean> =>
      prober.bears(moves.with({ ways: ways.fill(way, start, end) }).far());
    if (await bears(1) || await bears(-1)) continue;
    ways.fill(0, start, end);
    const middle = (start + end) >> 1;
    if (middle > start) sets.push([start, middle], [middle, end]);
  }
  return ways;
}

/**
 * The wanted moves if the function bears them, and else the nearest to them that it does. It takes
 * one evaluation as a rule, and never more than the allowance can spare.
 *
 * @throws {Undefined} If the function throws at x itself, which no edge of its domain explains.
 */
export async function fitMoves(allowance: Allowance, wanted: Moves): Promise<Fit> {
  const prober = new Prober(allowance);
  if (await prober.bears(wanted.far())) return { moves: wanted, far: prober.value };
  const { fault } = prober;
  if (fault?.cause !== undefined && allowance.spare > 0) await allowance.spend([wanted.x.slice()]);
  const shortest = wanted.with({ length: SHORTEST_LENGTH });
  const ways = await findWays(prober, shortest);
  let moves = shortest.with({ ways });
  // Bisects the number of cuts. Moves that all go ahead are known to need one.
  let fails = ways.every((way) => way === 1) ? 0 : -1;
  let passes = Math.ceil(Math.log(wanted.length / SHORTEST_LENGTH) / Math.log(CUT));
  while (passes - fails > 1) {
    const cuts = (fails + passes) >> 1;
    const trial = moves.with({ length: wanted.length / CUT ** cuts });
    if (await prober.bears(trial.far())) [passes, moves] = [cuts, trial];
    else fails = cuts;
  }
  // A variable that moves alone gets twice as far from its neighbours as when all move.
  return { moves: moves.with({ length: moves.length / 2 }), fault, far: prober.value };
}
