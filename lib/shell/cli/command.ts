import { type Assessment, type Diagnostic, reporting } from "../../base/diagnostics.ts";
import { shown } from "../../base/validate.ts";
import { type Fact, factRows } from "../../display/summary_rows.ts";

/** Every flag of every command: the placeholder of its value, if it has one, and its help. */
export const FLAGS = {
  out: ["PATH", "Write the result here"],
  size: ["N", "The number of rows and columns, for a builder that needs it"],
  noise: ["X", "The relative error of a product; 1.2e-7 for single precision"],
  pattern: ["PATTERN", "The pattern of the approximation"],
  epsilon: ["X", "Allow 1 + X times the least possible error; 0.1 by default"],
  delta: ["X", 'The probability of missing that, or "mean"; 0.1 by default'],
  budget: ["N", "In place of --epsilon: the most products, not counting the check"],
  "max-queries": ["N", "The most products, where their number is not known in advance"],
  graph: ["PATTERN", "For the method structured: the graph along which the entries decay"],
  effort: ["NAME", "How long to plan: low, medium (the default) or high"],
  method: ["NAME", "The method; auto by default"],
  tolerance: ["X", "The relative error to stay below; for recovery, 1e-9 by default"],
  accuracy: ["NAME", "What must be right: rows (the default of recovery), matrix or entries"],
  symmetric: ["", "Use A = Aᵀ"],
  "no-transpose": ["", "Use products with A only, none with Aᵀ"],
  "no-check": ["", "Spend no product on checking the result"],
  seed: ["N", "The seed of the random queries; 0 by default"],
  workers: ["N", "The most threads; by default the number of cores, up to 8"],
  json: ["", "Print the report as JSON"],
  help: ["", "Print this help"],
} as const;

export type Flag = keyof typeof FLAGS;

/** The command line cannot be understood. */
export class UsageError extends Error {}

/** The parsed arguments of a command. */
export class Arguments {
  constructor(readonly operand: string, readonly flags: Partial<Record<Flag, string | boolean>>) {}

  has(flag: Flag): boolean {
    return this.flags[flag] !== undefined;
  }

  text(flag: Flag): string | undefined {
    return this.flags[flag] as string | undefined;
  }

  required(flag: Flag): string {
    const text = this.text(flag);
    if (text === undefined) throw new UsageError(`--${flag} is required`);
    return text;
  }

  number(flag: Flag): number | undefined {
    const text = this.text(flag);
    if (text === undefined) return undefined;
    if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
    throw new UsageError(`--${flag} must be a number, but it is ${shown(text)}`);
  }
}

/** What a command found, for programs and for people. */
export interface Report {
  json: Record<string, unknown>;
  /** A table, aligned by column. */
  rows: (string | number)[][];
  diagnostics?: readonly Diagnostic[];
}

export interface Command {
  /** The placeholder of its one operand, if it has one. */
  operand?: string;
  summary: string;
  /** Further help. */
  details?: string;
  flags: Flag[];
  run(args: Arguments): Promise<Report>;
}

/** The report of some facts, of the result that they are about, and of the command's own warnings. */
export function reportOf(facts: Fact[], result?: Assessment, notes: Diagnostic[] = []): Report {
  const json = Object.fromEntries(facts.map(([key, , value]) => [key, value]));
  const { totalQueries, accurate, diagnostics: own = [] } = result ?? {};
  const said = reporting([...notes, ...own]);
  return { json: { ...json, totalQueries, accurate, ...said }, rows: factRows(facts), ...said };
}
