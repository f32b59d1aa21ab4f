// Makes a checkout runnable: installs when the lock file is newer than node_modules, and builds.
// With --quiet it shows one named step, and what npm and the compiler print goes to a log file.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, openSync, readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createSteps } from '../cli/platform/assets/steps.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const TAIL_LINES = 15;

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const installed = modified('node_modules/.package-lock.json') >= modified('package-lock.json');
// `npm ci` builds too, through the `prepare` script.
const [command, ...args] = installed ? [process.execPath, 'scripts/build.js'] : ['npm', 'ci', '--include=dev'];
const step = installed ? 'Building' : 'Installing dependencies and building';

async function runWithOutputTo(file) {
  const [code] = await once(spawn(command, args, { stdio: ['ignore', file, file] }), 'exit');
  return code ?? 1;
}

async function runQuietly() {
  mkdirSync('.cache', { recursive: true });
  const log = resolve('.cache/start.log');
  try {
    await createSteps(process.stderr).run(step, async () => {
      const code = await runWithOutputTo(openSync(log, 'w'));
      if (code !== 0) throw new Error(`it ended with code ${code}`);
    });
    return 0;
  } catch (error) {
    console.error(readFileSync(log, 'utf8').trimEnd().split('\n').slice(-TAIL_LINES).join('\n'));
    console.error(`error: ${step} failed: ${error.message}. The whole output is in ${log}`);
    return 1;
  }
}

if (process.argv.includes('--quiet')) process.exit(await runQuietly());
if (!installed) console.error(step);
process.exit(await runWithOutputTo(2));
