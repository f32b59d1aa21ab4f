// Runs benchmarks: `npm run bench -- [SUITE...] [OPTIONS]`. Each module in suites/ exports `summary`, `run(values)` and
// its own `options`, which are those of parseArgs with a `help` text each. Tables go to stdout, progress to stderr.
import { readdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { watchStolenTime } from './measure.js';

const suites = new Map();
for (const file of new Set(['real.js', ...readdirSync(new URL('suites', import.meta.url))])) {
  suites.set(file.replace(/\.js$/, ''), await import(`./suites/${file}`));
}

function usage() {
  const flag = ([name, option]) =>
    `    --${name.padEnd(10)} ${option.help}${option.default ? ` (${option.default})` : ''}`;
  const suite = ([name, { summary, options = {} }]) => [`  ${name}: ${summary}`, ...Object.entries(options).map(flag)];
  const head = ['npm run bench -- [SUITE...] [OPTIONS]', '    --runs       of each measurement, for the median (5)'];
  return [...head, ...[...suites].flatMap(suite)].join('\n');
}

async function main() {
  const own = { runs: { type: 'string', default: '5' }, help: { type: 'boolean', short: 'h' } };
  const options = Object.assign(own, ...[...suites.values()].map((suite) => suite.options));
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (values.help) return console.log(usage());
  const unknown = positionals.find((name) => !suites.has(name));
  if (unknown) throw new Error(`There is no suite "${unknown}".\n${usage()}`);
  if (!/^[1-9]\d*$/.test(values.runs)) throw new Error(`--runs is ${values.runs}, and must be 1 or more.`);
  console.log(
    `${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}, medians of ${values.runs} runs`,
  );
  for (const name of positionals.length > 0 ? positionals : suites.keys()) {
    const stolenShare = watchStolenTime();
    await suites.get(name).run({ ...values, runs: Number(values.runs) });
    console.log(`\nDuring "${name}" the host withheld ${(stolenShare() * 100).toFixed(0)}% of the CPU time.`);
  }
}

await main().catch((error) => {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
});
