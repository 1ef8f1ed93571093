// One call of a tracker: from a point and a guess to a matrix, a verdict and the next guess.
//
// 1. History does no harm. A row that fails under the guess is read as a new tracker would read it,
//    and whatever makes calls dearer lapses when its reason has gone.
// 2. A call is a transaction. Nothing here changes the guess that it is given.
// 3. One account pays for all repairs, those that work too.
// 4. The verdict is about the matrix that is returned, and names the causes that were measured.

import type { Call } from "./call.ts";
import { diagnose, recallStationary, SINGULAR } from "./causes.ts";
import { failing, type Sized, wholeReader } from "./draft.ts";
import { doubtZeros, readAsNew, readVarying, turnAtEdges } from "./first_reading.ts";
import { checkLong } from "./flatness.ts";
import type { Guess } from "./guess.ts";
import { orderOf } from "./increments.ts";
import { mend } from "./mending.ts";
import { readDirectly } from "./mirrors.ts";
import { confirmNoise, measureNoise } from "./noise.ts";
import { conclude, type Outcome } from "./outcome.ts";
import { confirmSingle, expectPrecision } from "./single_precision.ts";
import { followed, retune } from "./tuning.ts";

/** The derivative at the point of a call. Each step does nothing unless some row calls for it. */
export async function climb(call: Call, last: Guess): Promise<Outcome> {
  const guess = await expectPrecision(call, last);
  call.open(guess.account, (await wholeReader(guess)).count + 1, orderOf(call, guess));
  let draft: Sized = await turnAtEdges(call, await readVarying(call, guess));
  draft = await confirmSingle(call, draft);
  if (!call.settings.hasCheck) return await conclude(call, draft);

  // What the guess has got wrong.
  draft = await confirmNoise(call, draft);
  draft = recallStationary(call, doubtZeros(draft));
  const troubled = failing(call, draft);
  const mayRepair = call.mayRepair(guess, troubled);
  const streak = troubled.length === 0 ? 0 : guess.streak + 1;
  draft = { ...draft, guess: { ...followed(call, draft), streak } };
  // Tuned increments that only just miss are likelier to be cured by a retuning, so that comes first.
  const isNearMiss = mayRepair && troubled.every((i) => draft.errors[i] < SINGULAR);
  if (!isNearMiss) draft = await readAsNew(call, draft, mayRepair);

  // What the function does. Each cure is followed by a new look at the rows that it has read.
  // A pattern that was found near one point relies on mending, so its rows are examined down to an empty account.
  const mayExamine = mayRepair ||
    (call.settings.options.pattern === undefined && call.balance >= 0);
  if (mayExamine) draft = await diagnose(call, draft);
  draft = await checkLong(call, draft);
  if (mayRepair) draft = await diagnose(call, await measureNoise(call, draft));
  if (mayExamine) draft = await diagnose(call, await mend(call, draft));
  if (mayRepair || guess.directCalls === 1) draft = await readDirectly(call, draft);
  if (mayRepair) draft = await retune(call, draft);
  if (isNearMiss && guess.tuning) draft = await readAsNew(call, draft, mayRepair);
  return await conclude(call, draft);
}
