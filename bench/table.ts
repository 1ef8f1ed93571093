/** Prints a Markdown table under a heading. */
export function printTable(title: string, header: string[], rows: (string | number)[][]): void {
  const cells = [header, ...rows.map((row) => row.map(String))];
  const widths = header.map((_, k) => Math.max(3, ...cells.map((row) => row[k].length)));
  const line = (row: string[]): string =>
    `| ${
      row.map((cell, k) => k ? cell.padStart(widths[k]) : cell.padEnd(widths[k])).join(" | ")
    } |`;
  const rule = widths.map((width, k) => k ? `${"-".repeat(width - 1)}:` : "-".repeat(width));
  console.log(`\n## ${title}\n`);
  console.log([header, rule, ...cells.slice(1)].map(line).join("\n"));
}

/** The value of some work, and the seconds that it took. */
export async function timed<T>(work: () => T | Promise<T>): Promise<[T, number]> {
  const start = performance.now();
  const value = await work();
  return [value, (performance.now() - start) / 1000];
}

/** The most memory that this process has held, in MiB. */
export function peakMiB(): number {
  return process.resourceUsage().maxRSS / 1024;
}

/** Runs a script in a process of its own, for a clean peak of memory, and parses what it prints. */
export async function inOwnProcess<T>(script: string, ...args: (string | number)[]): Promise<T> {
  const { success, stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", script, ...args.map(String)],
    stderr: "inherit",
  }).output();
  if (!success) throw new Error(`${script} ${args.join(" ")} failed`);
  return JSON.parse(new TextDecoder().decode(stdout));
}
