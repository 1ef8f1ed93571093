#!/usr/bin/env -S deno run -A
/**
 * The command line. Run it with `--help`.
 *
 * @module
 */

import process from "node:process";
import { main } from "./lib/shell/cli/main.ts";

process.exitCode = await main(process.argv.slice(2));
