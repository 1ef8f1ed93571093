// The long check, which finds the rows that are flat at the scale of the increments.

import { flatRows, longMove } from "../differences/long_check.ts";
import { FORWARD } from "../differences/stencils.ts";
import { NEAR_LENGTH } from "../sparsity/moves.ts";
import type { Call } from "./call.ts";
import { type Draft, isNewlyZero, type Sized, withCause } from "./draft.ts";
import { Linearization } from "./linearization.ts";
import { STANDS_OUT } from "./noise.ts";

/** Makes the long check, in the first call and whenever a row has become zero. Rows that are flat over short steps then fail. */
export async function checkLong(call: Call, draft: Draft): Promise<Sized> {
  const { guess, values, reading, reading: { pattern, pattern: { rowStarts }, sizes, at } } = draft;
  if (!at.stencil) return draft;
  if (!guess.owesLongCheck && !(sizes.includes(0) && sizes.some((_, i) => isNewlyZero(draft, i)))) {
    return draft;
  }
  const { near, scales, random, point } = call;
  // Steps that are relative to a tiny variable alone can all be lost in a hidden term, as in exp(x) − 1.
  const isUnscaled = (j: number): boolean =>
    scales[j] === Math.abs(point.x[j]) && scales[j] < NEAR_LENGTH;
  const lengths = scales.slice();
  sizes.forEach((size, i) =>
    size === 0 && pattern.row(i).forEach((j) => isUnscaled(j) && (lengths[j] = 1))
  );
  const move = longMove(near, lengths, at.increments, random);
  const forward = new Linearization(point, move, FORWARD);
  const goal = call.goals(guess);
  const isOdd = (i: number, unexplained: number): boolean => {
    if (rowStarts[i + 1] === rowStarts[i] || draft.errors[i] > goal(i)) return false;
    if (sizes[i] === 0) return unexplained !== 0;
    let times = 1;
    for (let e = rowStarts[i]; e < rowStarts[i + 1]; e++) {
      const j = pattern.columnIndices[e];
      // Over a move that is longer than a variable, the function may well have another slope.
      if (point.x[j] !== 0 && Math.abs(point.x[j]) < Math.abs(move[j])) return false;
      times = Math.max(times, Math.abs(move[j] / reading.check.moves[j]));
    }
    // Curvature that the short check has seen, or could not rule out, grows as the square.
    const bend = reading.firstOrderResidual(i);
    return Math.abs(unexplained) > STANDS_OUT * (bend + reading.noise[i]) * times ** 2;
  };
  const check = (): Promise<Map<number, number> | undefined> =>
    call.further(
      flatRows(near, [pattern, values], move, async (d) => (await forward.along([d]))[0], isOdd),
    );
  const flat = await (guess.calls === 0 ? call.unpaid(check) : check());
  // If f keeps throwing there, the check is given up once the account has run out.
  if (!flat) return { ...draft, guess: { ...guess, owesLongCheck: call.balance > 0 } };
  const [errors, likely, blurred] = [draft.errors.slice(), values.slice(), [] as number[]];
  for (const [i, slope] of flat) {
    errors[i] = 1;
    if (sizes[i] > 0) continue;
    likely.fill(slope, rowStarts[i], rowStarts[i + 1]);
    if (pattern.row(i).some(isUnscaled)) blurred.push(i);
  }
  // A row of zeros may hide any slope whose change over the move is lost in rounding.
  // Rows differ in size, so it is held to the least.
  const usualSize = sizes.filter((size) => size > 0).sort()[0] ?? 1;
  sizes.forEach((size, i) => {
    if (size > 0 || flat.has(i) || rowStarts[i + 1] === rowStarts[i]) return;
    const shortest = pattern.row(i).reduce(
      (least, j) => Math.min(least, Math.abs(move[j])),
      Infinity,
    );
    const hidden = reading.rounding[i] / shortest / usualSize;
    if (!(hidden > goal(i))) return;
    errors[i] = hidden;
    blurred.push(i);
    likely.fill(usualSize, rowStarts[i], rowStarts[i + 1]);
  });
  const checked = { ...draft, errors, guess: { ...guess, owesLongCheck: false } };
  return { ...withCause(withCause(checked, flat.keys(), "flat"), blurred, "lost"), likely };
}
