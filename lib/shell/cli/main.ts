import { parseArgs } from "node:util";
import { shown } from "../../base/validate.ts";
import { VERSION } from "../../base/version.ts";
import { alignedText } from "../../display/text_table.ts";
import { analyze } from "./analyze_command.ts";
import { approximate } from "./approximate_command.ts";
import { Arguments, type Command, type Flag, FLAGS, UsageError } from "./command.ts";
import { decode } from "./decode_command.ts";
import { demo } from "./demo_command.ts";
import { discover } from "./discover_command.ts";
import { plan } from "./plan_command.ts";
import { recover } from "./recover_command.ts";
import { serve } from "./serve_command.ts";

const COMMANDS = new Map<string, Command>(
  Object.entries({ analyze, recover, discover, approximate, plan, decode, serve, demo }),
);

const flagsOf = (command: Command): Flag[] => [...command.flags, "json", "help"];

function overview(): string {
  const rows = [...COMMANDS].map(([name, { operand = "", summary }]) => [
    `  ${name} ${operand}`,
    summary,
  ]);
  return "sparsepeel: a sparse matrix from few matrix-vector products\n\n" +
    `Usage: sparsepeel COMMAND [OPTIONS]\n\n${alignedText(rows)}\n\n` +
    "Every command takes --json. Run sparsepeel COMMAND --help for its options.";
}

function helpOf(name: string, command: Command): string {
  const rows = flagsOf(command).map((flag) => [`  --${flag} ${FLAGS[flag][0]}`, FLAGS[flag][1]]);
  const usage = ["Usage: sparsepeel", name, command.operand, "[OPTIONS]"].filter(Boolean).join(" ");
  return [usage, `${command.summary}.`, command.details, alignedText(rows)]
    .filter(Boolean).join("\n\n");
}

function parse(command: Command, args: string[]): Arguments {
  const options = Object.fromEntries(
    flagsOf(command).map((
      flag,
    ) => [flag, { type: FLAGS[flag][0] ? "string" : "boolean" } as const]),
  );
  // Not strict, which would refuse negative numbers and word its errors for programmers.
  const { values, positionals } = parseArgs({ args, options, strict: false });
  for (const [flag, value] of Object.entries(values)) {
    if (!Object.hasOwn(options, flag)) throw new UsageError(`Unknown option --${flag}`);
    const takesValue = options[flag].type === "string";
    if (takesValue !== (typeof value === "string") || String(value).startsWith("--")) {
      throw new UsageError(`--${flag} ${takesValue ? "needs a" : "takes no"} value`);
    }
  }
  const wanted = command.operand ? 1 : 0;
  if (positionals.length < wanted) throw new UsageError(`${command.operand} is missing`);
  if (positionals.length > wanted) {
    throw new UsageError(`Unexpected argument ${shown(positionals[wanted])}`);
  }
  return new Arguments(positionals[0], values);
}

/** Runs a command line, and returns the exit code: 0, 1 for a failure, or 2 for wrong usage. */
export async function main([name, ...args]: string[]): Promise<number> {
  const command = COMMANDS.get(name);
  try {
    if (name === "help" || [name, ...args].some((arg) => arg === "--help" || arg === "-h")) {
      console.log(command ? helpOf(name, command) : overview());
      return 0;
    }
    if (name === "--version" || name === "-V") {
      console.log(`sparsepeel ${VERSION}`);
      return 0;
    }
    if (!command) {
      const problem = name === undefined ? "No command" : `Unknown command ${shown(name)}`;
      throw new UsageError(`${problem}. The commands are ${[...COMMANDS.keys()].join(", ")}`);
    }
    const parsed = parse(command, args);
    const { json, rows, diagnostics = [] } = await command.run(parsed);
    if (rows.length > 0) {
      console.log(parsed.has("json") ? JSON.stringify(json, null, 2) : alignedText(rows));
    }
    for (const { code, message } of diagnostics) console.error(`warning: ${message} [${code}]`);
    return 0;
  } catch (error) {
    console.error(`error: ${error instanceof Error ? error.message : error}`);
    // The library names an option that it refuses, and the flags are named after the options.
    const option = /^(\w+) must be /.exec((error as Error)?.message)?.[1].replace(
      /[A-Z]/,
      (c) => `-${c.toLowerCase()}`,
    );
    const isBadValue = args.some((arg) => arg.split("=")[0] === `--${option}`);
    if (!(error instanceof UsageError) && !isBadValue) return 1;
    console.error(`Run sparsepeel ${command ? `${name} ` : ""}--help for the usage.`);
    return 2;
  }
}
