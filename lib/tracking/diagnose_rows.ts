// Why rows fail their check though they have just been read, and what is done about it. The causes
// are tried from the cheapest on. What is left is a kink or a singular point, and the row is rough.

import { HARMLESS_NOISE, MANY_IN_DOUBT, precisionWarning } from "../derivatives/precision.ts";
import { firstNonFinite } from "../numeric/norm.ts";
import type { Random } from "../numeric/random.ts";
import { worstFirst } from "../verify/row_norms.ts";
import { listed } from "../verify/wording.ts";
import { EntryMemory } from "./entry_memory.ts";
import { type FindOptions, lacksEntriesIn, mendedPattern } from "./find_entries.ts";
import type { TrackedPoint } from "./linearization.ts";
import { type Knowledge, readAt, type Reading } from "./reading.ts";
import { repairIncrements } from "./repair_increments.ts";
import type { RowCheck } from "./row_check.ts";

/** Repairs may take so many whole readings and evaluations at first, and each call adds this share of a reading. */
const [FIRST_READINGS, FIRST_EVALUATIONS, ALLOWANCE] = [4, 12, 1 / 10];

/** A tracker warns once of each kind of trouble. */
export type Trouble = "added" | "approximate" | "rough" | "precision" | "floors" | "undefined";

export class RowDoctor {
  /** Whether the pattern is known to lack entries that will not be added. */
  #isApproximate = false;
  /** The rows that have been examined in vain, and have failed ever since. */
  #examined = new Set<number>();
  /** The evaluations that calls have saved, less those spent on repairs. */
  #credit?: number;
  /** After examinations in vain, so many calls go without one, and twice as many the next time. */
  #rest = 0;
  #nextRest = 0;

  constructor(
    readonly mayMend: boolean,
    readonly findOptions: (x: Float64Array) => FindOptions & { isGiven: boolean },
    readonly warn: (kind: Trouble, message: string) => void,
    readonly random: Random,
  ) {}

  /** The reading at a point after all the repairs that can be paid for, and the rows that still fail. */
  async readAndRepair(point: TrackedPoint, knowledge: Knowledge): Promise<[Reading, number[]]> {
    const whole = (await knowledge.memory.wholeReader()).count + 1;
    this.#credit ??= FIRST_READINGS * whole + FIRST_EVALUATIONS;
    let reading = await this.#readDefined(point, knowledge, false);
    const cost = reading.check.at.cost;
    this.#credit += cost * ((1 + ALLOWANCE) * whole - reading.spent - 1);
    let failing = reading.check.failing(knowledge.model.tolerance);
    const isNew = failing.some((i) => !this.#examined.has(i));
    if (isNew && !this.#isApproximate && knowledge.checks && this.#rest-- <= 0) {
      [reading, failing] = await this.#examine(point, knowledge, reading, failing);
      this.#examined = new Set(failing);
      this.#rest = failing.length > 0 ? this.#nextRest : 0;
      this.#nextRest = failing.length > 0 ? 2 * this.#nextRest + 1 : 0;
    } else this.#examined = new Set(failing.filter((i) => this.#examined.has(i)));
    if (failing.length > 0 && !this.#isApproximate) {
      this.warn(
        "rough",
        `The function has a kink, a singular point or too much noise at x, in ${
          listed("row", failing)
        }. ` +
          "Such rows have one-sided differences, which may miss the tolerance. Solvers can live with that, as a rule",
      );
    }
    return [reading, failing];
  }

  /** Where the function is not finite a step from x, its variables go the other way. */
  async #readDefined(
    point: TrackedPoint,
    knowledge: Knowledge,
    isWhole: boolean,
  ): Promise<Reading> {
    const undefinedRows = ({ check: { residuals } }: Reading): number[] =>
      firstNonFinite(residuals) < 0
        ? []
        : worstFirst(residuals.length, (i) => !Number.isFinite(residuals[i]), () => 0);
    let reading = await readAt(point, knowledge, isWhole);
    let rows = undefinedRows(reading);
    if (rows.length > 0 && !knowledge.model.isExact) {
      const { memory: { pattern }, model: { increments: { turned } } } = knowledge;
      const culprits = rows.flatMap((i) => {
        const variables = [...pattern.row(i)];
        const own = variables.filter((_, k) =>
          !Number.isFinite(reading.values[pattern.rowStarts[i] + k])
        );
        return own.length > 0 ? own : variables;
      });
      for (const j of new Set(culprits)) turned[j] ^= 1;
      rows = undefinedRows(reading = await readAt(point, knowledge, true));
    }
    if (rows.length === 0) return reading;
    reading.values.forEach((value, e) => Number.isFinite(value) || (reading.values[e] = 0));
    this.warn(
      "undefined",
      `The derivative is not finite in ${
        listed("row", rows)
      }, or the function is not on either side of x. Such entries are 0`,
    );
    return reading;
  }

  async #examine(
    point: TrackedPoint,
    knowledge: Knowledge,
    reading: Reading,
    failing: number[],
  ): Promise<[Reading, number[]]> {
    const { model } = knowledge;
    const readAgain = async (): Promise<void> => {
      reading = await this.#readDefined(point, knowledge, true);
      failing = reading.check.failing(model.tolerance);
    };
    const misfits = (): number[] =>
      failing.filter((i) =>
        reading.check.misfit(i) > model.tolerance && Number.isFinite(reading.check.residuals[i])
      );
    const lacksEntries = async (): Promise<boolean> =>
      misfits().length > 0 &&
      await lacksEntriesIn(knowledge.memory.pattern, reading.check, misfits(), this.random);
    const measurePrecision = async (): Promise<boolean> => {
      const isWidespread = failing.length >= MANY_IN_DOUBT * model.precisions.length;
      if (
        model.knowsPrecision || !isWidespread ||
        !await model.measurePrecision(point, this.random.below(2 ** 30))
      ) return false;
      if (model.precision > HARMLESS_NOISE) {
        this.warn("precision", precisionWarning(model.precision));
      }
      await readAgain();
      return true;
    };

    // Noise that spreads between the outputs would pass for lacking entries.
    if (await lacksEntries() && !(await measurePrecision() && !await lacksEntries())) {
      await this.#mend(knowledge, reading.check, misfits());
      await readAgain();
    }
    if (failing.length === 0 || this.#isApproximate) return [reading, failing];
    if (model.isExact) {
      // Peeling has handed the rounding of large rows on to small ones.
      if (!knowledge.memory.options.mayPeel) return [reading, failing];
      knowledge.memory.restrict({ mayPeel: false, symmetric: false });
      await readAgain();
      return [reading, failing];
    }
    await measurePrecision();
    if (failing.length === 0) return [reading, failing];
    const before = point.evaluations;
    failing = await repairIncrements(knowledge, reading, failing, this.#credit!);
    // A repair that has worked is what the user asks for, and is not held against the next.
    // One that has not shows a rough function, whose next repair must first be saved up for.
    if (failing.length > 0 && point.evaluations > before) {
      this.#credit = Math.min(0, this.#credit! - (point.evaluations - before));
    }
    return [reading, failing];
  }

  async #mend(knowledge: Knowledge, check: RowCheck, rows: number[]): Promise<void> {
    const { memory, memory: { pattern }, model } = knowledge;
    const mended = this.mayMend
      ? await mendedPattern(pattern, check, this.findOptions(check.at.point.x))
      : undefined;
    if (mended) {
      if (mended.nnz === pattern.nnz) return;
      knowledge.memory = new EntryMemory(mended, memory.options, memory);
      model.increments.isTuning = false;
      if (this.findOptions(check.at.point.x).isGiven) {
        this.warn(
          "added",
          `The pattern lacked entries in ${listed("row", rows)}. They have been added`,
        );
      }
      return;
    }
    this.#isApproximate = true;
    memory.restrict({ mayPeel: false });
    model.alternating = (await memory.wholeReader()).colors;
    this.warn(
      "approximate",
      `The derivative has entries outside the pattern, in ${
        listed("row", rows)
      }. The pattern stays as it is, ` +
        `since ${
          this.mayMend ? "they are far more than it has" : "`mend` is off"
        }, and they add an error to its entries`,
    );
  }
}
