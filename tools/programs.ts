// Finds the other programs that tests, notebooks and benchmarks work with.

/** The first of some programs that runs with these arguments and succeeds. */
export function firstWorking(programs: (string | undefined)[], args: string[]): string | undefined {
  return programs.find((program) => {
    try {
      return program && new Deno.Command(program, { args }).outputSync().success;
    } catch {
      return false;
    }
  });
}

/** A Python that has these modules: the one that PYTHON names, Debian's, the one that NEWEST_PYTHON names, or one on the PATH. */
export function findPython(...modules: string[]): string | undefined {
  const names = [
    Deno.env.get("PYTHON"),
    "/usr/bin/python3",
    Deno.env.get("NEWEST_PYTHON"),
    "python3",
    "python",
  ];
  return firstWorking(names, ["-c", `import ${modules.join(", ")}`]);
}
