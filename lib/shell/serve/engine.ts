// The program that the Python package carries.

import process from "node:process";
import { serveStandardStreams } from "./server.ts";

await serveStandardStreams().catch((error) => {
  console.error(`error: ${error.message}`);
  process.exit(1);
});
process.exit(0);
