// Fuzzes Dragline's own parsers side by side: no crash, no hang, and linear time at ten times the size.
import { fork } from 'node:child_process';
import { parseArgs } from 'node:util';
import { TARGETS } from './targets.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: 'string', default: '600' },
    seed: { type: 'string', default: '1' },
    first: { type: 'string', default: '0' },
  },
});
const options = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, Number(value)]));
const names = positionals.length > 0 ? positionals : Object.keys(TARGETS);
if (!names.every((name) => Object.hasOwn(TARGETS, name)) || !Object.values(options).every((value) => value >= 0)) {
  console.error(
    `Usage: npm run fuzz -- [${Object.keys(TARGETS).join('|')}]... [--seconds N] [--seed N] [--first CASE]`,
  );
  process.exit(2);
}

function fuzz(name) {
  return new Promise((resolve) => {
    fork(new URL('watch.js', import.meta.url), [JSON.stringify({ ...options, name })])
      .on('message', resolve)
      .on('close', (code, signal) => resolve({ faults: [`the process ended with ${signal ?? code}`] }));
  });
}

const table = {};
await Promise.all(
  names.map(async (name) => {
    const { faults, ...counts } = await fuzz(name);
    for (const fault of faults) console.log(`${name}: ${fault}\n`);
    table[name] = { ...counts, faults: faults.length };
  }),
);
console.table(table);
if (Object.values(table).some(({ faults }) => faults > 0)) {
  console.log(`To run one case again: npm run fuzz -- TARGET --seed ${options.seed} --first CASE --seconds 0`);
  process.exitCode = 1;
}
