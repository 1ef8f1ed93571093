// One call of a tracker: from a point and a guess to a matrix, a verdict and the next guess.
//
// 1. History does no harm. A row that fails under the guess is repaired as a new tracker's would be,
//    and whatever makes calls dearer lapses when its reason has gone.
// 2. A call is a transaction. Nothing here changes the guess that it is given.
// 3. One account pays for all repairs, those that work too.
// 4. The verdict is about the matrix that is returned, and names the causes that were measured.

import type { Call } from "./call.ts";
import { diagnose, recallStationary } from "./causes.ts";
import { failing, type Sized, wholeReader } from "./draft.ts";
import { readUntuned, readVarying, turnAtEdges, untuneIfLost } from "./first_reading.ts";
import { checkLong } from "./flatness.ts";
import type { Guess } from "./guess.ts";
import { orderOf } from "./increments.ts";
import { mend } from "./mending.ts";
import { readDirectly } from "./mirrors.ts";
import { confirmNoise, measureNoise } from "./noise.ts";
import { conclude, type Outcome } from "./outcome.ts";
import { confirmSingle, expectPrecision } from "./single_precision.ts";
import { judgedShort, shortCheck, shorten } from "./tiny_variables.ts";
import { followed, retune } from "./tuning.ts";

/** Curvature makes a check overstate the error of a row by up to about this factor. */
const OVERSTATED = 100;

/** The derivative at the point of a call. Each step does nothing unless some row calls for it. */
export async function climb(call: Call, last: Guess): Promise<Outcome> {
  const guess = await expectPrecision(call, last);
  call.open(guess.account, (await wholeReader(guess)).count + 1, orderOf(call, guess));
  let draft: Sized = await turnAtEdges(call, await readVarying(call, guess));
  draft = await confirmSingle(call, draft);
  if (!call.settings.hasCheck) return await conclude(call, draft);

  // What the guess has got wrong.
  draft = await confirmNoise(call, draft);
  draft = await untuneIfLost(call, draft);
  const short = await shortCheck(call, draft);
  draft = await shorten(call, draft, short);

  draft = recallStationary(call, draft);
  const troubled = failing(call, draft);
  const mayRepair = call.mayRepair(guess);
  const streak = troubled.length === 0 ? 0 : guess.streak + 1;
  draft = { ...draft, guess: { ...followed(call, draft), streak } };

  // What the function does. Each cure is followed by a new look at the rows that it has read.
  // A pattern that was found near one point relies on mending, so its rows are examined down to an empty account.
  const isSolvent = call.balance >= 0;
  const mayExamine = mayRepair || (isSolvent && call.settings.options.pattern === undefined);
  // So are rows that the check may have failed by overstating their errors, since that can turn the verdict.
  const goal = call.goals(guess);
  if (mayExamine || (isSolvent && troubled.every((i) => draft.errors[i] <= OVERSTATED * goal(i)))) {
    draft = await diagnose(call, draft);
  }
  draft = await checkLong(call, draft);
  if (mayRepair) draft = await diagnose(call, await measureNoise(call, draft));
  if (mayExamine) draft = await diagnose(call, await mend(call, draft));
  if (mayRepair || guess.directCalls === 1) draft = await readDirectly(call, draft);
  if (mayRepair) draft = await readUntuned(call, await retune(call, draft), guess);
  return await conclude(call, judgedShort(call, draft, short));
}
