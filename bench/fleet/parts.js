// A platform as separate processes, so that the CPU of each part can be told apart.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, readlinkSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { CACHE, ROOT } from '../measure.js';
import { BIN, clientOf, cpuOf, ownEnvironment, serversCpu } from '../platform.js';

const TOKEN = 'the-admin-token-of-the-benchmark';
const ROOMY = { LOCAL_CLUSTER_CPU: '1000', LOCAL_CLUSTER_MEMORY: '1Ti', JOB_START_DEADLINE: '600' };

const built = (path) => import(pathToFileURL(join(ROOT, 'dist', path)));

/** Builds the first release as the upgrade tests do, and gives its `commit` and `bin`. */
export async function firstRelease() {
  // Two folders deep, as its source is, from where it finds the repository.
  const outfile = join(CACHE, 'releases.mjs');
  buildSync({ entryPoints: [join(ROOT, 'test/upgrade/releases.ts')], outfile, format: 'esm' });
  const { default: build, RELEASES } = await import(pathToFileURL(outfile));
  build();
  return RELEASES[0];
}

/** Resolves with the fields of the line in which a part says that it is ready, and passes its warnings on. */
function whenReady(child) {
  return new Promise((resolve, reject) => {
    createInterface(child.stderr).on('line', (line) => {
      if (line.includes(' is ready')) resolve(JSON.parse(line));
      else if (!line.includes('"level":"info"')) console.error(line);
    });
    child.once('exit', (code) => reject(new Error(`${child.spawnargs.slice(1).join(' ')} ended with ${code}.`)));
  });
}

/** Jobs outlive their worker. Each runs in a folder under the platform's own. */
function endJobs(folder) {
  for (const pid of readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
    try {
      const isJob = readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('crawl-main.js');
      if (isJob && `${readlinkSync(`/proc/${pid}/cwd`)}/`.startsWith(`${folder}/`))
        process.kill(Number(pid), 'SIGKILL');
    } catch {
      // It has ended, or is another user's.
    }
  }
}

/** Runs `work` against an empty platform of the release at `bin`. `worker` is the program that stands in for its worker. */
export async function withParts({ bin = BIN, worker: workerArgs = [bin, 'worker'] }, work) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'dragline-bench-')));
  const stops = [() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 })];
  const log = { ...console, debug() {}, info() {} };
  async function stopAll() {
    for (const stop of stops.splice(0).reverse()) await stop();
  }
  // The servers and the jobs would outlive a Ctrl-C.
  const interrupted = () => stopAll().finally(() => process.exit(130));
  process.once('SIGINT', interrupted).once('SIGTERM', interrupted);
  try {
    const { startPostgres } = await built('embedded/postgres.js');
    const postgres = await startPostgres({ folder, binary: process.env.DRAGLINE_POSTGRES_BIN, password: TOKEN, log });
    stops.push(postgres.stop);
    const binary = await (await built('embedded/temporal-binary.js')).temporalBinary(process.env, log);
    const temporal = await (await built('embedded/temporal.js')).startTemporal({ folder, binary, log });
    stops.push(temporal.stop, () => endJobs(folder));

    const env = {
      ...ownEnvironment(),
      ...ROOMY,
      XDG_CONFIG_HOME: folder,
      DATABASE_URL: postgres.url,
      TEMPORAL_ADDRESS: temporal.address,
      DRAGLINE_ADMIN_TOKEN: TOKEN,
      DRAGLINE_TOKEN: TOKEN,
      DRAGLINE_SECRET_KEY: 'the secret key of the benchmark',
    };
    function start(args, ...more) {
      const child = spawn(process.execPath, args, { cwd: folder, env, stdio: ['ignore', 'ignore', 'pipe', ...more] });
      const exited = once(child, 'exit');
      stops.push(() => child.kill('SIGKILL') && exited);
      return child;
    }
    const api = start([bin, 'api', '--port', '0']);
    const { url } = await whenReady(api);
    Object.assign(env, { DRAGLINE_JOB_API_URL: url, DRAGLINE_URL: url });
    const worker = start(workerArgs, 'ipc');
    await whenReady(worker);
    return await work({
      ...clientOf(url, TOKEN),
      worker,
      deploy: (source) => execFileSync(process.execPath, [bin, 'deploy', source, '-p', 'bench'], { cwd: folder, env }),
      cpu: () => ({ API: cpuOf(api.pid, false), worker: cpuOf(worker.pid, false), ...serversCpu(folder) }),
    });
  } finally {
    await stopAll();
    process.off('SIGINT', interrupted).off('SIGTERM', interrupted);
  }
}
