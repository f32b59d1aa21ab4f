import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort } from '../../embedded/ports.js';
import { ADMIN_TOKEN, startCommand, temporalCli } from '../support/platform.js';
import { Api } from '../support/platform-client.js';
import { removeFolder, scratchFolder, startTestPostgres, startTestTemporal } from '../support/platform-services.js';
import { makeReadOnly, startPostgresProxy } from '../support/postgres-faults.js';
import { startCommitProxy } from './commit-proxy.js';

export const PARTS = ['api', 'worker', 'temporal', 'postgres'] as const;
export type Part = (typeof PARTS)[number];

/** Each part of the platform as a process of its own, started again when it ends, as a supervisor would. */
export async function startRig(jobsAtOnce: number) {
  const folder = scratchFolder();
  const [postgres, temporal, port] = await Promise.all([
    startTestPostgres(),
    startTestTemporal(),
    freePort('127.0.0.1'),
  ]);
  const api = new Api(`http://127.0.0.1:${port}`, ADMIN_TOKEN);
  const proxy = await startCommitProxy(api.url);
  const line = await startPostgresProxy(postgres.url);
  const env = {
    DATABASE_URL: line.url,
    TEMPORAL_ADDRESS: temporal.address,
    DRAGLINE_JOB_API_URL: proxy.url,
    LOCAL_CLUSTER_MEMORY: `${Math.ceil((jobsAtOnce * 384) / 0.95)}Mi`,
  };

  let isOver = false;
  const running = {} as Record<'api' | 'worker', ReturnType<typeof startCommand>>;
  function keepRunning(name: 'api' | 'worker') {
    running[name] = startCommand(folder, name === 'api' ? ['api', '--port', String(port)] : ['worker'], env);
    running[name].child.once('exit', () => isOver || keepRunning(name));
    return running[name].printed(/is ready/).catch(() => {});
  }
  onTestFinished(async () => {
    isOver = true;
    await Promise.all(Object.values(running).map((command) => command.end('SIGKILL')));
    line.close();
    await Promise.all([postgres.stop(), temporal.stop()]);
    removeFolder(folder);
  });
  await Promise.all([keepRunning('api'), keepRunning('worker')]);

  /** Empty while the part is between two lives. Postgres is all of its processes. */
  function pidsOf(part: Part): number[] {
    if (part === 'api' || part === 'worker') return [running[part].child.pid!];
    try {
      const { pid } = JSON.parse(readFileSync(join({ postgres, temporal }[part].folder, `${part}.pid.json`), 'utf8'));
      return [pid, ...readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number)];
    } catch {
      return [];
    }
  }

  return {
    api,
    proxy,
    pidsOf,
    folder,
    silence: () => line.silence(),
    makeReadOnly: () => makeReadOnly(postgres.url),
    temporal: (...args: string[]) => temporalCli(temporal.address, ...args),
  };
}
