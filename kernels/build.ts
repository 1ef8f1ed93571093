// Compiles the AssemblyScript kernels into lib/base/numeric/kernel_binary.ts, so that users need no build
// step: `deno task build:kernels`. With --check it only compares.

import { Buffer } from "node:buffer";
import { join } from "node:path";
import asc from "assemblyscript/asc";
import { writeWhole } from "../lib/base/files/atomic.ts";

const TARGET = join(import.meta.dirname!, "../lib/base/numeric/kernel_binary.ts");

let binary: Uint8Array | undefined;
const { error, stderr } = await asc.main(
  [
    "assembly/index.ts",
    ...["--baseDir", import.meta.dirname!, "--outFile", "kernels.wasm"],
    ...["--optimizeLevel", "3", "--runtime", "stub", "--enable", "simd"],
    ...["--noAssert", "--use", "abort="],
  ],
  {
    writeFile: (_: string, contents: Uint8Array | string) => void (binary = contents as Uint8Array),
  },
);
if (error || !binary) throw new Error(`The kernels do not compile:\n${stderr}`);

const lines = Buffer.from(binary).toString("base64").match(/.{1,100}/g)!;
const text = `// Compiled from kernels/assembly by \`deno task build:kernels\`. Do not edit.

/** The WebAssembly module, in base 64. */
export const KERNEL_BINARY = \`
${lines.join("\n")}
\`;
`;
if (!Deno.args.includes("--check")) await writeWhole(TARGET, [Buffer.from(text)]);
else if ((await Deno.readTextFile(TARGET)).replaceAll("\r", "") !== text) {
  console.error("The committed kernels do not match their source. Run `deno task build:kernels`.");
  Deno.exit(1);
}
