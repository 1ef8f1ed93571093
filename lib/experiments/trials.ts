// Experiments: a seeded function at every point of a grid. Start here.
//
// The law: a trial depends on its parameters and its seed alone. So the rows are the same whether a
// run is made at once, resumed from a file, spread over threads, or cut into shards.
//
// In reading order: design, trial_results, trial_tables, trial_file, trial_workers.
// true_error measures.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileError, pathOf } from "../base/files/paths.ts";
import { abortable, nextInterrupt, pauseFor } from "../base/operator/pause.ts";
import { checkQueryOptions } from "../base/operator/query_runner.ts";
import {
  checkArray,
  checkInteger,
  checkNumber,
  checkOptions,
  checkSeed,
  shown,
  type Vector,
} from "../base/validate.ts";
import { progressBar } from "../display/progress.ts";
import {
  checkGrid,
  type Design,
  type Ended,
  type Grid,
  type Setting,
  settingKey,
  settingsOf,
} from "./design.ts";
import { checkSameExperiment, type Header, readTrialFile, TrialFile } from "./trial_file.ts";
import { TrialResults, type Trials, USUAL_BAND } from "./trial_results.ts";
import { TrialWorker, WorkerError } from "./trial_workers.ts";

/** The options of {@link trials}. */
export interface TrialOptions {
  /** The number of trials at each parameter. Default 10. */
  seeds?: number;
  /** The first seed; the others count up from it. Default 0. */
  seed?: number;
  /** The share of the trials that the band holds. Default 0.8: from 10% to 90%. */
  band?: number;
  /** The label of the progress bar, or false for no bar. */
  progress?: string | false;
  /** Keeps each trial as it ends. A later run skips those that have succeeded. */
  file?: string | URL;
  /** Stops the run. The promise rejects with the signal's reason. */
  signal?: AbortSignal;
  /** The threads that run the trial, if that is the URL of a module. Default 1. */
  workers?: number;
  /** Makes only share k of `count`, counted from 0. {@link readTrials} joins their files. */
  shard?: readonly [k: number, count: number];
}

/** What a trial returns: a number, or named numbers. A name that is left undefined has no point there. */
export type TrialOutcome = number | Record<string, number | undefined>;

/** A function of the parameters and a seed, or the URL of a module that exports one as its default. */
export type Trial<Parameters> =
  | ((parameters: Parameters, seed: number) => TrialOutcome | Promise<TrialOutcome>)
  | URL
  | string;

type Runner = (parameters: unknown, seed: number) => unknown;

const OPTIONS = ["seeds", "seed", "band", "progress", "file", "signal", "workers", "shard"];
/** The name of the one parameter that a plain array gives. */
const LONE = "parameter";

const checkBand = (band: unknown = USUAL_BAND): number =>
  checkNumber("band", band, "from 0 to 1", (x) => x >= 0 && x <= 1);

function moduleOf(trial: unknown): URL | undefined {
  if (typeof trial === "function") return;
  if (trial instanceof URL || typeof trial === "string" && /^[a-z]{2,}:/.test(trial)) {
    return new URL(trial);
  }
  throw new TypeError(
    `The trial must be a function, or a module's URL such as new URL("./trial.js", import.meta.url), but it is ${
      shown(trial)
    }`,
  );
}

/** A hash of the trial's text, without its white space. */
function sourceHash(trial: unknown, url?: URL): string {
  try {
    const text = url?.protocol === "file:" ? readFileSync(url, "utf8") : String(trial);
    return createHash("sha256").update(text.replace(/\s/g, "")).digest("hex").slice(0, 16);
  } catch (error) {
    throw fileError("read", String(url), error);
  }
}

function shareOf(settings: Setting[], shard: unknown = [0, 1]): Setting[] {
  const [k, count] = Array.from(checkArray("shard", shard as number[], 2));
  checkInteger("The shard", k, 0, checkInteger("The number of shards", count, 1) - 1);
  return settings.filter((_, index) => index % count === k);
}

/** The measures in what a trial has returned. It refuses anything that is no number. */
function measuresOf(
  outcome: unknown,
  { parameters, seed }: Setting,
  isLone: boolean,
  left: Set<string>,
): Record<string, number> {
  const at = isLone
    ? parameters[LONE]
    : Object.entries(parameters).map(([name, value]) => `${name} = ${value}`).join(", ");
  const refuse = (fault: string): never => {
    throw new TypeError(`The trial at ${at} with seed ${seed} gave ${fault}`);
  };
  if (outcome === undefined) refuse(`${shown(outcome)}. It must return a number, or named numbers`);
  const named = Object.entries(
    typeof outcome === "object" && outcome ? outcome : { value: outcome },
  );
  return Object.fromEntries(named.filter(([name, value]) => {
    if (value === undefined) return !left.add(name);
    if (typeof value !== "number" || Number.isNaN(value)) {
      refuse(`${shown(value)} for ${shown(name)}`);
    }
    const own = name === "seed" ? seed : Object.hasOwn(parameters, name) ? parameters[name] : value;
    return isLone || own === value ||
      refuse(`a measure with the name of a parameter, ${shown(name)}`);
  }));
}

/** Tells of the measures that no trial has given, and of failures. */
function reportGaps(results: TrialResults, left: Set<string>): void {
  const never = [...left].filter((name) => !results.rows.some((row) => name in row));
  const message = `No trial gave a number for ${never.map(shown).join(", ")}: it was always ${
    shown(undefined)
  }`;
  if (never.length > 0 && Object.keys(results.series).length === 0) throw new TypeError(message);
  if (never.length > 0) console.warn(message);
  const [first] = results.failures;
  if (results.missing > 0) {
    console.warn(`${results}${first ? `. The first of the failures: ${first.error}` : ""}`);
  }
}

/**
 * Runs a seeded trial at each of some numbers.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * const { series } = await trials([1, 10], (x, seed) => ({ sum: x + seed }), { seeds: 5 });
 * assert.deepEqual(series.sum.y, [3, 12]);
 * ```
 */
export function trials(
  parameters: Vector,
  trial: Trial<number>,
  options?: TrialOptions,
): Promise<Trials>;
/**
 * Runs a seeded trial at every combination of some parameters. A fault in the first trial is thrown,
 * since it is most likely a slip. A later one goes into `failures`, and the run goes on.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * const { rows } = await trials({ n: [1, 10], sign: [1, -1] }, ({ n, sign }) => ({ y: sign * n }), { seeds: 1 });
 * assert.deepEqual(rows[3], { n: 10, sign: -1, seed: 0, y: -10 });
 * ```
 */
export function trials<G extends Grid>(
  grid: G,
  trial: Trial<{ [Name in keyof G]: G[Name][number] }>,
  options?: TrialOptions,
): Promise<Trials>;
export async function trials(
  given: Vector | Grid,
  trial: Trial<never>,
  options: TrialOptions = {},
): Promise<Trials> {
  const isLone = Array.isArray(given) || ArrayBuffer.isView(given) ||
    typeof Object(given).get === "function";
  const grid = isLone
    ? { [LONE]: Array.from(checkArray("The parameters", given as Vector)) }
    : checkGrid(given);
  const url = moduleOf(trial);
  checkOptions(options, OPTIONS);
  const { signal } = options, band = checkBand(options.band);
  checkQueryOptions({ signal });
  const threads = checkInteger("workers", options.workers ?? 1, 1);
  if (threads > 1 && !url) {
    throw new TypeError(
      "A function cannot be sent to workers. Give the URL of a module that exports it as its default",
    );
  }
  const design: Design = {
    grid,
    seeds: [checkSeed(options.seed), checkInteger("seeds", options.seeds ?? 10, 1)],
  };
  const all = settingsOf(design),
    settings = shareOf(all, options.shard),
    source = sourceHash(trial, url);
  if (options.file !== undefined) checkGrid(grid);
  const file = options.file === undefined
    ? undefined
    : new TrialFile(pathOf(options.file), { ...design, source });

  const ended = settings.map((setting): Ended | undefined => {
    const measures = file?.kept.get(settingKey(setting))?.measures;
    return measures && { ...setting, measures };
  });
  const waiting = [...ended.keys()].filter((k) => !ended[k]).reverse();
  const report = options.progress === false ? undefined : progressBar(options.progress ?? "Trials");
  const [pause, interrupt, left] = [pauseFor(signal), nextInterrupt(), new Set<string>()];
  let [done, isOver] = [ended.length - waiting.length, false];
  // The first trial of the whole experiment, and not of a shard or a second run, so that all fail alike.
  const first = done === 0 ? all[0] : undefined;

  const work = async (run: Runner): Promise<void> => {
    for (let k; !isOver && (k = waiting.pop()) !== undefined;) {
      await pause();
      const setting = settings[k], { parameters, seed } = setting;
      let result: Ended;
      try {
        const outcome = await run(isLone ? parameters[LONE] : { ...parameters }, seed);
        result = { ...setting, measures: measuresOf(outcome, setting, isLone, left) };
      } catch (error) {
        if (
          setting === first || error instanceof WorkerError || signal?.aborted || interrupt?.aborted
        ) throw error;
        result = { ...setting, error: error instanceof Error ? error.message : String(error) };
      }
      if (isOver) return;
      file?.add(result);
      ended[k] = result;
      await report?.({ done: ++done, total: settings.length });
    }
  };
  const workers = url ? waiting.slice(0, threads).map(() => new TrialWorker(url, source)) : [];
  try {
    await abortable(
      Promise.all(url ? workers.map(({ run }) => work(run)) : [work(trial as Runner)]),
      signal,
    );
  } catch (error) {
    // After an Interrupt, the cell's variable gets the trials that have ended.
    if (!interrupt?.aborted) throw error;
  } finally {
    isOver = true;
    for (const worker of workers) worker.stop();
  }
  const results = new TrialResults(grid, ended, band);
  reportGaps(results, left);
  return results;
}

/**
 * The trials in some files of one experiment, such as those of its shards, in the order of a plain run.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { trials } from "sparsepeel";
 * const file = await Deno.makeTempFile();
 * await trials({ n: [1, 2] }, ({ n }) => n, { file, seeds: 1, shard: [0, 2] });
 * assert.equal((await readTrials([file])).missing, 1);
 * await Deno.remove(file);
 * ```
 */
export async function readTrials(
  files: string | URL | readonly (string | URL)[],
  options: { band?: number } = {},
): Promise<Trials> {
  checkOptions(options, ["band"]);
  const [designs, kept, pause] = [new Map<string, Header>(), new Map<string, Ended>(), pauseFor()];
  for (const path of [files].flat().map(pathOf)) {
    await pause();
    const { headers, trials } = readTrialFile(path), [other] = designs.values();
    if (other && headers[0]) checkSameExperiment(path, headers[0], other);
    for (const header of headers) designs.set(JSON.stringify(header), header);
    for (const [key, trial] of trials) if (!kept.get(key)?.measures) kept.set(key, trial);
  }
  if (designs.size === 0) throw new RangeError(`There are no trials in ${shown(files)}`);
  if (new Set([...designs.values()].map(({ source }) => source)).size > 1) {
    console.warn(
      "These trials were made by functions whose texts differ. See that they measure the same",
    );
  }
  // The widest run gives the order, and the others add the trials that it lacks.
  const runs = [...designs.values()].reverse().map(settingsOf).sort((a, b) => b.length - a.length);
  const settings = new Map(runs.flat().map((setting) => [settingKey(setting), setting]));
  const names = Object.keys(runs[0][0]?.parameters ?? {});
  const grid = Object.fromEntries(
    names.map((name) => [name, [
      ...new Set(Array.from(settings.values(), ({ parameters }) => parameters[name])),
    ]]),
  );
  return new TrialResults(
    grid,
    [...settings.keys()].map((key) => kept.get(key)),
    checkBand(options.band),
  );
}
