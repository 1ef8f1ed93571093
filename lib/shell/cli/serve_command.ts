import { serveStandardStreams } from "../serve/server.ts";
import type { Command } from "./command.ts";

export const serve: Command = {
  summary: "Work for another program, over standard input and output",
  details: "docs/reference/python.md describes the protocol. It ends when its input does.",
  flags: [],
  async run() {
    await serveStandardStreams();
    return { json: {}, rows: [] };
  },
};
