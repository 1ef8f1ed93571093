// Tests that take long: sweeps over seeds and sizes, and real matrices. `deno task test:slow` runs
// them alone, and `deno task test` all the others.

const isSlowRun = Boolean(Deno.env.get("SLOW_TESTS"));

/** Takes the arguments of `Deno.test`, and leaves the test to the slow run. The quick one reports it as ignored. */
export function slowTest(name, ...rest) {
  (isSlowRun ? Deno.test : Deno.test.ignore)(`slow: ${name}`, ...rest);
}

/** A test that is made at two sizes: `work(quick)` in the usual run, and `work(full)` in the slow one. */
export function sweep(name, [quick, full], work) {
  Deno.test(name, () => work(quick));
  slowTest(name, () => work(full));
}
