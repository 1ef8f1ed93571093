// The products of a discovery, and what they say of the sizes of the rows and of the noise.

import { Equations, type Group } from "./equations.ts";
import { Findings, READ } from "./found_entries.ts";
import type { Standard } from "./line_solver.ts";
import { newDoubles } from "../numeric/allocate.ts";
import { placeColumns, takeColumns } from "../numeric/dense.ts";
import { maxAbs, nearestPowerOfTwo, norm } from "../numeric/norm.ts";
import { deriveSeed } from "../numeric/random.ts";
import type { Frame } from "../operator/scaled_operator.ts";
import { FLOAT32_NOISE, OperatorError, type Side } from "../operator/operator.ts";
import {
  type Answer,
  checkBlock,
  givenBlock,
  open,
  type QueryBlock,
} from "../operator/query_block.ts";
import type { Questioner } from "../operator/query_runner.ts";
import { newRun, nextMoments, witness } from "./moment_queries.ts";
import { linearityOf } from "./linearity.ts";
import { defaultTolerance, rowTolerance, type Terms } from "../verify/tolerance.ts";
import { failingTransposes } from "../verify/transpose.ts";
import { figure, listed } from "../verify/wording.ts";

export interface InquirySettings {
  symmetric: boolean;
  /** Whether left queries can be asked. */
  transpose: boolean;
  noise: number;
  tolerance?: number;
  seed: number;
}

/** The error of an exact product, against the size of its line. */
const ROUNDING = 2 * Number.EPSILON;

export class Inquiry {
  readonly shape: readonly [number, number];
  readonly findings: Findings;
  readonly equations = [new Equations(), new Equations()];
  readonly standard: Standard;
  /** About the norm of each row. */
  readonly sizes: Float64Array;
  /** All products are divided by this, so that their squares neither overflow nor underflow. */
  unit = 0;
  /** The queries that failed the test of the transpose, among so many that took it. */
  readonly transposes = { failing: [] as [query: number, gap: number][], tested: 0 };
  /** The right queries that reach all the columns. */
  readonly #whole: Group = { equations: [] };
  /** The sum of their mean squares. */
  #reach = 0;
  /** A random right query with its product. It tests all the left ones. */
  #witness?: Answer;
  #measured?: { relative: number; even: number; gaps: Float64Array };
  /** Whether one witness on each side is too few. */
  isWary = false;
  #draws = 0;
  #isRelaxed = false;

  constructor(
    readonly frame: Frame,
    readonly questioner: Questioner,
    readonly settings: InquirySettings,
  ) {
    const [m, n] = this.shape = frame.A.shape as [number, number];
    this.findings = new Findings([m, n], settings.symmetric);
    this.sizes = newDoubles(m);
    this.standard = {
      noise: { relative: ROUNDING, even: 0 },
      slack: [0, 0],
      allowed: newDoubles(m),
    };
  }

  /** The promise, with the noise that is known by now. */
  get terms(): Terms {
    const { settings, questioner, frame } = this;
    const noise = Math.max(settings.noise, questioner.float32 || frame.float32 ? FLOAT32_NOISE : 0);
    return { accuracy: "rows", noise, tolerance: settings.tolerance ?? defaultTolerance(noise) };
  }

  nextSeed(): number {
    return deriveSeed(this.settings.seed, "discovery", this.#draws++);
  }

  #inUnits(y: Float64Array): Float64Array {
    if (this.unit === 0 && maxAbs(y) > 0) this.unit = nearestPowerOfTwo(maxAbs(y) / 2) || 1;
    if (this.unit > 0) { for (let k = 0; k < y.length; k++) y[k] /= this.unit; }
    return y;
  }

  async #ask(block: QueryBlock, kind: "queries" | "checks"): Promise<Answer> {
    const [answer] = await this.questioner.askFurther([open(block)], kind);
    this.#inUnits(answer.y);
    return answer;
  }

  /** Takes in products that were made elsewhere. A random right one must be the first. */
  adopt(side: Side, z: Float64Array, y: Float64Array, count: number, group?: Group): void {
    const answer = { block: givenBlock(side, z, count), z, y: this.#inUnits(y.slice()) };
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
      for (let i = 0; i < this.sizes.length; i++) this.sizes[i] = factor * equations.size(i, group);
      this.#setStandard();
    }
    return numbers;
  }

  #setStandard(): void {
    const { terms, sizes, standard, frame } = this;
    const measured = this.#measured;
    const { near, step } = frame.differences ?? {};
    // Differences also carry the rounding of the function's values.
    const rounding = near &&
      frame.perOutput(near.value).map((value) => value * near.precision / step! / (this.unit || 1));
    const floors = measured && rounding
      ? rounding.map((floor, i) => Math.max(floor, measured.gaps[i]))
      : rounding;
    const relative = Math.max(ROUNDING, terms.noise, measured?.relative ?? 0);
    standard.noise = { relative, even: measured?.even ?? 0, floors };
    standard.slack = [this.#isRelaxed ? 60 : 1000, 1000].map((margin) =>
      Math.min(terms.tolerance / 30, Math.max(terms.tolerance / margin, 30 * relative))
    );
    const [average, perRow] = [norm(sizes) / Math.sqrt(sizes.length), rowTolerance(terms)];
    for (let i = 0; i < sizes.length; i++) {
      standard.allowed[i] = Math.min(
        perRow * sizes[i],
        terms.tolerance * Math.max(sizes[i], average),
      );
    }
  }

  /** Lets rows leave more unexplained than at first. Says whether that has changed anything. */
  relax(): boolean {
    const before = this.standard.slack[0];
    this.#isRelaxed = true;
    this.#setStandard();
    return this.standard.slack[0] > before;
  }

  /** Right queries reach the open columns. Left ones reach the open rows, and make them weigh alike. */
  #newGroup(side: number): [Group, Int32Array] {
    const { findings, sizes, settings, shape } = this;
    const isFirst = side === 0 && this.equations[0].runs.length === 0;
    const lines = findings.lines(1 - side, isFirst || settings.symmetric ? READ : undefined);
    if (side === 0 && (lines.length === shape[1] || lines.length === 0)) {
      return [this.#whole, findings.lines(1, READ)];
    }
    const weights = newDoubles(shape[1 - side]);
    for (const i of lines) weights[i] = side === 0 ? 1 : 1 / Math.max(sizes[i] || 1, 1e-60);
    return [{ equations: [], weights }, lines];
  }

  /** Whether a witness comes with so many more moments: the first do, and every sixteenth of a run. */
  witnesses(side: number, count: number, isNew: boolean): number {
    const { count: all, runs } = this.equations[side];
    const had = isNew ? 0 : runs.at(-1)!.moments.length;
    const others = runs.reduce((left, { moments }) => left - moments.length, all);
    return others < (this.isWary ? 3 : 1) || (had + count) >> 4 > had >> 4 ? 1 : 0;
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
    const { findings, shape, settings } = this;
    const [length, others] = [shape[side], shape[1 - side]];
    const isLeft = side === 0 && !settings.symmetric;
    const batch = Math.ceil(2 ** 23 / Math.max(length, others));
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
        widths.push(findings.read(side, index, values, ...this.#errorsOfUnit(values, isLeft)));
      });
    }
    return widths;
  }

  /** For the product with a unit vector: the error of each value, and the size up to which it may be mere noise. */
  #errorsOfUnit(
    values: Float64Array,
    isLeft: boolean,
  ): [errors: Float64Array, floors: Float64Array] {
    const { sizes, standard: { noise: { relative, even, floors } } } = this;
    // Noise that leaves exact zeros follows each entry. Other noise is spread over the product.
    const level = values.includes(0) ? 0 : norm(values) / Math.sqrt(values.length);
    const spread = values.map((_, i) =>
      isLeft ? relative * level : Math.min(relative * level, relative * sizes[i] + even * level)
    );
    return [
      values.map((value, i) =>
        relative * Math.abs(value) + spread[i] + (floors && !isLeft ? floors[i] : 0)
      ),
      spread.map((error) => 8 * error),
    ];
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
    const failing = (): [number, number][] => {
      const { relative, even, floors } = this.standard.noise;
      const isMirrored = this.settings.symmetric;
      return failingTransposes(answer, this.#witness!, {
        ofTerms: 30 * Math.max(relative, ROUNDING * Math.sqrt(Math.max(...this.shape))),
        ofNorms: 30 * Math.max(even, this.terms.noise),
        errors: floors && [
          floors.map((floor) => 30 * floor),
          answer.y.map((_, at) => isMirrored ? 30 * floors[Math.floor(at / count)] : 0),
        ],
      });
    };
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
    if (this.#measured || this.#whole.equations.length === 0) return false;
    const { z, y, count } = this.equations[0];
    const used = this.#whole.equations.slice(0, 8);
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
    const { level, even, bent } = linearityOf(gaps, this.sizes);
    const { noise, tolerance } = this.terms;
    const isBent = bent.length > 0 &&
      (noise === 0 ? even < 1e-12 || level > 1e-3 : level > Math.max(1e-3, 30 * noise));
    if (isBent || (!this.frame.differences && level > Math.max(10 * noise, tolerance / 100))) {
      const why = isBent
        ? `The operator is not linear in ${listed("row", bent)} (counted from 0)`
        : "The operator is not linear, or has noise that was not stated";
      const remedy = this.frame.differences
        ? "The step does not suit the function. Take the pattern from sparsity(), and call recover()"
        : isBent
        ? "For a function, use jacobian() or sparsity()"
        : `If it is noise, give noise: ${figure(level)}`;
      throw new OperatorError(
        `${why}: the product with a sum of queries is not the sum of their products, by a relative ${
          figure(level)
        }. ${remedy}`,
        "right",
        this.questioner.done - 1,
      );
    }
    this.#measured = { relative: this.frame.differences ? 0 : level, even, gaps };
    this.#setStandard();
    return true;
  }
}
