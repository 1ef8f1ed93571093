// A file of trials: one JSON object a line, only ever added to. docs/reference/experiments.md has the format.

import type { Buffer } from "node:buffer";
import { appendFileSync, existsSync, readFileSync, truncateSync } from "node:fs";
import { fileError, FileFormatError } from "../base/files/paths.ts";
import { storedNumber } from "../base/sparse/sparse_matrix.ts";
import { shown } from "../base/validate.ts";
import { type Design, type Ended, settingKey } from "./design.ts";

const [FORMAT, VERSION] = ["sparsepeel-trials", 1];

/** The line with which each run begins. */
export interface Header extends Design {
  /** A hash of the trial's text. */
  source: string;
}

export interface Contents {
  headers: Header[];
  /** The last word on each trial, by its key. */
  trials: Map<string, Ended>;
  /** The bytes to keep, if a kill has cut the last line. */
  whole?: number;
  /** Whether the last line is whole but for its line break. */
  isOpen?: boolean;
}

function lineOf(value: object): string {
  const stored = (_: string, item: unknown): unknown =>
    typeof item === "number" && storedNumber(item) !== item
      ? { $number: storedNumber(item) }
      : item;
  return `${JSON.stringify(value, stored)}\n`;
}

/** What a line holds, or undefined if it is not JSON. */
function parsed(line: string): Record<string, unknown> | undefined {
  const revived = (_: string, item: { $number?: string }): unknown =>
    item?.$number ? Number(item.$number) : item;
  try {
    return Object(JSON.parse(line, line.includes('"$number"') ? revived : undefined));
  } catch {
    return undefined;
  }
}

const namesOf = (named: unknown): string => JSON.stringify(Object.keys(Object(named)).sort());

function isTrial(
  { parameters, seed, measures, error }: Record<string, unknown>,
  names: string,
): boolean {
  const isMeasured = typeof measures === "object" && measures !== null &&
    Object.values(measures).every((value) => typeof value === "number");
  return namesOf(parameters) === names && Number.isInteger(seed) &&
    (isMeasured || typeof error === "string");
}

function isHeader({ grid, seeds }: Record<string, unknown>): boolean {
  return typeof grid === "object" && Object.values(grid ?? [0]).every(Array.isArray) &&
    Array.isArray(seeds) && seeds.length === 2 && seeds.every(Number.isInteger);
}

export function readTrialFile(path: string): Contents {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw fileError("read", path, error);
  }
  const lines = new TextDecoder().decode(bytes).split("\n");
  const contents: Contents = { headers: [], trials: new Map() };
  let names = "";
  for (const [k, line] of lines.entries()) {
    if (line.trim() === "") continue;
    const [value, isLast] = [parsed(line), k === lines.length - 1];
    const refuse = (reason: string): never => {
      throw new FileFormatError(path, `${reason}. It has been left as it is`, k + 1);
    };
    const openings = [`{"format":"${FORMAT}"`, ...names ? ['{"parameters":'] : []];
    if (
      isLast && !value && openings.some((text) => text.startsWith(line) || line.startsWith(text))
    ) {
      return { ...contents, whole: bytes.lastIndexOf("\n") + 1 };
    }
    if (value?.format === FORMAT) {
      if (value.version !== VERSION) {
        refuse(
          `it has the format version ${shown(value.version)}, and this release reads ${VERSION}`,
        );
      }
      if (!isHeader(value)) refuse("this line is damaged");
      if (namesOf(value.grid) !== (names ||= namesOf(value.grid))) {
        refuse("it mixes two experiments");
      }
      contents.headers.push(value as unknown as Header);
    } else if (!names) refuse("it is not a file of trials");
    else if (!value || !isTrial(value, names)) {
      refuse("this line is damaged. Delete it, and its trial is made again");
    } else contents.trials.set(settingKey(value as unknown as Ended), value as unknown as Ended);
    contents.isOpen = isLast;
  }
  return contents;
}

/** Refuses a file whose parameters are not those of the grid. */
export function checkSameExperiment(path: string, own: Design, other: Design): void {
  if (namesOf(own.grid) === namesOf(other.grid)) return;
  throw new FileFormatError(
    path,
    `it is of another experiment, with the parameters ${namesOf(own.grid)} in place of ${
      namesOf(other.grid)
    }. Name another file`,
  );
}

/** The file of one run. Nothing is written until a trial has ended. */
export class TrialFile {
  readonly kept: Map<string, Ended>;
  #contents?: Contents;
  /** The measures of another version of the trial, until a new trial has shown one of them. */
  #foreign?: Set<string>;

  constructor(readonly path: string, readonly header: Header) {
    const { headers: [first], trials } = this.#contents = existsSync(path)
      ? readTrialFile(path)
      : { headers: [], trials: new Map() };
    if (first) checkSameExperiment(path, first, header);
    this.kept = trials;
    const measures = new Set(
      [...trials.values()].flatMap(({ measures }) => Object.keys(measures ?? {})),
    );
    if (measures.size === 0 || first.source === header.source) return;
    this.#foreign = measures;
    console.warn(
      `${path} was begun by a trial with another text, and its rows are taken as they are. If the trial now measures something else, name another file`,
    );
  }

  add({ parameters, seed, measures, error }: Ended): void {
    const names = Object.keys(measures ?? {});
    if (names.length > 0 && this.#foreign) {
      if (!names.some((name) => this.#foreign!.has(name))) {
        throw new FileFormatError(
          this.path,
          `it is of another experiment, which measures ${
            [...this.#foreign].join(", ")
          }. Name another file`,
        );
      }
      this.#foreign = undefined;
    }
    try {
      appendFileSync(this.path, this.#opening() + lineOf({ parameters, seed, measures, error }));
    } catch (error) {
      throw fileError("write", this.path, error);
    }
  }

  /** What comes before the first trial of this run. */
  #opening(): string {
    if (!this.#contents) return "";
    const { whole, isOpen } = this.#contents;
    this.#contents = undefined;
    if (whole !== undefined) truncateSync(this.path, whole);
    return (isOpen ? "\n" : "") + lineOf({ format: FORMAT, version: VERSION, ...this.header });
  }
}
