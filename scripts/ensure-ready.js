// Makes a checkout runnable: installs when the lock file is newer than node_modules, and builds.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const installed = modified('node_modules/.package-lock.json') >= modified('package-lock.json');
// `npm ci` builds too, through the `prepare` script.
const [command, ...args] = installed ? [process.execPath, 'scripts/build.js'] : ['npm', 'ci', '--include=dev'];
if (!installed) console.error('Installing dependencies');
process.exit(spawnSync(command, args, { stdio: ['ignore', 2, 2] }).status ?? 1);
