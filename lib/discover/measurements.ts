// Asks the queries of a discovery, and keeps their products as equations.

import { newDoubles } from "../base/numeric/allocate.ts";
import { placeColumns, takeColumns } from "../base/numeric/dense.ts";
import { deriveSeed } from "../base/numeric/random.ts";
import { norm } from "../base/numeric/vectors.ts";
import type { Side } from "../base/operator/operator.ts";
import {
  type Answer,
  checkBlock,
  givenBlock,
  open,
  type QueryBlock,
} from "../base/operator/query_block.ts";
import type { QueryRunner } from "../base/operator/query_runner.ts";
import type { ScaledOperator } from "../base/operator/scaled_operator.ts";
import { failingTransposes } from "../engine/verify/transpose.ts";
import { Equations, type Group } from "./equations.ts";
import { FoundEntries, READ } from "./found_entries.ts";
import { newRun, nextMoments, witness } from "./moment_queries.ts";
import { NoiseModel } from "./noise_model.ts";

export interface DiscoverySettings {
  symmetric: boolean;
  /** Whether left queries can be asked. */
  transpose: boolean;
  noise: number;
  tolerance?: number;
  seed: number;
}

/** A run gets a further witness with each so many moments. */
const MOMENTS_PER_WITNESS = 16;
/** The witnesses on each side once faint entries have been seen, which can settle on wrong places. */
const WARY_WITNESSES = 3;
/** The noise is measured by a sum of so many queries. */
const SUMMED = 8;
/** Lines are read in batches of about so many numbers, 64 MiB. */
const READ_BATCH = 2 ** 23;
/** A row is weighted as if it had at least this size, so that the squares of the weights stay finite. */
const LEAST_SIZE = 1e-60;

export class Measurements {
  readonly shape: readonly [number, number];
  readonly found: FoundEntries;
  readonly equations = [new Equations(), new Equations()];
  readonly model: NoiseModel;
  /** The queries that failed the test of the transpose, among so many that took it. */
  readonly transposes = { failing: [] as [query: number, gap: number][], tested: 0 };
  /** The right queries that reach all the columns. */
  readonly #whole: Group = { equations: [] };
  /** The sum of their mean squares. */
  #reach = 0;
  /** A random right query with its product. It tests all the left ones. */
  #witness?: Answer;
  #witnessesWanted = 1;
  #draws = 0;

  constructor(
    readonly scaled: ScaledOperator,
    readonly runner: QueryRunner,
    readonly settings: DiscoverySettings,
  ) {
    const [m, n] = this.shape = scaled.A.shape as [number, number];
    this.found = new FoundEntries([m, n], settings.symmetric);
    this.model = new NoiseModel(scaled, runner, settings);
  }

  /** From now on, one witness on each side is too few. */
  beWary(): void {
    this.#witnessesWanted = WARY_WITNESSES;
  }

  nextSeed(): number {
    return deriveSeed(this.settings.seed, "discovery", this.#draws++);
  }

  async #ask(block: QueryBlock, kind: "queries" | "checks"): Promise<Answer> {
    const [answer] = await this.runner.askFurther([open(block)], kind);
    this.model.inUnits(answer.y);
    return answer;
  }

  /** Takes in products that were made elsewhere. A random right one must be the first. */
  adopt(side: Side, z: Float64Array, y: Float64Array, count: number, group?: Group): void {
    const answer = { block: givenBlock(side, z, count), z, y: this.model.inUnits(y.slice()) };
    this.#witness ??= answer;
    this.#take(answer, group ?? this.#whole);
  }

  /** Makes an equation of a check that has failed. */
  keep(check: Answer): void {
    this.#take(check, this.#whole);
  }

  #take({ block: { side, count }, z, y }: Answer, group: Group): number[] {
    const equations = this.equations[side === "right" ? 0 : 1];
    const numbers = equations.add(group, z, y, count);
    if (group === this.#whole) {
      this.#reach += norm(z) ** 2 / this.shape[1];
      const factor = Math.sqrt(group.equations.length / this.#reach);
      this.model.setSizes((i) => factor * equations.size(i, group));
    }
    return numbers;
  }

  /** Right queries reach the open columns. Left ones reach the open rows, and make them weigh alike. */
  #newGroup(side: number): [Group, Int32Array] {
    const { found, model: { sizes }, settings, shape } = this;
    const isFirst = side === 0 && this.equations[0].runs.length === 0;
    const lines = found.lines(1 - side, isFirst || settings.symmetric ? READ : undefined);
    if (side === 0 && (lines.length === shape[1] || lines.length === 0)) {
      return [this.#whole, found.lines(1, READ)];
    }
    const weights = newDoubles(shape[1 - side]);
    for (const i of lines) weights[i] = side === 0 ? 1 : 1 / Math.max(sizes[i] || 1, LEAST_SIZE);
    return [{ equations: [], weights }, lines];
  }

  /** Whether a witness comes with so many more moments: the first do, and some of a long run. */
  witnesses(side: number, count: number, isNew: boolean): number {
    const { count: all, runs } = this.equations[side];
    const had = isNew ? 0 : runs.at(-1)!.moments.length;
    const others = runs.reduce((left, { moments }) => left - moments.length, all);
    const due = (moments: number): number => Math.floor(moments / MOMENTS_PER_WITNESS);
    return others < this.#witnessesWanted || due(had + count) > due(had) ? 1 : 0;
  }

  /** Asks for more moments on a side, in a new run if `isNew`. A witness may come with them. */
  async askMoments(side: number, count: number, isNew: boolean): Promise<void> {
    const equations = this.equations[side];
    const length = this.shape[1 - side];
    if (isNew) {
      const [group, lines] = this.#newGroup(side);
      equations.runs.push(newRun(lines, group, this.nextSeed()));
    }
    const run = equations.runs.at(-1)!;
    const width = count + this.witnesses(side, count, isNew);
    let z = nextMoments(run, length, count);
    if (width > count) {
      const moments = z;
      z = newDoubles(length * width);
      placeColumns(z, width, 0, witness(run.group, length, this.nextSeed()), 1);
      placeColumns(z, width, 1, moments, count);
    }
    const answer = await this.#ask(givenBlock(side === 0 ? "right" : "left", z, width), "queries");
    if (!this.#witness) {
      const [x, y] = [z, answer.y].map((values) => takeColumns(values, width, 0, 1));
      this.#witness = { block: givenBlock("right", x, 1), z: x, y };
    }
    run.moments.push(...this.#take(answer, run.group).slice(width - count));
    if (side === 1 || (this.settings.symmetric && isNew)) await this.#testTranspose(answer);
  }

  /** Reads lines of a side whole, by unit vectors. Returns the number of entries in each. */
  async read(side: number, lines: Int32Array): Promise<number[]> {
    const { found, shape, settings } = this;
    const [length, others] = [shape[side], shape[1 - side]];
    const isLeft = side === 0 && !settings.symmetric;
    const batch = Math.ceil(READ_BATCH / Math.max(length, others));
    const widths: number[] = [];
    for (let start = 0; start < lines.length; start += batch) {
      const some = lines.slice(start, start + batch);
      const count = some.length;
      const answer = await this.#ask(
        { kind: "units", side: isLeft ? "left" : "right", length, count, lines: some },
        "queries",
      );
      if (side === 0) await this.#testTranspose(answer);
      some.forEach((index, k) => {
        const values = takeColumns(answer.y, count, k, 1);
        widths.push(found.read(side, index, values, ...this.model.errorsOfUnit(values, isLeft)));
      });
    }
    return widths;
  }

  /** A fresh random query and its product. */
  async askCheck(side: Side): Promise<Answer> {
    const z = checkBlock(this.shape[side === "right" ? 1 : 0], 1, this.nextSeed()).draw();
    const answer = await this.#ask(givenBlock(side, z, 1), "checks");
    if (side === "left") await this.#testTranspose(answer);
    return answer;
  }

  async #testTranspose(answer: Answer): Promise<void> {
    if (!this.#witness) return;
    const { count } = answer.block;
    const failing = (): [number, number][] =>
      failingTransposes(
        answer,
        this.#witness!,
        this.model.transposeAllowance(answer, this.settings.symmetric),
      );
    // An operator that is noisy or not linear fails too, and that is the likelier cause.
    if (failing().length > 0) {
      await this.measureNoise();
      for (const [k, gap] of failing()) {
        this.transposes.failing.push([this.transposes.tested + k, gap]);
      }
    }
    this.transposes.tested += count;
  }

  /**
   * Measures the noise, once, by a check query that is a sum of earlier ones. Says whether it did so now.
   *
   * @throws {OperatorError} If the operator is not linear, or too noisy for the tolerance.
   */
  async measureNoise(): Promise<boolean> {
    if (this.model.isMeasured || this.#whole.equations.length === 0) return false;
    const { z, y, count } = this.equations[0];
    const used = this.#whole.equations.slice(0, SUMMED);
    // With one query, a negative multiple of it shows a kink too.
    const weights = checkBlock(used.length, 1, this.nextSeed()).draw()
      .map((weight, k) => (k === 0 ? -Math.abs(weight) : weight) / Math.sqrt(used.length));
    const sum = (values: Float64Array): Float64Array =>
      newDoubles(values.length / count).map((_, i) =>
        used.reduce((total, q, k) => total + weights[k] * values[i * count + q], 0)
      );
    const expected = sum(y);
    const gaps = (await this.#ask(givenBlock("right", sum(z), 1), "checks")).y
      .map((value, i) => Math.abs(value - expected[i]));
    this.model.learn(gaps);
    return true;
  }
}
