// `npm run chaos -- --seed N [--jobs 20] [--faults 25] [--pause 2500] [--services 40]`: the chaos test at full size.
// `pause` is the mean of the milliseconds between two faults, and `services` the per cent of them that hit the platform.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';

const defaults = { seed: randomInt(1e6), jobs: 20, faults: 25, pause: 2500, services: 40 };
const options = Object.fromEntries(
  Object.entries(defaults).map(([name, value]) => [name, { type: 'string', default: String(value) }]),
);
const { values } = parseArgs({ options });
for (const [name, text] of Object.entries(values)) {
  if (/^\d+$/.test(text)) continue;
  console.error(`--${name} takes a whole number, not "${text}".`);
  process.exit(2);
}
const env = { ...process.env, DRAGLINE_CHAOS: JSON.stringify(values) };
const args = ['node_modules/vitest/vitest.mjs', 'run', 'test/chaos', '--disable-console-intercept'];
process.exit(spawnSync(process.execPath, args, { env, stdio: 'inherit' }).status ?? 1);
