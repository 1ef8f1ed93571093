import assert from "node:assert/strict";
import { appendFileSync, copyFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { FileFormatError, patterns, planRecovery, readTrials, trials } from "sparsepeel";
import { inFolder, ROOT } from "../support/files.ts";
import { warningsOf } from "../support/warnings.ts";

const GRID = { n: [30, 10, Infinity], kind: ["a", 'b,"c"'] };
const SOURCE = `({ n, kind }, seed) => {
  if (n === 10 && seed === 1) throw new Error("no luck");
  return { y: n * seed || -0, z: kind === "a" ? undefined : seed === 2 ? NaN : 1 / 3 };
}`;
const trial = (0, eval)(SOURCE);
const outcomeOf = ({ rows, failures, missing, series }) => ({ rows, failures, missing, series });
const quietly = async (work) => (await warningsOf(work))[0];

Deno.test("a grid gives a row for each trial, and later faults go into failures and are shown", async () => {
  const [results, [warning]] = await warningsOf(() => trials(GRID, trial, { seeds: 3 }));
  assert.deepEqual(results.rows.slice(1, 4), [{ n: 30, kind: "a", seed: 1, y: 30 }, {
    n: 30,
    kind: "a",
    seed: 2,
    y: 60,
  }, { n: 30, kind: 'b,"c"', seed: 0, y: -0, z: 1 / 3 }]);
  assert.deepEqual(results.failures[1], {
    parameters: { n: 10, kind: "a" },
    seed: 1,
    error: "no luck",
  });
  assert.deepEqual([results.rows.length, results.failures.length, results.missing], [13, 5, 5]);
  const { data, layout } = results.plot({ against: "n", measure: "y", title: "T" }).spec;
  assert.deepEqual(data.flatMap(({ name }) => name ?? []), ["kind = a", 'kind = b,"c"']);
  for (const text of [warning, layout.title.text, results.toLatex()]) {
    assert.match(text, /5 of 18 trials are missing/);
  }
  assert.throws(() => results.plot({ measure: "x" }), /one of "y", "z"/);
});

Deno.test("a slip comes out at once, and asks for the await where that is likely", async () => {
  let calls = 0;
  await assert.rejects(trials(GRID, () => (calls++, null.x)), /null/);
  assert.equal(calls, 1);
  const plan = () => planRecovery(patterns.path(3));
  for (const grid of [[1], { n: [1] }]) {
    for (
      const slip of [
        () => ({ e: plan().expectedError }),
        () => plan().expectedError,
        () => ({ e: plan() }),
      ]
    ) {
      await assert.rejects(trials(grid, slip), /`await` missing/);
    }
  }
  assert.match(
    (await warningsOf(() => trials([1], () => ({ a: 1, e: undefined }))))[1][0],
    /"e".*`await`/,
  );
  await assert.rejects(trials({ n: [1] }, () => ({ n: 2 })), /name of a parameter/);
  await assert.rejects(trials({ f: [Math.sin] }, trial), /look up anything else in the trial/);
  await assert.rejects(trials(GRID, trial, { workers: 2 }), /URL of a module/);
  await assert.rejects(trials(GRID, trial, { shard: [3, 3] }), /from 0 to 2/);
});

Deno.test("tables keep the user's text as text", async () => {
  const results = await trials(
    { "a_b": ["=1+1", 'x,"y"\n', "[\\input{f} & 5% $~"] },
    (_, seed) => ({ "e^2": 1e-5 * seed, big: -Infinity }),
    { seeds: 3 },
  );
  assert.deepEqual(results.toCsv().split("\n").slice(0, 6), [
    "a_b,seed,e^2,big",
    "'=1+1,0,0,-Infinity",
    "'=1+1,1,0.00001,-Infinity",
    "'=1+1,2,0.00002,-Infinity",
    '"x,""y""',
    '",0,0,-Infinity',
  ]);
  const lines = results.toLatex().split("\n");
  assert.deepEqual([lines[0], lines[2], lines[6]], [
    String.raw`\begin{tabular}{lrr}`,
    String.raw`a\_b & e\textasciicircum{}2 & big \\`,
    String
      .raw`{}[\textbackslash{}input\{f\} \& 5\% \$\textasciitilde{} & $1.00 \times 10^{-5}$ & $-\infty$ \\`,
  ]);
});

Deno.test(
  "two workers, three shards, and a file that is cut at any byte give the rows of a plain run",
  inFolder((folder) =>
    quietly(async () => {
      const [options, file] = [{ seeds: 3, seed: 0 }, `${folder}/t.jsonl`];
      const plain = outcomeOf(await trials(GRID, trial, { ...options, file }));
      const url = pathToFileURL(`${folder}/trial.mjs`);
      writeFileSync(url, `export default ${SOURCE}`);
      assert.deepEqual(outcomeOf(await trials(GRID, url, { ...options, workers: 2 })), plain);
      const files = [2, 0, 1].map((k) => `${folder}/${k}.jsonl`);
      for (const k of [0, 1, 2]) {
        await trials(GRID, trial, { ...options, shard: [k, 3], file: files[k] });
      }
      assert.deepEqual(outcomeOf(await readTrials(files)), plain);
      assert.ok((await readTrials(files.slice(0, 2))).missing > plain.missing);

      const bytes = readFileSync(file);
      for (let length = 0; length <= bytes.length; length += length < 300 ? 1 : 7) {
        writeFileSync(file, bytes.subarray(0, length));
        assert.deepEqual(outcomeOf(await trials(GRID, trial, { ...options, file })), plain);
        assert.deepEqual(outcomeOf(await readTrials(file)), plain, `cut at ${length}`);
      }
    })
  ),
);

Deno.test(
  "a second run makes only the new trials, also after a stop",
  inFolder(async (folder) => {
    const [file, stop] = [`${folder}/t.jsonl`, new AbortController()];
    let calls = 0;
    const counting = ({ n }, seed) => (++calls === 4 && stop.abort(), n + seed);
    await assert.rejects(trials({ n: [1, 2] }, counting, { seeds: 3, file, signal: stop.signal }), {
      name: "AbortError",
    });
    const kept = (await quietly(() => readTrials(file))).rows.length;
    assert.ok(kept >= 3 && calls === 4);
    const { rows } = await trials({ n: [0, 1, 2] }, counting, { seeds: 5, file });
    assert.deepEqual([calls - 4, rows.length, (await readTrials(file)).rows], [
      15 - kept,
      15,
      rows,
    ]);
    await assert.rejects(
      trials([1], () => new Promise(() => {}), { signal: AbortSignal.timeout(5) }),
      { name: "TimeoutError" },
    );
  }),
);

Deno.test(
  "a foreign or damaged file is named and left as it is, and one that an editor has saved is read",
  inFolder(async (folder) => {
    const file = `${folder}/t.jsonl`, one = ({ n }) => ({ y: n });
    await trials({ n: [1, 2] }, one, { seeds: 1, file });
    const good = readFileSync(file, "utf8");
    for (
      const [text, message, grid = { n: [1, 2, 3] }, work = one] of [
        [good, /another experiment, with the parameters \["n"\]/, { m: [1] }],
        [good, /another experiment, which measures y/, undefined, () => ({ other: 1 })],
        [good.replace('"y":1', '"y":'), /line 2: this line is damaged/],
        [good.replace('"y":2', '"y":"2"'), /line 3: this line is damaged/],
        [good.replace('"version":1', '"version":2'), /format version 2/],
        [`${good}my notes`, /line 4/],
        ["my thesis", /not a file of trials/],
        ['{"a":1}\n', /not a file of trials/],
      ]
    ) {
      writeFileSync(file, text);
      await quietly(() =>
        assert.rejects(
          trials(grid, work, { file }),
          (error) => error instanceof FileFormatError && message.test(error.message),
        )
      );
      assert.equal(readFileSync(file, "utf8"), text);
    }
    writeFileSync(file, `\ufeff${good.replaceAll("\n", "\r\n\r\n").trimEnd()}`);
    const [{ rows }, [warning]] = await warningsOf(() =>
      trials({ n: [1, 2, 3] }, () => ({ y: 0 }), { seeds: 1, file })
    );
    assert.deepEqual([rows.map(({ y }) => y), (await quietly(() => readTrials(file))).rows], [[
      1,
      2,
      0,
    ], rows]);
    assert.match(warning, /another text/);
  }),
);

Deno.test(
  "a run that is killed goes on where it was, and Ctrl-C ends a script",
  inFolder(async (folder) => {
    const [file, work] = [
      `${folder}/t.jsonl`,
      "(_, seed) => { for (const end = Date.now() + 2; Date.now() < end;); return seed; }",
    ];
    writeFileSync(
      `${folder}/run.js`,
      `import { trials } from "${ROOT}mod.ts"; await trials({ n: [1] }, ${work}, { seeds: 1e4, file: "${file}" });`,
    );
    const lines = () => existsSync(file) ? readFileSync(file, "utf8").split("\n").length : 0;
    for (const signal of ["SIGKILL", "SIGINT"]) {
      const [child, before] = [
        new Deno.Command(Deno.execPath(), { args: ["run", "-qA", `${folder}/run.js`] }).spawn(),
        lines(),
      ];
      while (lines() < before + 10) await new Promise((resolve) => setTimeout(resolve, 10));
      child.kill(signal);
      assert.equal((await child.status).signal, signal);
    }
    const { rows } = await quietly(() =>
      trials({ n: [1] }, (_, seed) => seed < 15 ? NaN : seed, { seeds: 200, file })
    );
    assert.deepEqual(rows.map(({ value }) => value), [...Array(200).keys()]);
  }),
);

Deno.test(
  "a module that cannot serve is named, and one that is edited is read again",
  inFolder(async (folder) => {
    const url = pathToFileURL(`${folder}/trial.mjs`);
    await assert.rejects(trials([1], url), /no such file/);
    for (
      const [text, message] of [
        ["export const x = 1;", /no function as its default/],
        ["export default (", /Cannot run the trial/],
        ["export default () => ({ e: Promise.resolve(1) });", /`await` missing/],
        ["export default () => { throw new RangeError('slip'); };", /slip/],
      ]
    ) {
      writeFileSync(url, text);
      await assert.rejects(trials([1], url, { workers: 2 }), message);
    }
  }),
);

Deno.test(
  "files of format version 1 open whole, and go on",
  inFolder(async (folder) => {
    copyFileSync(`${ROOT}tests/fixtures/trials-1.jsonl`, `${folder}/t.jsonl`);
    appendFileSync(`${folder}/t.jsonl`, '{"parameters":{"n"');
    const plain = outcomeOf(await quietly(() => trials(GRID, trial, { seeds: 3 })));
    assert.deepEqual(outcomeOf(await readTrials(`${folder}/t.jsonl`)), plain);
    const again = await quietly(() =>
      trials(GRID, () => ({ y: 7 }), { seeds: 3, file: `${folder}/t.jsonl` })
    );
    assert.deepEqual(again.rows.filter(({ y }) => y !== 7), plain.rows);
  }),
);
