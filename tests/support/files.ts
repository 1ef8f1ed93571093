import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));

/** A test that gets a folder of its own. */
export function inFolder(work) {
  return async () => {
    const folder = await Deno.makeTempDir({ prefix: "sparsepeel-" });
    try {
      await work(folder);
    } finally {
      await Deno.remove(folder, { recursive: true });
    }
  };
}

export const namesIn = (folder) => [...Deno.readDirSync(folder)].map((entry) => entry.name).sort();

export async function run(program, args, options = {}) {
  const { code, stdout, stderr } = await new Deno.Command(program, {
    args: args.map(String),
    env: { NO_COLOR: "1" },
    ...options,
  }).output();
  return { code, out: new TextDecoder().decode(stdout), err: new TextDecoder().decode(stderr) };
}

export const cli = (...args) => run(Deno.execPath(), ["run", "-qA", `${ROOT}cli.ts`, ...args]);
